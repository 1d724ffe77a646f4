"""When a lead sensor's readings come, and whether they are news, repeats or frozen."""

from __future__ import annotations

from math import inf, isinf

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers
from speedcast.signals import NO_LEAD
from speedcast.tracking.leads.existence import COAST_TIME, GAP_GATE

_FIRST_PERIOD = 0.1  # s between readings, until it has been measured.
_PERIOD_GAIN = 0.2  # The share by which each reading moves the estimate of the period.
LONGEST_PERIOD = 1.2
"""s. The slowest sensors report once a second."""
_RECENT_TIME = 0.25  # s. A reading that is no older is recent, however quick the sensor.
_RECENT_PERIODS = 1.5  # So is one from a slow sensor, until its next is half a period overdue,
_JITTER = 0.05  # s, and this much more.
_SILENT_PERIODS = 2.5  # By then two readings are missing.

# Loggers and publishers repeat a slow sensor's reading until its next one.
_HELD_REL_SPEED = 1.25  # m/s. A gap that closes or opens faster cannot truly repeat itself.

# A reading is frozen when it has stayed exactly the same through any one of these.
_FROZEN_CLOSING = 1.5  # m that its own relative speed adds up to.
_FROZEN_DRIVING = 10.0  # m that the ego's changes of speed add up to.
_FROZEN_TIME = 1.0  # s, if it usually changes with every message.
_COARSE_FROZEN_TIME = 25.0  # s, if it is coarse. On I-24, a sound one in metres held for up to 22.
_ROLLING_SPEED = 1.0  # m/s. Time counts only above this: in a queue a sound sensor repeats itself.
_FINE_CHANGE_RATE = 0.85  # A coarse gap changes in a smaller share of its readings than this.
_CHANGE_RATE_READINGS = 100  # Over so many that share is taken.

SENSOR = np.dtype(
    [
        *floats("period"),
        *floats("read_at", "last_gap", "raw_speed"),  # The last reading of any kind.
        *floats("usable_at"),  # When a reading last told of a lead, or of an empty road.
        *floats("empty_since"),  # When the road began to read empty; inf while it does not.
        *floats("occupied_time"),  # Seconds of readings since the road was last empty for long.
        *floats("change_rate", "readings"),  # The share of the readings that differ from the last.
        # The present run of repeats.
        *floats("changed_at", "raw_speed_at_change", "ego_speed_at_change"),
        *integers("has_changed"),  # A gap that is a constant from the first may be meant as one.
        *integers("seldom_repeats"),  # As the change rate stood when the run began.
        *floats("stale_time"),  # The run's seconds, if the sensor seldom repeats itself.
        *floats("freeze_progress"),  # Past 1 the reading is frozen.
    ]
)


def prepare(sensor: Record) -> None:
    sensor["period"] = _FIRST_PERIOD


@formula
def restart(sensor: Record) -> None:
    """Time was interrupted. What is known of the sensor stays."""
    sensor.read_at = sensor.usable_at = -inf
    sensor.empty_since = inf


@formula
def is_recent(sensor: Record, age: float) -> bool:
    """Whether a reading of this age can be the sensor's latest, or the one before."""
    return bool(age <= max(_RECENT_TIME, _RECENT_PERIODS * sensor.period + _JITTER))


@formula
def is_silent(sensor: Record, age: float, patience: float) -> bool:
    """Whether `age` is over `patience` seconds, and even a slow sensor has missed two readings."""
    return bool(age > max(patience, _SILENT_PERIODS * sensor.period))


@formula
def is_frozen(sensor: Record) -> bool:
    return bool(sensor.freeze_progress > 1.0)


@formula
def note_reading(
    sensor: Record, time: float, gap: float, rel_speed: float, ego_speed: float
) -> bool:
    """Note any reading, an empty road included. False if it is only held over from the last.

    `rel_speed` is 0 if none was reported.
    """
    dt = time - sensor.read_at
    unchanged = gap == sensor.last_gap and sensor.raw_speed == sensor.raw_speed_at_change
    repeats = unchanged and dt <= COAST_TIME and not isinf(gap)
    last_was_usable = sensor.usable_at == sensor.read_at and not is_frozen(sensor)
    if repeats and last_was_usable and abs(rel_speed) > _HELD_REL_SPEED and dt <= LONGEST_PERIOD:
        return False
    if dt <= COAST_TIME:
        sensor.period = blend(sensor.period, min(dt, LONGEST_PERIOD), _PERIOD_GAIN)
    if repeats:
        _note_repeat(sensor, dt, rel_speed, ego_speed)
    else:
        _note_change(sensor, time, gap, ego_speed)
    if not (isinf(gap) or is_frozen(sensor)):
        sensor.readings = min(sensor.readings + 1, _CHANGE_RATE_READINGS)
        changed = 0.0 if repeats else 1.0
        sensor.change_rate = blend(sensor.change_rate, changed, 1 / (sensor.readings + 2))
    if gap == NO_LEAD:
        sensor.empty_since = min(sensor.empty_since, time)
    else:
        resumed = sensor.last_gap != NO_LEAD or time - sensor.empty_since < COAST_TIME
        sensor.occupied_time = sensor.occupied_time + sensor.period if resumed else 0.0
        sensor.empty_since = inf
    sensor.read_at, sensor.last_gap = time, gap
    return True


@formula
def _note_repeat(sensor: Record, dt: float, rel_speed: float, ego_speed: float) -> None:
    speed_change = abs(ego_speed - sensor.ego_speed_at_change)
    rate = max(abs(rel_speed) / _FROZEN_CLOSING, speed_change / _FROZEN_DRIVING)
    if ego_speed > _ROLLING_SPEED and sensor.seldom_repeats:
        rate = max(rate, 1 / _FROZEN_TIME)
        sensor.stale_time += dt
    elif ego_speed > _ROLLING_SPEED and sensor.has_changed:
        rate = max(rate, 1 / _COARSE_FROZEN_TIME)
    sensor.freeze_progress += rate * dt


@formula
def _note_change(sensor: Record, time: float, gap: float, ego_speed: float) -> None:
    if 0.0 < abs(gap - sensor.last_gap) < GAP_GATE:
        sensor.has_changed = True
    sensor.changed_at = time
    sensor.raw_speed_at_change = sensor.raw_speed
    sensor.ego_speed_at_change = ego_speed
    sensor.seldom_repeats = sensor.change_rate > _FINE_CHANGE_RATE
    sensor.freeze_progress = sensor.stale_time = 0.0
