"""Reads samples from a table."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from math import isfinite
from pathlib import Path

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.sources import Source, ToSi
from speedcast.inputs.profile.units import UNITS, unit_factor
from speedcast.inputs.tables.cells import parse_clock_time, parse_number
from speedcast.inputs.tables.layout import Heading, Row, Table, open_table, simplified
from speedcast.signals import GAPS, SIGNALS, Sample

log = logging.getLogger(__name__)

_LEAD_SLOTS = {
    Sample._fields.index(gap): [Sample._fields.index(name) for name in (gap, *SIGNALS[gap].speeds)]
    for gap in GAPS
}
_UNIX_TIME_UNITS = ((1e17, 1e9), (1e14, 1e6), (1e11, 1e3))
"""Above each value, a time with no unit can only be Unix time in so many parts of a second."""


@dataclass(frozen=True, slots=True)
class _Column:
    slot: int
    index: int
    minus: list[int]
    to_si: ToSi | None


def read_table(path: Path, profile: Profile) -> Iterator[Sample]:
    table = open_table(path)
    time_column, *columns = _columns(table, profile)
    plain = float if table.decimal_mark != "," else _with_decimal_comma
    untimed = timed = 0
    footer: DriveError | None = None
    for number, row in table.rows():
        if not any(row):
            continue
        try:
            time = _time(table, time_column, row, number, plain)
        except DriveError as error:
            if not timed or any(map(str.isdigit, row[time_column.index])):
                raise
            footer = footer or error  # Such as "Total". It is a fault only if data follows.
            continue
        if time is None:
            if any(row[column.index].strip() for column in columns) and not _is_header(table, row):
                untimed = untimed or number
            continue
        if footer:
            raise footer
        timed += 1
        values: list[float | None] = [time] + [None] * len(SIGNALS)
        unseen: list[int] = []
        for column in columns:
            if not (cell := row[column.index]):
                continue
            try:
                value: float | None = plain(cell)
            except ValueError:
                value = number_at(table, row, column.index, number)
            if value is None or value != value:
                continue
            if column.to_si:
                value = _converted(table, column, value, row, number)
                if value is None:
                    unseen += _LEAD_SLOTS.get(column.slot, [])
            values[column.slot] = value
        for slot in unseen:
            values[slot] = None
        yield Sample._make(values)
    if untimed:
        log.warning("%s: rows with no time were left out, the first on line %d", path, untimed)
    if footer:
        log.warning("%s; the table is taken to end there", footer)


def _with_decimal_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError
    return float(cell.replace(",", "."))


def number_at(table: Table, row: Row, index: int, line: int) -> float | None:
    try:
        return parse_number(row[index], table.decimal_mark)
    except ValueError as error:
        raise _bad_cell(table, row, index, line, error) from error


def _bad_cell(table: Table, row: Row, index: int, line: int, cause: ValueError) -> DriveError:
    column = repr(table.headings[index].text) if table.headings else index + 1
    return DriveError(f"{table.path}, line {line}, column {column}: {row[index][:40]!r} {cause}")


def _converted(table: Table, column: _Column, raw: float, row: Row, line: int) -> float | None:
    for index in column.minus:
        if (other := number_at(table, row, index, line)) is None:
            return None
        raw -= other
    return column.to_si(raw) if column.to_si else raw


def _time(
    table: Table, column: _Column, row: Row, line: int, plain: Callable[[str], float]
) -> float | None:
    try:
        time: float | None = plain(row[column.index])
    except ValueError:
        if _is_header(table, row):
            return None
        try:
            if (time := parse_clock_time(row[column.index])) is not None:
                return time
        except ValueError as error:
            raise _bad_cell(table, row, column.index, line, error) from error
        time = number_at(table, row, column.index, line)
    if time is None or not isfinite(time):
        return None
    if column.to_si:
        time = _converted(table, column, time, row, line)
        return time and round(time, 9)  # 3 frames of 0.1 s are 0.3 s, not 0.30000000000000004.
    if time > 1e11:
        return time / next(parts for least, parts in _UNIX_TIME_UNITS if time > least)
    return time


def _is_header(table: Table, row: Row) -> bool:
    """Loggers that append to a file repeat the header."""
    first = table.headings[:2]
    return bool(first) and all(
        Heading.of(cell).text == heading.text for cell, heading in zip(row, first, strict=False)
    )


def _columns(table: Table, profile: Profile) -> list[_Column]:
    """Time's column, then each signal's."""
    given = {name: source for name, source in profile.sources.items() if source.column}
    sources = {"time": profile.time or Source(column="time"), **given}
    hint = f" ({profile.name})"
    if not given:
        names = [name for name in SIGNALS if name == "ego_speed" or table.find(name) is not None]
        sources |= {name: Source(column=name) for name in names}
        hint = " (`speedcast inspect` drafts a profile for this table)"
    sources.pop("yaw_rate", None)

    def index_of(column: int | str | None) -> int:
        assert column
        if (index := table.find(column)) is None:
            raise DriveError(f"{table.path}: {table.why_missing(column)}{hint}")
        return index

    columns = []
    for signal, source in sources.items():
        index = index_of(source.column)
        unit = _header_unit(table, index, signal, source)
        changes = unit or source.model_fields_set != {"column"}
        to_si = source.to_si(signal, unit) if changes else None
        minus = [index_of(other) for other in source.minus]
        columns.append(_Column(Sample._fields.index(signal), index, minus, to_si))
    if not given:
        _warn_of_unused(table, profile, columns)
    return columns


def _header_unit(table: Table, index: int, signal: str, source: Source) -> str | None:
    """The unit in a column's heading, if it is needed and is not SI."""
    unit = table.headings[index].unit if table.headings else None
    if not unit or abs(source.scale) != 1:
        return None
    factor = unit_factor(signal, unit)
    place = f"{table.path}, column {table.headings[index].text!r}"
    if source.unit:
        if factor and factor != unit_factor(signal, source.unit):
            log.warning("%s: read as %s, as the profile says", place, source.unit)
        return None
    if not factor and not (signal == "time" and simplified(unit) in ("utc", "iso", "iso8601")):
        hint = suggestion(unit, UNITS[signal])
        raise DriveError(f"{place}: '{unit}' is no unit of {signal}; {hint}")
    return None if factor in (1, None) else unit


def _warn_of_unused(table: Table, profile: Profile, columns: list[_Column]) -> None:
    if profile.sources:
        log.warning("%s: read as a drive CSV, since %s names no columns", table.path, profile.name)
    absent = set(SIGNALS) - {Sample._fields[column.slot] for column in columns}
    used = {column.index for column in columns}
    for index, heading in enumerate(table.headings):
        near = get_close_matches(heading.name.lower(), absent, n=1, cutoff=0.78)
        if near and index not in used:
            message = "%s: column %r is not used; did you mean '%s'?"
            log.warning(message, table.path, heading.text, near[0])
