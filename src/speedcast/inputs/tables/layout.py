"""Finds the header and the first row of data among a table's first rows."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from statistics import median_low
from typing import NamedTuple

from speedcast.inputs.profile.units import standard_unit
from speedcast.inputs.tables.cells import is_missing, is_value
from speedcast.inputs.tables.table import Heading, Row

_SURE_ROWS = 5
"""Title rows may hold numbers too, but not this many in a row."""

_COUNT_OR_CLOCK = re.compile(r"frames?|samples?|[hm]+(:[ms]+)+", re.IGNORECASE)
"""These stand in rows of units too, and must not pass for seconds."""

IsExpected = Callable[[Heading], bool]
"""Whether a heading is one of those that a table is known to have."""


class Layout(NamedTuple):
    headings: list[Heading]
    width: int
    start: int
    """The index of the first row after the header."""


def count_words(row: Row) -> int:
    return sum(not is_missing(cell) and not is_value(cell) for cell in row)


def count_values(row: Row) -> int:
    return sum(map(is_value, row))


def _count_units(row: Row) -> int:
    return sum(bool(standard_unit(cell.strip(" ()[]"))) for cell in row)


def _explains(row: Row, header: Row, between: list[Row]) -> bool:
    """Whether a row right under the names says more of them, as their units or sources do."""
    if len(row) != len(header):
        return False
    names, words = (len({cell for cell in r if count_words([cell])}) for r in (header, row))
    if names <= len(header) / 2:  # A title that was padded to the table's width.
        return False
    has_units = max(map(_count_units, [row, *between])) > max(_count_units(header), words / 3)
    return words < names or has_units


def find_layout(rows: list[Row], data: list[Row]) -> Layout:
    """`data` has some of the later `rows`, which show what a row of data looks like."""
    header, start = _find_header(rows, median_low(map(count_words, data)))
    units = [""] * len(header)
    # Under the names may be rows of units and of sources.
    below = list(takewhile(lambda row: not count_values(row), rows[start:] if header else []))
    if below and _count_units(best := max(below, key=_count_units)):
        units, start = [cell.strip(" ()[]") for cell in best] + units, start + len(below)
    elif any(len(row) == len(header) and count_words(row) for row in below):
        start += len(below)
    headings = [Heading.of(text, unit or None) for text, unit in zip(header, units, strict=False)]
    if header[:1] == ["%time"] and header[1].startswith("field"):  # `rostopic echo -p`
        headings = [
            replace(h, unit="ns") if re.fullmatch(r"time|field.*\.stamp", h.text) else h
            for h in headings
        ]
    return Layout(headings, len(headings) or max(map(len, rows[start:])), start)


class NamedLayout(NamedTuple):
    layout: Layout
    expected: int
    """How many of the expected headings it has."""
    data_rows: int


def find_named_layout(rows: list[Row], is_expected: IsExpected) -> NamedLayout:
    """Find the header by its names. In a short table with much text, they are the surer sign.

    A title may have the same words, so of equal rows the last one above the data is taken.
    """
    header: Row = []
    columns: list[int] = []
    start = data_rows = 0
    for index, row in enumerate(rows):
        named = [i for i, cell in enumerate(row) if cell and is_expected(Heading.of(cell))]
        if len(named) > len(columns) or (named and len(named) == len(columns) and not data_rows):
            header, columns, start, data_rows = row, named, index + 1, 0
        elif _count_digit_cells(row, columns) > 1:
            data_rows += 1
    units = [""] * len(header)
    below = next((index for index in range(start, len(rows)) if any(rows[index])), None)
    if below and not _count_digit_cells(rows[below], columns):
        stated = list(map(_unit_among_words, rows[below]))
        if any(stated):
            units, start = stated + units, below + 1
    headings = [Heading.of(text, unit or None) for text, unit in zip(header, units, strict=False)]
    return NamedLayout(Layout(headings, len(headings), start), len(columns), data_rows)


def _unit_among_words(cell: str) -> str:
    """As in "in ms" and "[s] from the start"."""
    words = (word.strip("()[]") for word in cell.split())
    return next((w for w in words if standard_unit(w) or _COUNT_OR_CLOCK.fullmatch(w)), "")


def _count_digit_cells(row: Row, columns: list[int]) -> int:
    return sum(any(map(str.isdigit, row[index])) for index in columns if index < len(row))


def _find_header(rows: list[Row], words: int) -> tuple[Row, int]:
    """The last row of names above the data, and the index of the row after it.

    Data rows have about `words` cells of text. With no header, the index is the first data row's.
    """
    header: Row = []
    start = data_rows = 0
    for index, row in enumerate(rows):
        names, values = count_words(row), count_values(row)
        like_data = names <= max(words, values - 1) and (values > 1 or bool(header))
        # A sparse export's row may have little but its time and some names of frames.
        timed = len(row) == len(header) > 0 and is_value(row[0]) and names < count_words(header)
        if values and (not names or like_data or timed):
            if not header and not data_rows:
                start = index
            data_rows += 1
            if data_rows == _SURE_ROWS:
                break
        elif names > max(1, values):
            explains = _count_units(row) == names or (
                not data_rows and _explains(row, header, rows[start:index])
            )
            aside = row[0].startswith("#") and not (header and header[0].startswith("#"))
            below_header = data_rows or (values and len(row) == len(header))
            in_data = below_header and (row == header or names < count_words(header))
            if not (header and (explains or aside or in_data)):
                header, start, data_rows = row, index + 1, 0
    if header and header[0].startswith("#") and len(header) < len(rows[-1]):
        return [], start  # Only a comment.
    return header, start
