"""Which of a table's columns give each signal, and how their numbers become SI."""

from __future__ import annotations

import logging
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.sources import Source, ToSi
from speedcast.inputs.profile.units import UNITS, unit_factor
from speedcast.recordings.tables.table import Table, simplified
from speedcast.samples import Array, Drive
from speedcast.signals import GAPS, NO_LEAD, SIGNALS

log = logging.getLogger(__name__)

_UNIX_TIME_UNITS = ((1e17, 1e9), (1e14, 1e6), (1e11, 1e3))
"""Above each value, a time with no unit can only be Unix time in so many parts of a second."""
_CAR_FOLLOWING = ("ego_speed", "ego_accel", "gap", *SIGNALS["gap"].speeds)
_TIME_SCALES = ("utc", "gmt", "gps", "local", "iso", "iso8601", "unix", "epoch", "hhmmss")


class Column(NamedTuple):
    indexes: list[int]
    """Several are the components of a vector, whose length is the signal."""
    minus: list[int]
    to_si: ToSi | None


class Columns:
    def __init__(self, table: Table, profile: Profile) -> None:
        self._table = table
        given = {name: source for name, source in profile.sources.items() if source.columns}
        drafting = "`speedcast inspect` drafts a profile for this table"
        self._hint = profile.name if given else drafting
        if not given and profile.sources:
            self._hint = f"{profile.name} names topics or CAN signals, not columns; {drafting}"
        self.time = self._column("time", profile.time or Source(column="time"))
        self._signals = {name: self._column(name, source) for name, source in given.items()}
        self.unasked: set[int] = set()
        """Columns that were taken for their names alone, and must not cost the whole drive."""
        if not given:
            self._find_by_name()
            self._warn_of_unused(profile)
        self.cells = sorted({i for c in self._signals.values() for i in (*c.indexes, *c.minus)})
        """The indexes of the columns that the signals need."""

    def to_seconds(self, raw: float) -> float | None:
        if self.time.to_si:
            time = self.time.to_si(raw)
            return time and round(time, 9)  # 3 frames of 0.1 s are 0.3 s, not 0.30000000000000004.
        return unix_seconds(raw)

    def to_signals(self, raw: Array) -> Array:
        """From rows of a time and the numbers in `cells` to rows of samples."""
        cells = dict(zip(self.cells, raw.T[1:], strict=True))
        with np.errstate(invalid="ignore", over="ignore"):
            signals = {name: _values(name, column, cells) for name, column in self._signals.items()}
        for gap in signals.keys() & GAPS:
            for speed in signals.keys() & SIGNALS[gap].speeds:
                signals[speed] = np.where(signals[gap] == NO_LEAD, np.nan, signals[speed])
        if "latitude" in signals and "longitude" in signals:
            no_fix = (signals["latitude"] == 0) & (signals["longitude"] == 0)
            for name in ("latitude", "longitude"):
                signals[name] = np.where(no_fix, np.nan, signals[name])
        return Drive.of_columns("", raw[:, 0], **signals).table

    def _column(self, signal: str, source: Source) -> Column:
        indexes = [self._index(name) for name in source.columns]
        units = {_header_unit(self._table, index, signal, source) for index in indexes}
        if len({unit and unit_factor(signal, unit) for unit in units}) > 1:
            raise DriveError(f"{self._table.path}: the columns of {signal} differ in their units")
        unit = units.pop()
        changes = unit or source.model_fields_set != {"column"}
        minus = [self._index(other) for other in source.minus]
        return Column(indexes, minus, source.to_si(signal, unit) if changes else None)

    def _index(self, column: int | str) -> int:
        table = self._table
        if (index := table.find(column)) is None:
            raise DriveError(f"{table.path}: {table.why_missing(column)} ({self._hint})")
        return index

    def _find_by_name(self) -> None:
        for name in SIGNALS:
            try:
                if name == "ego_speed" or self._table.find(name) is not None:
                    self._signals[name] = self._column(name, Source(column=name))
            except DriveError as error:
                if name in _CAR_FOLLOWING:
                    raise
                log.warning("%s; %s is left out", error, name)
        self.unasked = {c.indexes[0] for n, c in self._signals.items() if n not in _CAR_FOLLOWING}

    def _warn_of_unused(self, profile: Profile) -> None:
        path = self._table.path
        if profile.sources:
            log.warning("%s: read as a drive CSV, since %s names no columns", path, profile.name)
        absent = SIGNALS.keys() - self._signals.keys()
        used = {column.indexes[0] for column in (self.time, *self._signals.values())}
        for index, heading in enumerate(self._table.headings):
            if index in used or heading.name.lower() in absent:
                continue
            if near := get_close_matches(heading.name.lower(), absent, n=1, cutoff=0.78):
                message = "%s: column %r is not used; did you mean '%s'?"
                log.warning(message, path, heading.text, near[0])


def unix_seconds(time: float) -> float:
    """A time with no unit, in seconds."""
    if time > 1e11:
        return time / next(parts for least, parts in _UNIX_TIME_UNITS if time > least)
    return time


def _values(signal: str, column: Column, cells: dict[int, Array]) -> Array:
    parts = [cells[index] for index in column.indexes]
    raw: Array = parts[0] if len(parts) == 1 else np.linalg.norm(parts, axis=0)
    for index in column.minus:
        raw = raw - cells[index]
    if not column.to_si:
        return raw
    values = np.array(list(map(column.to_si, raw.tolist())), float)
    if signal in GAPS:
        values[np.isnan(values) & ~np.isnan(raw)] = NO_LEAD  # Outside `valid`.
    return values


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
    if not factor and not (signal == "time" and simplified(unit) in _TIME_SCALES):
        hint = suggestion(unit, UNITS[signal])
        raise DriveError(f"{place}: '{unit}' is no unit of {signal}; {hint}")
    return None if factor in (1, None) else unit
