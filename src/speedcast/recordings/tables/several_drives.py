"""Tables that hold several cars or trips: finds the column that tells them apart."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from itertools import islice, pairwise
from math import isfinite
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.profile.sources import ToSi
from speedcast.inputs.tables.table import Heading, Row, Table, simplified
from speedcast.recordings.tables.same_car import Likeness, Source, compare
from speedcast.samples import Array, Mask

Codes = NDArray[np.intp]

# Headings that speak of a car or a trip, or that may.
_NUMBERED = "(id|uuid|name|no|nr|num|number|index)?"
_CARS = re.compile(f"(vehicle|veh|car|truck|agent|actor){_NUMBERED}|vi[nd]|platoon.*")
_PERHAPS_CARS = re.compile(f"(|ego|track|object|driver|unit|node){_NUMBERED}")
_TRIPS = re.compile(
    f"(track|trip|drive|driver|run|session|ride|journey|route|device){_NUMBERED}|(file)?name"
)
_IDENTIFIER = re.compile(r"(?i:(^|[\W_])(uu)?id)$|[a-z]I[dD]$")
_OF_SOMETHING_ELSE = re.compile("lead|preced|follow|target|lane|message|frame|can")

_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_MOST_CELLS = 3_000_000
"""How much of a table is searched."""
_FEWEST_ROWS = 5
"""A value that typically has fewer rows counts rows, and names no drive."""
_PAUSE = 10.0
"""s. A longer step parts two trips, if a column that is named for them says so too."""
_OFTEN = 0.1
"""One sensor's speed jumps on a smaller share of the rows."""
_MEASURED_ROWS = 2000
"""So many show where two cars are."""
_MOST_PAIRS = 10
"""Of a table of many cars, so many pairs are compared."""


class Parting(NamedTuple):
    column: int
    """Its index."""
    values: list[str]
    """The one with the most rows first."""
    mingled: bool
    """Whether the rows of one value come between those of another."""


class Drives(NamedTuple):
    """The samples of each value of a column."""

    path: Path
    column: int | str
    tables: dict[str, Array]
    speed_is_converted: bool

    def pick(self, value: str | None) -> Array:
        if value is None and len(self.tables) == 1:
            return next(iter(self.tables.values()))
        if value is None and self.tables:
            raise DriveError(f"{self.path}: {describe(self.column, self.tables)}")
        if value is None or value_of(value) not in self.tables:
            hint = (
                f"; {suggestion(value, islice(self.tables, 80))}" if value and self.tables else ""
            )
            raise DriveError(f"{self.path}: no row has '{value}' in column {self.column!r}{hint}")
        return self.tables[value_of(value)]


def drive_path(table: Path, value: str) -> Path:
    return table.with_name(f"{table.name}#{quote(value, safe=' ')}")


def split_path(path: Path) -> tuple[Path, str | None]:
    """The file and the value in a `drive_path`; any other path as it is, with None."""
    name, _, value = path.name.rpartition("#")
    if name.strip(".") and not path.exists() and path.with_name(name).is_file():
        return path.with_name(name), unquote(value)
    return path, None


def value_of(cell: str) -> str:
    """Binary formats give a whole number as 7.0."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", cell.strip())


def describe(column: int | str, values: Collection[str]) -> str:
    listed = ", ".join(islice(values, 5)) + (", ..." if len(values) > 5 else "")
    return (
        f"column {column!r} names {len(values)} cars or trips ({listed}): pick one with "
        f"'drive: {{column: {column}, value: {next(iter(values))}}}' in the profile, or leave "
        "out 'value' to take each as a drive (convert then writes to a folder)"
    )


def _leaps(time: Array, speed: Array, *, labelled: bool) -> Mask:
    """The steps from row to row that one car on one trip does not take.

    Less is asked if a column is named for cars or trips.
    """
    with np.errstate(invalid="ignore"):
        steps, changes = np.diff(time), np.abs(np.diff(speed))
    leaps: Mask = (steps < -1) | (changes > 3 + 10 * np.abs(steps))
    if labelled and len(steps):
        leaps |= _jumps(time, speed) | (steps > max(_PAUSE, 10 * float(np.median(steps))))
    return leaps


def _jumps(time: Array, speed: Array) -> Mask:
    """The changes of speed that take harder driving than is usual, beside a sensor's noise."""
    with np.errstate(invalid="ignore"):
        return np.abs(np.diff(speed)) > 0.5 + 4 * np.abs(np.diff(time))


def _is_labelled(heading: Heading) -> bool:
    name = simplified(heading.name)
    is_identifier = _IDENTIFIER.search(heading.name) and not _OF_SOMETHING_ELSE.search(name)
    return bool(is_identifier or _CARS.fullmatch(name) or _TRIPS.fullmatch(name))


