"""Reads samples from a table of any format."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from itertools import islice
from math import isfinite, nan
from operator import itemgetter
from pathlib import Path

import numpy as np

from speedcast.errors import DriveError
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.tables.cells import parse_number
from speedcast.inputs.tables.table import Heading, Row, Table
from speedcast.inputs.tables.times import DAY, LATEST_SECONDS, Clock
from speedcast.recordings.tables.columns import Columns
from speedcast.recordings.tables.opening import open_table
from speedcast.recordings.tables.several_drives import (
    Drives,
    Parting,
    describe,
    find_drive_column,
    may_be_several,
    split_path,
    value_of,
)
from speedcast.samples import Array, carried_forward

log = logging.getLogger(__name__)

_BLOCK_ROWS = 2048


def read_blocks(
    path: Path, profile: Profile, checks: SignalChecks, *, whole: bool = False
) -> Iterator[Array]:
    """A table's samples as arrays like `Drive.table`, some rows at a time.

    With `whole`, a table of plain numbers is read by whole columns, several times as fast.
    """
    file, value = split_path(path)
    if profile.drive or value is not None:
        drives = read_each_drive(file, profile)
        checks.speed_unit.is_converted |= drives.speed_is_converted
        yield drives.pick(profile.drive.value if value is None and profile.drive else value)
        return
    table, columns = _open(file, profile)
    checks.speed_unit.is_converted |= columns.speed_is_converted
    raw = _whole(table, columns) if whole else None
    last, searched = np.empty((0, 2)), len(columns.cells) + 1 == table.width
    for number, block in enumerate(_raw_blocks(table, columns) if raw is None else [raw]):
        if not number and _counts_days(block[:_BLOCK_ROWS, 0]):
            message = "%s: time looks like days, as in Excel or MATLAB: set 'scale: 86400' for it"
            log.warning(message, path)
        samples = columns.to_signals(block)
        last = np.concatenate((last[-1:], samples[~np.isnan(samples[:, 1]), :2]))
        if not searched and may_be_several(table, *last.T):
            searched = True
            _report_several(table, _drive_column(table, columns))
        yield samples


def _open(path: Path, profile: Profile) -> tuple[Table, Columns]:
    speed = profile.ego_speed
    table = open_table(path, speed.columns[0] if speed and speed.columns else "ego_speed")
    return table, Columns(table, profile)


def _drive_column(table: Table, columns: Columns) -> Parting | None:
    to_si = columns.speed.to_si or float
    clock, speed = columns.time.indexes[0], columns.speed.indexes[0]
    return find_drive_column(table, clock, speed, columns.to_seconds, to_si)


def _report_several(table: Table, found: Parting | None) -> None:
    """Trips that follow one another can still be scored as one drive, but not cars that mingle."""
    if not found:
        return
    text = describe(table.key(found.column), found.values)
    if found.mingled:
        raise DriveError(f"{table.path}: {text}")
    log.warning("%s: read as one drive, but %s", table.path, text, extra={"suspect": text})


_last_read: dict[tuple[Path, int, int, str], Drives] = {}
"""The drives of one table are asked for one by one, and there may be thousands."""


def read_each_drive(path: Path, profile: Profile) -> Drives:
    """A table's samples, parted by the profile's `drive` column or else by the one that fits."""
    status = path.stat()
    key = path.resolve(), status.st_mtime_ns, status.st_size, repr(profile)
    if key in _last_read:
        return _last_read[key]
    table, columns = _open(path, profile)
    if profile.drive:
        index = columns.index(profile.drive.column)
    elif found := _drive_column(table, columns):
        index = found.column
    else:
        raise DriveError(f"{path}: no column tells cars or trips apart; name it under 'drive'")
    codes: dict[str, int] = {}
    columns.parsers[index] = lambda cell: codes.setdefault(value_of(cell), len(codes))
    columns.cells = sorted({*columns.cells, index})
    raw = np.concatenate([np.empty((0, len(columns.cells) + 1)), *_raw_blocks(table, columns)])
    # Some loggers write the name only where it changes.
    owners = carried_forward(raw[:, 1 + columns.cells.index(index)], 0)
    order = np.argsort(owners, kind="stable")
    parts = np.split(raw[order], np.searchsorted(owners[order], range(1, len(codes))))
    tables = {value: columns.to_signals(part) for value, part in zip(codes, parts, strict=False)}
    _last_read.clear()
    _last_read[key] = Drives(path, table.key(index), tables, columns.speed_is_converted)
    return _last_read[key]


def _counts_days(times: Array) -> bool:
    """Whether these are dates from 2000 to 2100, in steps that no sensor takes in seconds."""
    is_date = 36_526 <= times[0] < 73_051 or 730_486 <= times[0] < 767_011
    return bool(is_date and len(times) > 10 and 0 < np.ptp(times) / len(times) < 5 / DAY)


def _raw_blocks(table: Table, columns: Columns) -> Iterator[Array]:
    rows = _raw_rows(table, columns)
    if table.needs_sorting:
        rows = iter(sorted(rows, key=itemgetter(0)))
    while block := list(islice(rows, _BLOCK_ROWS)):
        yield np.array(block)


def _whole(table: Table, columns: Columns) -> Array | None:
    """What `_raw_rows` would give, unless some time needs its care."""
    if columns.time.minus:
        return None
    raw = table.whole_columns([columns.time.indexes[0], *columns.cells])
    if raw is None or not np.isfinite(raw[:, 0]).all():
        return None
    if columns.time.to_si or raw[:, 0].max() > LATEST_SECONDS:
        raw[:, 0] = np.array([columns.to_seconds(time) for time in raw[:, 0].tolist()], float)
    return raw if (np.diff(raw[:, 0], prepend=raw[0, 0]) > -DAY / 2).all() else None


def _raw_rows(table: Table, columns: Columns) -> Iterator[list[float]]:
    """For each row that has a time: that time in seconds, then the numbers in `columns.cells`."""
    plain = float if table.decimal_mark != "," else _with_decimal_comma
    time_index = columns.time.indexes[0]
    clock = table.clock(time_index)
    parsers = [(index, columns.parsers.get(index, plain)) for index in columns.cells]
    untimed = timed = 0
    footer: DriveError | None = None
    unreadable: dict[int, DriveError] = {}
    for number, row in table.rows({time_index, *columns.time.minus, *columns.cells}):
        if not any(row):
            continue
        try:
            time = _time(table, columns, clock, row, number, plain)
        except DriveError as error:
            if not timed or any(map(str.isdigit, row[time_index])):
                raise
            footer = footer or error  # Such as "Total". It is a fault only if data follows.
            continue
        if time is None:
            if any(row[index].strip() for index in columns.cells) and not _is_header(table, row):
                untimed = untimed or number
            continue
        if footer:
            raise footer
        timed += 1
        values = [time]
        for index, parse in parsers:
            try:
                values.append(parse(cell) if (cell := row[index]) else nan)
            except ValueError:
                try:
                    values.append(_number_at(table, row, index, number))
                except DriveError as error:
                    if index not in columns.unasked:
                        raise
                    unreadable.setdefault(index, error)
                    values.append(nan)
        yield values
    for cause in unreadable.values():
        log.warning("%s; such cells were left out", cause)
    if untimed:
        message = "%s: rows with no time were left out, the first on %s %d"
        log.warning(message, table.path, table.row_word, untimed)
    if footer:
        log.warning("%s; the table is taken to end there", footer)


def _with_decimal_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError
    return float(cell.replace(",", "."))


def _number_at(table: Table, row: Row, index: int, number: int) -> float:
    try:
        value = parse_number(row[index], table.decimal_mark)
    except ValueError as error:
        raise _bad_cell(table, row, index, number, error) from error
    return nan if value is None else value


def _bad_cell(table: Table, row: Row, index: int, number: int, cause: ValueError) -> DriveError:
    place = f"{table.path}, {table.row_word} {number}, column {table.label(index)}"
    return DriveError(f"{place}: {row[index][:40]!r} {cause}")


def _time(
    table: Table,
    columns: Columns,
    clock: Clock,
    row: Row,
    number: int,
    plain: Callable[[str], float],
) -> float | None:
    index = columns.time.indexes[0]
    try:
        raw = plain(row[index])
    except ValueError:
        try:
            if (time := clock.parse(row[index])) is not None:
                return time
        except ValueError as error:
            raise _bad_cell(table, row, index, number, error) from error
        if _is_header(table, row):
            return None
        raw = _number_at(table, row, index, number)
    for other in columns.time.minus:
        raw -= _number_at(table, row, other, number)
    time = columns.to_seconds(raw) if isfinite(raw) else None
    return None if time is None else clock.counted_on(time)


def _is_header(table: Table, row: Row) -> bool:
    """Loggers that append to a file repeat the header."""
    first = table.headings[:2]
    return bool(first) and all(
        Heading.of(cell).text == heading.text for cell, heading in zip(row, first, strict=False)
    )
