"""Slow averages of how this driver has been driving, kept in each row of state.

The numbers here define the features that models were fitted on, so they cannot change.
"""

from __future__ import annotations

import math

from speedcast.compiled import Number, blend, clip, formula, log
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.pedal_response import RELEASED

_LONGEST_AGE = 600.0  # s. By then every average has settled.
_STANDING_SPEED = 0.3  # m/s. GNSS shows up to this much at a standstill.
_HALF_NEAR_GAP = 20.0  # m, at which the nearness is one half.
_PEDAL_TRAVEL = s.CONTROLS["accel_pedal"].value


@formula
def headway(row: Number) -> Number:
    """Log time gap; the offsets keep it finite, and about constant, down to a standstill."""
    return log((clip(row[s.GAP], 0.0, math.inf) + 1.0) / (row[s.EGO_SPEED] + 4.0))


@formula
def nearness(gap: Number) -> Number:
    """From 1 at no gap to 0 far away: roughly how much a driver heeds the car ahead."""
    return _HALF_NEAR_GAP / (clip(gap, 0.0, math.inf) + _HALF_NEAR_GAP)


@formula
def felt_speed(rel_speed: Number) -> Number:
    """A relative speed in m/s, within the range over which a driver is taken to respond to it."""
    return clip(rel_speed, -10.0, 6.0)


@formula
def closing(row: Number) -> Number:
    """Relative speed as the driver feels it, weighted by nearness. It is negative on approach."""
    rel_speed = felt_speed(row[s.LEAD_SPEED] - row[s.EGO_SPEED])
    return row[s.HAS_LEAD] * rel_speed * nearness(row[s.GAP])


@formula
def _average(row: Array, column: int, value: float, dt: float, span: float, age: float) -> None:
    # A plain mean until `span` seconds are in, so that the first sample is not overweighted.
    row[column] = blend(row[column], value, min(1.0, dt / min(span, age)))


@formula
def _extremes(row: Array, high: int, low: int, dt: float, span: float, age: float) -> None:
    """The highest and the lowest speed, which both fade toward the present one."""
    speed = row[s.EGO_SPEED]
    _average(row, high, speed, dt, span, age)
    _average(row, low, speed, dt, span, age)
    row[high] = max(row[high], speed)
    row[low] = min(row[low], speed)


@formula
def _count_time(row: Array, column: int, holds: bool, dt: float) -> None:
    """The seconds for which something has held without a break."""
    row[column] = min(row[column] + dt, _LONGEST_AGE) if holds else 0.0


@formula
def update_statistics(row: Array, dt: float) -> None:
    """Bring the averages in `row` up to date with its motion, which has lasted `dt`.

    The spans are in seconds. "Recent" is about one manoeuvre, and "usual" one kind of road.
    """
    age = row[s.AGE] = min(row[s.AGE] + dt, _LONGEST_AGE)
    speed, accel = row[s.EGO_SPEED], row[s.EGO_ACCEL]
    _average(row, s.RECENT_SPEED, speed, dt, 15.0, age)
    _average(row, s.USUAL_SPEED, speed, dt, 90.0, age)
    _average(row, s.LONG_SPEED, speed, dt, 300.0, age)
    # It rises at once and falls slowly, and so keeps the speed of the open road through a queue.
    _average(row, s.CRUISE_SPEED, speed, dt, 3.0 if speed > row[s.CRUISE_SPEED] else 180.0, age)
    _extremes(row, s.RECENT_HIGH, s.RECENT_LOW, dt, 30.0, age)
    _extremes(row, s.USUAL_HIGH, s.USUAL_LOW, dt, 120.0, age)

    _average(row, s.RECENT_ACCEL, accel, dt, 1.5, age)
    _average(row, s.RECENT_ACTIVITY, abs(accel), dt, 5.0, age)
    _average(row, s.USUAL_ACTIVITY, abs(accel), dt, 60.0, age)
    _average(row, s.UNSTEADINESS, abs(accel - row[s.RECENT_ACCEL]), dt, 60.0, age)

    standing, released = speed < _STANDING_SPEED, row[_PEDAL_TRAVEL] < RELEASED
    _average(row, s.STANDING_SHARE, 1.0 if standing else 0.0, dt, 120.0, age)
    _count_time(row, s.STANDING, standing, dt)
    _count_time(row, s.UNDER_WAY, not standing, dt)
    _count_time(row, s.PEDAL_RELEASED_TIME, released, dt)
    _count_time(row, s.PEDAL_PRESSED_TIME, not released, dt)

    if row[s.HAS_LEAD] > 0 and row[s.LEAD_STATUS] != s.STATUS_DOUBTED:
        followed = row[s.FOLLOWED] = min(row[s.FOLLOWED] + dt, _LONGEST_AGE)
        _average(row, s.RECENT_HEADWAY, headway(row), dt, 15.0, followed)
        _average(row, s.USUAL_HEADWAY, headway(row), dt, 120.0, followed)
        # The ratio of these two is the slope of the driver's acceleration on `closing`.
        _average(row, s.CLOSING_POWER, closing(row) ** 2, dt, 90.0, followed)
        _average(row, s.CLOSING_RESPONSE, closing(row) * accel, dt, 90.0, followed)