def may_be_several(table: Table, time: Array, speed: Array) -> bool:
    """A quick test of some rows that have a speed in m/s, which spares most tables the search."""
    labelled = any(map(_is_labelled, table.headings))
    with np.errstate(invalid="ignore"):
        two_at_once = (np.diff(time) == 0) & (np.diff(speed) != 0)
    return bool(
        _leaps(time, speed, labelled=labelled).any()
        or (labelled and two_at_once.any())
        or _jumps(time, speed).sum() > _OFTEN * len(time)
    )


class _Rows(NamedTuple):
    """The rows that have a time and a speed."""

    times: Array
    speeds: Array
    labels: dict[int, list[str]]
    """By their indexes, the columns that may name something."""
    measurements: Array
    """The other columns, as far as `_MEASURED_ROWS`."""

    def source(self, chosen: Mask) -> Source:
        rows = np.flatnonzero(chosen)
        rows = rows[np.argsort(self.times[rows], kind="stable")]
        others = np.full((len(rows), self.measurements.shape[1]), np.nan)
        measured = rows < len(self.measurements)
        others[measured] = self.measurements[rows[measured]]
        return Source(self.times[rows], self.speeds[rows], others)


def find_drive_column(
    table: Table, clock: int, speed: int, to_seconds: ToSi, to_si: ToSi
) -> Parting | None:
    """The column that changes where the drive breaks, and whose values each give a sound drive."""
    rows, found = _read(table, clock, speed, to_seconds, to_si), []
    for index, column in rows.labels.items():
        values, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(values) < 2 or np.median(counts) < _FEWEST_ROWS:
            continue
        heading = table.headings[index] if table.headings else Heading("", "", None)
        mingled = bool(np.count_nonzero(np.diff(codes)) > 2 * len(values))
        if _tells_apart(rows, codes, heading, mingled=mingled):
            names = [value_of(str(value)) for value in values[np.argsort(-counts, kind="stable")]]
            rank = _leaps_left(rows, codes), not _is_labelled(heading), len(values)
            found.append((rank, Parting(index, names, mingled)))
    return min(found)[1] if found else None


def _read(table: Table, clock: int, speed: int, to_seconds: ToSi, to_si: ToSi) -> _Rows:
    number, motion = table.number_parser(), []
    opening: list[Row] = []
    others = [index for index in range(table.width) if index not in (clock, speed)]
    labels: dict[int, list[str]] = {index: [] for index in others}
    for _, row in table.rows():
        time, value = number(clock, row[clock]), number(speed, row[speed])
        if not isfinite(time + value) or None in (point := (to_seconds(time), to_si(value))):
            continue
        motion.append(point)
        if len(opening) < min(_MEASURED_ROWS, table.block_rows):
            opening.append(row)
        for index, column in list(labels.items()):
            column.append(row[index].strip() or (column[-1] if column else ""))
            if len(motion) <= 200 and _FRACTION.fullmatch(column[-1]):
                del labels[index]  # A measurement.
        if not labels or len(motion) * len(labels) > _MOST_CELLS:
            break
    measured = [index for index in others if index not in labels]
    numbers = [[number(index, row[index]) for index in measured] for row in opening]
    times, speeds = np.array(motion, float).reshape(-1, 2).T
    return _Rows(times, speeds, labels, np.array(numbers).reshape(len(opening), len(measured)))


def _tells_apart(rows: _Rows, codes: Codes, heading: Heading, *, mingled: bool) -> bool:
    """`codes` numbers the values of the column under `heading`."""
    changes, labelled = np.diff(codes) != 0, _is_labelled(heading)
    name = simplified(heading.name)
    names_cars = bool(_CARS.fullmatch(name))
    leaps = _leaps(rows.times, rows.speeds, labelled=labelled)
    if _leaps_left(rows, codes) > 0.2 * leaps.sum():
        return False
    if mingled and (labelled or _jumps(rows.times, rows.speeds)[changes].mean() > _OFTEN):
        found = _compare_neighbours(rows, codes) - {Likeness.NEVER_TOGETHER}
        if Likeness.SENSORS_OR_PLATOON in found and _PERHAPS_CARS.fullmatch(name):
            return True
        if found:
            return Likeness.CARS in found or (names_cars and found != {Likeness.COPIES})
    # The rows in which a receiver has no fix have a speed of 0 or -1, and are no second car.
    several_move = names_cars or len(np.unique(codes[rows.speeds > 0])) > 1
    return several_move and bool(leaps[changes].mean() > (0.3 if mingled else 0.6))


def _leaps_left(rows: _Rows, codes: Codes) -> int:
    """How many there still are once the rows are parted by `codes`."""
    order = np.argsort(codes, kind="stable")
    leaps = _leaps(rows.times[order], rows.speeds[order], labelled=False)
    return int(np.count_nonzero(leaps & (np.diff(codes[order]) == 0)))


def _compare_neighbours(rows: _Rows, codes: Codes) -> set[Likeness]:
    """How alike the values are whose rows most often follow each other."""
    pairs = Counter(frozenset(pair) for pair in pairwise(codes.tolist()) if pair[0] != pair[1])
    return {
        compare(*(rows.source(codes == code) for code in pair))
        for pair, _ in pairs.most_common(_MOST_PAIRS)
    }
