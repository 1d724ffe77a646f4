"""Which of a table's columns give each signal, and how their numbers become SI."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from speedcast.errors import DriveError, suggestion
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.sources import Source, ToSi
from speedcast.inputs.profile.units import UNITS, unit_factor, unpacker
from speedcast.inputs.tables.cells import SWITCHES
from speedcast.inputs.tables.table import Table, simplified
from speedcast.inputs.tables.times import LATEST_SECONDS
from speedcast.limits import PROBED_LINES
from speedcast.recordings.tables.arrays import ChannelTable, RecordTable
from speedcast.samples import Array, Drive, carried_forward
from speedcast.signals import CONTROLS, GAPS, NO_LEAD, PLAN_COLUMNS, SIGNALS

log = logging.getLogger(__name__)

_UNIX_TIME_UNITS = ((1e17, 1e9), (1e14, 1e6), (LATEST_SECONDS, 1e3))
"""Above each value, a time with no unit can only be Unix time in so many parts of a second."""
_CAR_FOLLOWING = ("ego_speed", "ego_accel", "gap", *SIGNALS["gap"].speeds)
_TIME_SCALES = re.compile(r"(utc|gmt|gps|local|iso|iso8601|unix|epoch|hhmmss)(time|s|sec)?")
_POSITION = ("latitude", "longitude")
_HEMISPHERES = {"latitude": {"n": 1.0, "s": -1.0}, "longitude": {"e": 1.0, "w": -1.0}}


class Column(NamedTuple):
    indexes: list[int]
    """Several are the components of a vector, whose length is the signal."""
    minus: list[int]
    to_si: ToSi | None
    is_product: bool = False
    """Whether `indexes` are factors instead."""
    hemisphere: int | None = None
    """The column of N, S, E or W that gives a coordinate's sign."""


