"""Chooses a table's time column, and works out what it counts."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from speedcast.inputs.checks.clock import time_unit
from speedcast.inputs.profile.units import seconds_of_day, standard_unit, unit_factor
from speedcast.inputs.tables.table import Heading
from speedcast.inputs.tables.times import DAY, LATEST_SECONDS
from speedcast.inspection.names import words
from speedcast.inspection.survey import Keys
from speedcast.samples import Array
from speedcast.signals import TIME

_SECONDS = {"seconds", "sec", "secs"}
_TIMES = _SECONDS | {
    "time",
    "t",
    "timestamp",
    "stamp",
    "datetime",
    "utc",
    "elapsed",
    "millis",
    "epoch",
}
_COUNTERS = {
    "frame",
    "frames",
    "index",
    "idx",
    "row",
    "sample",
    "count",
    "counter",
    "seq",
    "unnamed",
    "no",
    "nr",
    "id",
}
_PLACES = {"x", "y", "distance", "dist", "odometer", "odo", "position", "lat", "lon", "lng", "long"}
_SHORTEST_DRIVE = 2.0
"""s. A unit that leaves less of a whole table is not its time's unit."""
_FINER = 1.5
"""A clock is finer if it ticks so many times as often."""
_FEWEST_TICKS = 5
"""Of a coarse clock, to show whether a fine one keeps step with it."""
_JITTER = 0.3
"""Two clocks agree if their offset varies by less than this share of the coarser one's step."""
_COUNTS: dict[float, Keys] = (
    {factor: {"unit": unit} for unit, factor in TIME.items()}
    | {factor: {"scale": factor} for factor in (0.1, 0.01, 1e-4, 1e-7, DAY)}
    | {1.0: {}}
)
"""The seconds that one count of a clock may be, with the keys that say so."""


class Clock(NamedTuple):
    column: int
    """Its index."""
    keys: Keys
    """What a profile must say of it, beside its column."""
    factor: float = 1.0
    counts_frames: bool = False

    def seconds(self, raw: Any) -> Any:
        values = self.factor * raw
        return seconds_of_day(values) if self.keys.get("unit") == "hhmmss" else np.asarray(values)


def choose_clock(
    headings: list[Heading], columns: Array, speed: int | None, notes: list[str]
) -> Clock | None:
    """The best of the columns that are named as a time or that rise, judged by the first rows."""
    speeds = np.full(columns.shape[1], np.nan) if speed is None else columns[speed]
    ranks, coarse, rising = {}, [], []
    for index, (heading, column) in enumerate(zip(headings, columns, strict=True)):
        known, found = column[np.isfinite(column)], words(heading.text)
        steps, named = np.diff(known), bool(found & _TIMES) and not _has_other_unit(heading)
        rises = len(steps) > 0 and np.mean(steps >= 0) > 0.98 and bool(steps.any())
        fineness = float(np.mean(steps != 0)) if len(steps) else 0.0
        may_be_time = rises and not (found & _PLACES or _has_other_unit(heading))
        if may_be_time:
            rising.append(index)
        unnamed = may_be_time and (fineness > 0.9 or "frame" in found)
        if not len(known) or not (named or unnamed):
            continue
        if fineness < 0.1 and _is_coarse(heading, column, speeds):
            coarse.append(heading.text)
            continue
        even = rises and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.01)) > 0.9)
        # A row counter serves only if nothing else ticks evenly.
        ticks = not named and even and not (steps == 1).all()
        filled = len(known) > 0.9 * len(column)
        ranks[index] = (
            named and rises,
            named,
            filled,
            ticks,
            round(fineness, 1),
            not (steps < 0).any(),
            even and not named,
        )
    if not ranks:
        notes += [f"{name} ticks too seldom to be the time." for name in coarse]
        return None
    best = max(ranks, key=ranks.__getitem__)
    clock = _clock(best, headings[best], columns[best], speeds)
    if clock.counts_frames:
        return clock
    for index in rising:
        other = _clock(index, headings[index], columns[index], speeds)
        if _is_finer(columns[index], columns[clock.column]):
            clock = _agreeing(other, clock, columns) or clock
        elif index in ranks and _is_finer(columns[clock.column], columns[index]):
            is_guess = not (clock.keys or headings[clock.column].unit)
            if is_guess and _ticks_each_second(other, headings[index], columns[index]):
                clock = _agreeing(clock, other, columns) or clock
    if clock.column != best:
        notes.append(f"{headings[best].text} is a time too, but ticks less often.")
    return clock


def _ticks_each_second(clock: Clock, heading: Heading, column: Array) -> bool:
    """Such a time, as a receiver's, shows the unit of a finer one."""
    steps = np.diff(clock.seconds(column[np.isfinite(column)]))
    is_named = words(heading.text) & _TIMES
    return bool(is_named and (steps > 0).any() and abs(np.median(steps[steps > 0]) - 1) < 0.1)


