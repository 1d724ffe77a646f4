"""Walks the bytes of a ROS 2 message for `cdr`: to the starts of its runs, and to its numbers.

Compiled code has no bounds checks and the bytes may be anything, so each read is checked here.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula, integers, jit_fixed, record_type

LENGTH = 4
"""Bytes of the count that opens a string or a sequence."""
LARGEST = 2**31
"""More bytes or elements than any message has. The product of two such numbers cannot overflow."""
NOWHERE = -1
"""In place of a position."""
COUNTED = -1
"""In place of the count of a string or a sequence, which the message gives."""

RUN = record_type(
    [
        ("sizes", np.int64, (8,)),  # Its bytes, for each start % 8.
        ("is_last", bool),  # Of its type. Any other run is followed by a string or an array.
        ("is_string", bool),
        *integers("count"),
        ("element_sizes", np.int64, (8,)),  # If the array's elements have a fixed size.
        *integers("inner_rows"),  # If not, their own runs follow in so many rows of the table,
        *integers("rows_to_array"),  # and the last of those says how far back the array is.
    ]
)
STEP = record_type(
    [
        ("offsets", np.int64, (8,)),  # To a number or an array, for each start % 8.
        ("is_array", bool),  # Then it leads on to one element, of a fixed size.
        *integers("count", "index"),
        ("element_sizes", np.int64, (8,)),
    ]
)


@jit_fixed
def find_starts(
    runs: Record, data: bytes, big_endian: bool, position: int, starts: Record, left: Record
) -> int:
    """Fill `starts` for values in a row, without their inner runs. Returns their end or `NOWHERE`.

    `left` is scratch space: for each row of `runs`, the elements of its array that are to come.
    """
    row = depth = found = 0
    while position <= len(data) and found < len(starts) + depth:
        run = runs[row]
        if not depth:
            starts[found] = position
            found += 1
        position += run.sizes[position & 7]
        if run.is_last and not depth:
            row = 0
        elif run.is_last:
            array = row - run.rows_to_array
            left[array] -= 1
            row, depth = (array + 1, depth) if left[array] else (row + 1, depth - 1)
        else:
            count = run.count
            if count == COUNTED:
                count = _read_count(data, big_endian, position)
                position += LENGTH
            if count > len(data):
                return NOWHERE
            if count and run.inner_rows:
                left[row], row, depth = count, row + 1, depth + 1
                continue
            row, position = row + 1 + run.inner_rows, end_of(run.element_sizes, position, count)
            if run.is_string and (position > len(data) or data[position - 1]):
                return NOWHERE
    return position if position <= len(data) else NOWHERE


@jit_fixed
def take_steps(steps: Record, data: bytes, big_endian: bool, positions: Record) -> bool:
    """Move each position by the steps, or `NOWHERE` if an array is too short. True if none is."""
    all_exist = True
    for number in range(len(positions)):
        position = positions[number]
        for step in steps:
            position += step.offsets[position & 7]
            if step.is_array:
                count = step.count
                if count == COUNTED:
                    count = _read_count(data, big_endian, position)
                    position += LENGTH
                if not -count <= step.index < count:
                    position, all_exist = NOWHERE, False
                    break
                position = end_of(step.element_sizes, position, step.index % count)
        positions[number] = position
    return all_exist


@formula
def _read_count(data: bytes, big_endian: bool, position: int) -> int:
    if not 0 <= position <= len(data) - LENGTH:
        return LARGEST
    count = 0
    for byte in range(LENGTH):
        count = 256 * count + data[position + (byte if big_endian else LENGTH - 1 - byte)]
    return count


@formula
def end_of(sizes: Record, position: int, count: int) -> int:
    """Where so many values of a fixed size end. Only the first can be padded differently."""
    if count:
        position += sizes[position & 7]
        position += (count - 1) * sizes[position & 7]
    return position
