"""Slow averages of how this driver has been driving, kept in each row of state."""

from __future__ import annotations

import math

from speedcast.compiled import Number, clip, formula, log
from speedcast.samples import Array
from speedcast.tracking import state as s

_LONGEST_AGE = 600.0


@formula
def headway(row: Number) -> Number:
    """Log time gap; the offsets keep it finite, and about constant, down to a standstill."""
    return log((clip(row[s.GAP], 0.0, math.inf) + 1.0) / (row[s.EGO_SPEED] + 4.0))


@formula
def _average(row: Array, column: int, value: float, dt: float, span: float, age: float) -> None:
    # A plain mean until `span` seconds are in, so that the first sample is not overweighted.
    row[column] += (value - row[column]) * min(1.0, dt / min(span, age))


@formula
def update_statistics(row: Array, dt: float) -> None:
    """Bring the averages in `row` up to date with its motion, which has lasted `dt`."""
    age = row[s.AGE] = min(row[s.AGE] + dt, _LONGEST_AGE)
    speed, activity = row[s.EGO_SPEED], abs(row[s.EGO_ACCEL])
    _average(row, s.RECENT_SPEED, speed, dt, 15.0, age)
    _average(row, s.USUAL_SPEED, speed, dt, 90.0, age)
    _average(row, s.CRUISE_SPEED, speed, dt, 3.0 if speed > row[s.CRUISE_SPEED] else 180.0, age)
    _average(row, s.RECENT_ACTIVITY, activity, dt, 5.0, age)
    _average(row, s.USUAL_ACTIVITY, activity, dt, 60.0, age)
    if row[s.HAS_LEAD] > 0:
        followed = row[s.FOLLOWED] = min(row[s.FOLLOWED] + dt, _LONGEST_AGE)
        _average(row, s.RECENT_HEADWAY, headway(row), dt, 15.0, followed)
        _average(row, s.USUAL_HEADWAY, headway(row), dt, 120.0, followed)
