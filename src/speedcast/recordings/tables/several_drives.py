"""Tables that hold several cars or trips: finds the column that tells them apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.tables.table import Table, simplified
from speedcast.samples import Array

_LABEL = re.compile(
    r"(?!.*(lead|preced|follow|target|object|lane|message|frame|can|[ps]id$))"
    r"(.*(id|uuid)|(vehicle|veh|car|track|trip|drive|driver|run|session|ride|journey|route|device)"
    r"(name|no|nr|num|number|index)?|vin|(file)?name)"
)
"""Headings that speak of a car or a trip."""
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_MOST_CELLS = 3_000_000
"""How much of a table is searched."""
_FEWEST_ROWS = 5
"""A value that typically has fewer rows counts rows, and names no drive."""
_PAUSE = 10.0
"""s. A longer step parts two trips, if a column that is named for them says so too."""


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
    listed = ", ".join(islice(values, 5)) + ", ..." * (len(values) > 5)
    return (
        f"column {column!r} names {len(values)} cars or trips ({listed}): pick one with "
        f"'drive: {{column: {column}, value: {next(iter(values))}}}' in the profile, or leave "
        "out 'value' to take each as a drive (convert then writes to a folder)"
    )


def _breaks(time: Array, speed: Array, *, labelled: bool) -> NDArray[np.bool_]:
    """The steps from row to row that one car on one trip does not take."""
    with np.errstate(invalid="ignore"):
        steps, changes = np.diff(time), np.abs(np.diff(speed))
    breaks: NDArray[np.bool_] = (steps < -1) | (changes > 3 + 10 * np.abs(steps))
    if labelled and len(steps):
        breaks |= (steps == 0) & (changes != 0)
        breaks |= (changes > 0.5 + 4 * np.abs(steps)) & (steps != 0)
        breaks |= steps > max(_PAUSE, 10 * float(np.median(steps)))
    return breaks


def _labelled(table: Table) -> list[bool]:
    named = [bool(_LABEL.fullmatch(simplified(heading.name))) for heading in table.headings]
    return named or [False] * table.width


def may_be_several(table: Table, time: Array, speed: Array) -> bool:
    """A quick test of some rows that have a speed in m/s, which spares most tables the search."""
    return bool(_breaks(time, speed, labelled=any(_labelled(table))).any())


def find_drive_column(
    table: Table,
    clock: int,
    speed: int,
    to_seconds: Callable[[float], float | None],
    to_si: Callable[[float], float | None],
) -> Parting | None:
    """The column that changes where the drive breaks, and whose values each give a sound drive."""
    number, motion = table.number_parser(), []
    cells: dict[int, list[str]] = {i: [] for i in range(table.width) if i not in (clock, speed)}
    for _, row in table.rows():
        time, value = number(clock, row[clock]), number(speed, row[speed])
        if time != time or value != value:
            continue
        motion.append((to_seconds(time), to_si(value)))
        for index, column in list(cells.items()):
            column.append(row[index].strip() or (column[-1] if column else ""))
            if len(motion) <= 200 and _FRACTION.fullmatch(column[-1]):
                del cells[index]  # A measurement.
        if not cells or len(motion) * len(cells) > _MOST_CELLS:
            break
    times, speeds = np.array(motion, float).reshape(-1, 2).T
    labels, found = _labelled(table), []
    for index, column in cells.items():
        values, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(values) < 2 or np.median(counts) < _FEWEST_ROWS:
            continue
        changes, order = np.diff(codes) != 0, np.argsort(codes, kind="stable")
        before = _breaks(times, speeds, labelled=labels[index])
        after = _breaks(times[order], speeds[order], labelled=False) & (np.diff(codes[order]) == 0)
        mingled = bool(changes.sum() > 2 * len(values))
        if before[changes].mean() > (0.3 if mingled else 0.6) and after.sum() < 0.2 * before.sum():
            names = [value_of(str(value)) for value in values[np.argsort(-counts, kind="stable")]]
            found.append(((after.sum(), not labels[index]), Parting(index, names, mingled)))
    return min(found)[1] if found else None