def _has_other_unit(heading: Heading) -> bool:
    return bool(standard_unit(heading.unit or "")) and not unit_factor("time", heading.unit or "")


def _is_finer(column: Array, than: Array) -> bool:
    """A count of rows is finer than any clock, but hides the holes."""
    steps, coarser = (np.diff(values[np.isfinite(values)]) for values in (column, than))
    ticks_more = np.count_nonzero(steps) > _FINER * np.count_nonzero(coarser)
    return bool(ticks_more and not (steps == 1).all())


def _agreeing(fine: Clock, coarse: Clock, columns: Array) -> Clock | None:
    """The fine clock in the unit in which it keeps step with the coarse one, if there is one."""
    rows = np.flatnonzero(np.isfinite(columns[fine.column] + columns[coarse.column]))
    ticks = rows[1:][np.diff(columns[coarse.column, rows]) > 0]
    if len(ticks) < _FEWEST_TICKS:
        return None
    seconds = coarse.seconds(columns[coarse.column, ticks])
    # Any other unit that `fine` has is a guess from its steps, which the draft would not state.
    is_settled = (
        fine.keys.get("unit") == "hhmmss" or columns[fine.column, ticks[0]] > LATEST_SECONDS
    )
    counts = [Clock(fine.column, keys, factor) for factor, keys in _COUNTS.items()]
    readings = [fine, *counts] if is_settled else counts
    for clock in readings:
        offsets = clock.seconds(columns[clock.column, ticks]) - seconds
        if np.median(np.abs(offsets - np.median(offsets))) < _JITTER * np.median(np.diff(seconds)):
            return clock
    return None


def _is_coarse(heading: Heading, times: Array, speeds: Array) -> bool:
    """Whether a column that stands still for many rows counts something longer than seconds."""
    known = np.isfinite(times)
    starts = np.flatnonzero(np.diff(times[known], prepend=np.inf))
    ranges = np.fmax.reduceat(speeds[known], starts) - np.fmin.reduceat(speeds[known], starts)
    in_minutes = words(heading.text) & {"min", "mins", "minute", "minutes", "h", "hours"}
    # In few of its seconds does a car change its speed by 8 km/h.
    return bool(known.sum() > 20 and (len(starts) < 3 or in_minutes or np.mean(ranges > 8) > 0.5))


def _clock(index: int, heading: Heading, column: Array, speeds: Array) -> Clock:
    times, found = column[np.isfinite(column)], words(heading.text)
    steps = np.abs(np.diff(times))
    if (
        standard_unit(heading.unit or "") == "hhmmss"
        and (times % 100 < 60).all()
        and times.max() < 240_000
    ):
        return Clock(index, {"unit": "hhmmss"})
    if factor := unit_factor("time", heading.unit or ""):
        return Clock(index, {}, factor)
    is_counter = found & _COUNTERS and not found & _TIMES and (times % 1 == 0).all()
    if is_counter and np.median(steps[steps > 0]) < 5:
        return Clock(index, {}, counts_frames=True)
    for scale in (1.0, 0.001, 0.01, 0.1):
        if _is_packed(times * scale):
            return Clock(index, {"unit": "hhmmss"} | ({"scale": scale} if scale < 1 else {}), scale)
    if times[0] > LATEST_SECONDS:
        factor = next((f for f in (1e-3, 1e-6) if f * times[0] < LATEST_SECONDS), 1e-9)
        return Clock(index, {}, factor)
    both = np.isfinite(column + speeds)
    rows = both if both.sum() > 1 else np.isfinite(column)
    steps, changes = np.abs(np.diff(column[rows])), np.nan_to_num(np.abs(np.diff(speeds[rows])))
    if not steps.any():
        return Clock(index, {})
    step, top = float(np.median(steps[steps > 0])), float(np.nan_to_num(speeds).max())
    unit = time_unit(times[0], step, float(changes[steps > 0].mean()), top)
    too_short = TIME[unit] * np.ptp(times) < _SHORTEST_DRIVE and len(times) < 200
    if unit != "s" and (too_short or (found & _SECONDS and not found & {"milli", "micro", "nano"})):
        return Clock(index, {"unit": "s"})
    return Clock(index, {}, TIME[unit])


def _is_packed(times: Array) -> bool:
    """Whether these are hhmmss: no second or minute is over 59, and 59 is followed by 00."""
    times = times.round(6)
    if not ((times % 100 < 61) & (times // 100 % 100 < 60) & (times // 10_000 % 100 < 24)).all():
        return False
    steps = np.diff(seconds_of_day(times)) % DAY
    carries = (np.abs(np.diff(times) - steps) > 39) & (steps < DAY / 2)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    return bool(carries.any() and usual < 20 and np.median(steps[carries]) < 3 * usual)