class Columns:
    def __init__(self, table: Table, profile: Profile) -> None:
        self._table = table
        given = {name: source for name, source in profile.sources.items() if source.columns}
        drafting = "`speedcast inspect` drafts a profile for this table"
        self._hint = profile.name if given else drafting
        if not given and profile.sources:
            self._hint = f"{profile.name} names topics or CAN signals, not columns; {drafting}"
        if (
            not profile.time
            and table.find("time") is None
            and (frames := table.find("frame")) is not None
        ):
            raise DriveError(f"{table.path}: no column 'time'. {ask_frame_rate(table.key(frames))}")
        self.time = self._column("time", profile.time or Source(column="time"))
        self._signals = {name: self._column(name, source) for name, source in given.items()}
        self.unasked: set[int] = set()
        """Columns that were taken for their names alone, and must not cost the whole drive."""
        if not given:
            self._find_by_name()
        self._plan = self._find_plan()
        if not given:
            self._warn_of_unused(profile)
        self._last_factors: dict[int, tuple[float, float]] = {}
        self.parsers: dict[int, Callable[[str], float]] = {}
        """For the columns that may hold words."""
        for name in self._signals.keys() & CONTROLS:
            self.parsers[self._signals[name].indexes[0]] = partial(
                _word, SWITCHES, table.decimal_mark
            )
        for name, index in self._hemispheres().items():
            self._signals[name] = self._signals[name]._replace(hemisphere=index)
            self.parsers[index] = partial(_word, _HEMISPHERES[name], table.decimal_mark)
        columns = (*self._signals.values(), *self._plan.values())
        used = {i for column in columns for i in (*column.indexes, *column.minus)}
        self.cells = sorted(used | self.parsers.keys())
        """The indexes of the columns that the signals need."""
        self.speed = self._signals["ego_speed"]
        stated = table.headings[self.speed.indexes[0]].unit if table.headings else None
        self.speed_is_converted = unit_factor("ego_speed", stated or "") not in (None, 1.0)
        """Whether its heading has a unit other than m/s."""

    def to_seconds(self, raw: float) -> float | None:
        if self.time.to_si:
            time = self.time.to_si(raw)
            return time and round(time, 9)  # 3 frames of 0.1 s are 0.3 s, not 0.30000000000000004.
        return unix_seconds(raw)

    def to_signals(self, raw: Array) -> Array:
        """From rows of a time and the numbers in `cells` to rows of samples."""
        cells = dict(zip(self.cells, raw.T[1:], strict=True))
        for name, column in self._signals.items():
            if column.is_product:
                cells |= self._factors(raw[:, 0], {i: cells[i] for i in column.indexes}, name)
        with np.errstate(invalid="ignore", over="ignore"):
            signals = {name: _values(name, column, cells) for name, column in self._signals.items()}
        for gap in signals.keys() & GAPS:
            for speed in signals.keys() & SIGNALS[gap].speeds:
                signals[speed] = np.where(signals[gap] == NO_LEAD, np.nan, signals[speed])
        if "latitude" in signals and "longitude" in signals:
            no_fix = (signals["latitude"] == 0) & (signals["longitude"] == 0)
            for name in _POSITION:
                signals[name] = np.where(no_fix, np.nan, signals[name])
        drive = Drive.of_columns("", raw[:, 0], **signals)
        if not self._plan:
            return drive.table
        plans = np.full((len(raw), len(PLAN_COLUMNS)), np.nan)
        for second, column in self._plan.items():
            plans[:, second] = _values("ego_speed", column, cells)
        return drive.with_plans(plans).table

    def _hemispheres(self) -> dict[str, int]:
        """The columns of N or S and of E or W beside the coordinates, if both have one."""
        table, found = self._table, {}
        places = {name: self._signals[name].indexes[0] for name in self._signals.keys() & _POSITION}
        sides = {place + side for place in places.values() for side in (1, -1)}
        sides = sides.intersection(range(table.width)) - {*places.values()}
        if not sides or isinstance(table, RecordTable | ChannelTable):
            return {}
        rows = [row for _, row in islice(table.rows(sides), PROBED_LINES)]
        for (name, place), side in product(places.items(), sides):
            cells = {row[side].strip().lower() for row in rows} - {""}
            if abs(side - place) == 1 and cells and cells <= _HEMISPHERES[name].keys():
                found[name] = side
        return found if len(found) == 2 else {}

    def _factors(self, time: Array, cells: dict[int, Array], signal: str) -> dict[int, Array]:
        """Factors may come on different rows. A row that has one takes the others' last values."""
        some, filled = ~np.isnan(list(cells.values())).all(axis=0), {}
        for index, values in cells.items():
            last_time, last_value = self._last_factors.get(index, (np.nan, np.nan))
            times = carried_forward(np.where(np.isnan(values), np.nan, time), last_time)
            values = carried_forward(values, last_value)
            self._last_factors[index] = times[-1], values[-1]
            fresh = some & (np.abs(time - times) <= SIGNALS[signal].hold)
            filled[index] = np.where(fresh, values, np.nan)
        return filled

    def _column(self, signal: str, source: Source) -> Column:
        indexes = [self.index(name) for name in source.columns]
        if source.product_of:  # Each factor has a unit of its own kind.
            return Column(indexes, [], source.to_si(signal), is_product=True)
        units = {_header_unit(self._table, index, signal, source) for index in indexes}
        if len({unit and unit_factor(signal, unit) for unit in units}) > 1:
            raise DriveError(f"{self._table.path}: the columns of {signal} differ in their units")
        unit = units.pop()
        changes = unit or source.model_fields_set != {"column"}
        minus = [self.index(other) for other in source.minus]
        return Column(indexes, minus, source.to_si(signal, unit) if changes else None)

    def index(self, column: int | str) -> int:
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

    def _find_plan(self) -> dict[int, Column]:
        """By second. These columns go by their names, whatever the profile."""
        try:
            plan = {
                second: self._column("ego_speed", Source(column=name))
                for second, name in enumerate(PLAN_COLUMNS)
                if self._table.find(name) is not None
            }
        except DriveError as error:
            log.warning("%s; the plan is left out", error)
            return {}
        self.unasked |= {column.indexes[0] for column in plan.values()}
        return plan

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


def ask_frame_rate(column: int | str, rate: float = 25.0) -> str:
    return (
        f"{column!r} counts frames, so the frame rate is needed: for {rate:g} Hz, add "
        f"'time: {{column: {column}, scale: {1 / rate:.6g}}}' to the profile."
    )


def unix_seconds(time: float) -> float:
    """A time with no unit, in seconds."""
    if time > LATEST_SECONDS:
        return time / next(parts for least, parts in _UNIX_TIME_UNITS if time > least)
    return time


def _values(signal: str, column: Column, cells: dict[int, Array]) -> Array:
    parts = [cells[index] for index in column.indexes]
    if column.is_product or len(parts) == 1:
        raw: Array = np.prod(parts, axis=0)
    else:
        raw = np.linalg.norm(parts, axis=0)
    for index in column.minus:
        raw = raw - cells[index]
    values = raw
    if column.to_si:
        outside_valid = NO_LEAD if signal in GAPS else np.nan
        numbers = map(column.to_si, raw.tolist())
        values = np.array([outside_valid if each is None else each for each in numbers], float)
    if column.hemisphere is not None:
        values = np.abs(values) * cells[column.hemisphere]
    return values


def _word(meanings: dict[str, float], mark: str | None, cell: str) -> float:
    """ValueError leaves the cell to the reader's slower and fuller parser."""
    value = meanings.get(cell.strip().lower())
    if value is None and mark == ",":
        raise ValueError
    return float(cell) if value is None else value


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
    if not factor and not (signal == "time" and _TIME_SCALES.fullmatch(simplified(unit))):
        hint = suggestion(unit, UNITS[signal])
        raise DriveError(f"{place}: '{unit}' is no unit of {signal}; {hint}")
    return unit if factor not in (1, None) or unpacker(unit) else None
