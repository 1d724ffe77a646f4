"""Reads NGSIM's own table, a row for each vehicle and frame, as lead-ego pairs."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from itertools import pairwise
from math import nan
from pathlib import Path

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.tables.cells import parse_number
from speedcast.inputs.tables.table import Table, simplified
from speedcast.recordings.tables.opening import open_table
from speedcast.samples import Array, Drive
from speedcast.signals import FOOT

MIN_DURATION = 15.0  # s behind one lead, as the papers ask.
_FRAME_MS = 100

# Each column's names, then its number in the headerless text files of freeways and of streets.
_COLUMNS = (
    (("Vehicle_ID",), 1, 1),
    (("Global_Time",), 4, 4),
    (("v_Length",), 9, 9),
    (("v_Vel",), 12, 12),
    (("Preceding", "Preceeding"), 15, 21),
    (("Space_Headway", "Space_Hdwy", "Spacing"), 17, 23),
)
_FREEWAY_WIDTH = 18  # Columns of those files.
_STREET_WIDTH = 24


def read_ngsim_pairs(path: Path) -> Iterator[Drive]:
    """A drive for each segment of 15 s or more behind one lead, with time in Unix seconds.

    NGSIM's acceleration is left out: it was smoothed in both directions.
    """
    names: set[str] = set()
    for site, rows in _sites(open_table(path)).items():
        prefix = f"{site}_" if site else ""
        for vehicle, lead, table in _pairs(rows):
            name = base = f"{prefix}ego{vehicle}_lead{lead}"
            repeat = 1
            while name in names:
                repeat += 1
                name = f"{base}_{repeat}"
            names.add(name)
            yield Drive(name, table)


def _indexes(table: Table) -> list[int]:
    if not table.headings:
        if table.width not in (_FREEWAY_WIDTH, _STREET_WIDTH):
            raise DriveError(f"{table.path}: {table.width} columns, and NGSIM has 18 or 24")
        return [(a if table.width == _FREEWAY_WIDTH else b) - 1 for _, a, b in _COLUMNS]
    indexes = []
    for names, _, _ in _COLUMNS:
        found = [index for name in names if (index := table.find(name)) is not None]
        if not found:
            raise DriveError(f"{table.path}: not NGSIM's layout: {table.why_missing(names[0])}")
        indexes.append(found[0])
    return indexes


def _sites(table: Table) -> dict[str, Array]:
    """The needed columns by `Location`: the combined download reuses vehicle numbers."""
    indexes, location = _indexes(table), table.find("Location")
    sites: dict[str, array[float]] = {}
    for line, row in table.rows():
        if not any(row):
            continue
        try:
            values = [float(row[index]) for index in indexes]
        except ValueError:
            values = [_number(table, row[index], line) for index in indexes]
        sites.setdefault("" if location is None else row[location], array("d")).extend(values)
    return {simplified(site): np.reshape(rows, (-1, len(indexes))) for site, rows in sites.items()}


def _number(table: Table, cell: str, line: int) -> float:
    try:  # NGSIM is American: a comma parts thousands.
        value = parse_number(cell.replace(",", ""), ".")
    except ValueError as error:
        raise DriveError(f"{table.path}, line {line}: {cell[:40]!r} {error}") from error
    return nan if value is None else value


def _pairs(rows: Array) -> Iterator[tuple[int, int, Array]]:
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return
    # One sortable number for a vehicle at a frame. The download is unsorted and has repeats.
    frames = np.round((rows[:, 1] - rows[:, 1].min()) / _FRAME_MS)
    span = frames.max() + 2
    keys, first = np.unique(rows[:, 0] * span + frames, return_index=True)
    vehicle, time, length, speed, lead, spacing = rows[first].T
    lead_keys = lead * span + frames[first]
    lead_row = np.minimum(np.searchsorted(keys, lead_keys), len(keys) - 1)
    lead = np.where((keys[lead_row] == lead_keys) & (spacing > 0), lead, 0)

    gap = (spacing - length[lead_row]) * FOOT  # NGSIM's spacing is from front to front.
    rel_speed = (speed[lead_row] - speed) * FOOT
    table = Drive.of_columns(
        "", time / 1000, ego_speed=speed * FOOT, gap=gap, rel_speed=rel_speed
    ).table
    breaks = np.flatnonzero((np.diff(keys) != 1) | (np.diff(lead) != 0)) + 1
    for start, end in pairwise([0, *breaks, len(keys)]):
        if lead[start] and time[end - 1] - time[start] >= 1000 * MIN_DURATION:
            yield int(vehicle[start]), int(lead[start]), table[start:end]
