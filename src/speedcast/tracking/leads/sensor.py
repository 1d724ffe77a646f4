"""What a lead sensor's readings say of the sensor itself.

Its worth to the forecast is one statistic: how fast the gap keeps pulling the smooth filter away
from its own prediction. Bias, a wrong sign or unit, wandering noise and jumps all show in that.
Noise never makes it unfit to warn. Only silence, a frozen reading or a contradiction does.
"""

from __future__ import annotations

from math import exp, inf, isinf, isnan, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, ramp
from speedcast.signals import NO_LEAD
from speedcast.tracking.leads.existence import COAST_TIME
from speedcast.tracking.leads.latency_check import ECHO

_SMOOTHING = 0.5  # s, twice over. That removes white noise, which does the forecast no harm.
_BIAS_TIME = 3.0  # s
# s. Trust comes and goes over the first time. A new sensor is credited with the second, so that one
# emergency stop at the start of a drive is not taken for noise.
_MEMORY, _CREDIT = 20.0, 7.0
# m/s rms. The radar of the I-24 training drives stays under the first figure, and a sensor past the
# second is worse than none. No one event counts for more than the third.
_GOOD_RESIDUAL, _BAD_RESIDUAL, _MOST_RESIDUAL = 0.35, 0.6, 1.3
# With no reported speed, the lead's own jerks pull too, so only this share counts. White noise then
# drowns the speed, by its metres over these s.
_GAP_ALONE, _DROWNING_TIME = 0.72, 2.0
_JUMP_TIME = 0.35  # s of the worst residual that a jump to another car counts as.
# Loggers and publishers repeat a slow sensor's reading until its next. A repeat of a gap that
# closes or opens faster than these m/s is no measurement, for up to these s.
_HELD_CLOSING, LONGEST_HELD = 1.25, 1.2
# A reading is frozen when it has stayed exactly the same for too long: while its relative speed
# added up to the first figure in m; while the ego's changes of speed added up to the second; or, if
# it usually changes with every message, for the third in s.
_FROZEN_CLOSING, _FROZEN_DRIVING, _FROZEN_TIME = 1.5, 10.0, 1.0
_LIVELY, _LIVELINESS_READINGS = 0.85, 100  # A coarse gap changes less often than this share.
_ROLLING = 1.0  # m/s. In a queue a sound sensor repeats itself.
# The reported speed contradicts the gap if, smoothed twice over this many s, it is off by more than
# three standard deviations of the gap's noise, plus these m/s and, since radars lag, this share.
_MISMATCH_TIME, _TOLERANCE, _TOLERANCE_SHARE = 0.3, 1.5, 0.25
# m/s, and per metre of the gap. No sensor is noisier, so a wilder gap cannot excuse itself.
_MOST_SPREAD, _MOST_SPREAD_SHARE = 0.3, 0.05
# Seconds of contradiction add up to the first figure, and fade at the second's pace. Past the third
# the sensor is at odds with itself, also in the calm moments in which a wrong sign does not show.
_MOST_DISCORD, _DISCORD_FADE, _AT_ODDS = 1.5, 0.05, 0.5

SENSOR = np.dtype(
    [
        *floats("heard", "period", "last_gap", "raw_speed", "denied_since"),
        *floats("occupied"),  # Seconds of readings since the road was last empty for long.
        *floats("useful"),  # When a reading last told of a lead, or of an empty road.
        # The gap's pull on the filter: smoothed once and twice, its slow mean, and its power.
        *floats("pull", "residual", "bias", "residual_power", "watched"),
        # The share of readings that differ from the last, and the present run of repeats: its
        # start, its progress toward frozen, and its seconds if the sensor seldom repeats itself.
        *floats("liveliness", "readings", "was_lively", "same_speed", "same_ego_speed"),
        *floats("changed_at", "repeated", "stale", "frozen"),
        # The gap's rate less the reported speed, smoothed once and twice.
        *floats("position", "speed", "raw_mismatch", "mismatch"),
        *floats("suspect", "contradicted", "discord"),
        ("echo", ECHO),  # Of the second lead alone.
    ]
)


def prepare(sensor: Record) -> None:
    sensor["period"], sensor["watched"] = 0.1, _CREDIT


@formula
def restart(sensor: Record) -> None:
    """Time was interrupted. What is known of the sensor stays."""
    sensor.heard = sensor.useful = -inf
    sensor.denied_since = inf
    sensor.pull = sensor.residual = 0.0
    sensor.raw_mismatch = sensor.mismatch = sensor.contradicted = 0.0


@formula
def is_recent(sensor: Record, age: float) -> bool:
    """Whether a reading of this age can be the sensor's latest, or the one before."""
    return bool(age <= max(0.25, 1.5 * sensor.period + 0.05))


@formula
def hear(sensor: Record, time: float, gap: float, rel_speed: float, ego_speed: float) -> bool:
    """Note any reading, an empty road included. False if it only repeats the last for a while.

    `rel_speed` is 0 if none was reported.
    """
    dt = time - sensor.heard
    same = gap == sensor.last_gap and sensor.raw_speed == sensor.same_speed and dt <= COAST_TIME
    same = same and not isinf(gap)
    tracked = sensor.useful == sensor.heard and not sensor.frozen
    if same and tracked and abs(rel_speed) > _HELD_CLOSING and dt <= LONGEST_HELD:
        return False
    if dt <= COAST_TIME:
        sensor.period += 0.2 * (min(dt, 1.2) - sensor.period)
    if same:
        lively = sensor.was_lively and ego_speed > _ROLLING
        closing, driving = abs(rel_speed), abs(ego_speed - sensor.same_ego_speed)
        rate = max(closing / _FROZEN_CLOSING, driving / _FROZEN_DRIVING, lively / _FROZEN_TIME)
        sensor.repeated += rate * dt
        sensor.stale += lively * dt
        sensor.frozen = sensor.repeated > 1.0
    else:
        sensor.same_speed, sensor.same_ego_speed = sensor.raw_speed, ego_speed
        sensor.changed_at, sensor.was_lively = time, sensor.liveliness > _LIVELY
        sensor.repeated = sensor.stale = sensor.frozen = 0.0
    if not (isinf(gap) or sensor.frozen):
        sensor.readings = min(sensor.readings + 1, _LIVELINESS_READINGS)
        sensor.liveliness += ((not same) - sensor.liveliness) / (sensor.readings + 2)
    if gap != NO_LEAD:
        resumed = sensor.last_gap != NO_LEAD or time - sensor.denied_since < COAST_TIME
        sensor.occupied = sensor.occupied + sensor.period if resumed else 0.0
    sensor.heard, sensor.last_gap = time, gap
    sensor.denied_since = min(sensor.denied_since, time) if gap == NO_LEAD else inf
    return True


@formula
def weigh(sensor: Record, dt: float, moved: float, gap_noise: float) -> None:
    """Take the metres by which a reading moved the filter, or inf for a jump.

    `gap_noise` is the white noise, in m rms, of a gap that comes with no speed, and otherwise NaN.
    """
    if isinf(moved):
        sensor.pull = sensor.residual = 0.0
        dt, size = _JUMP_TIME, _MOST_RESIDUAL
    else:
        share = 1.0 - exp(-dt / _SMOOTHING)
        sensor.pull += share * (moved / dt - sensor.pull)
        sensor.residual += share * (sensor.pull - sensor.residual)
        sensor.bias += (sensor.residual - sensor.bias) * min(dt / _BIAS_TIME, 1.0)
        size = abs(sensor.residual)
        if not isnan(gap_noise):
            size = max(_GAP_ALONE * size, gap_noise / _DROWNING_TIME)
        size = min(size, _MOST_RESIDUAL)
    sensor.watched = min(sensor.watched + dt, _MEMORY)
    sensor.residual_power += (size * size - sensor.residual_power) * dt / sensor.watched


@formula
def forgive(sensor: Record, dt: float) -> None:
    """Nothing has contradicted anything for `dt`."""
    sensor.contradicted, sensor.discord = 0.0, max(sensor.discord - _DISCORD_FADE * dt, 0.0)


@formula
def compare(
    sensor: Record,
    dt: float,
    position: float,
    speed: float,
    ego_speed: float,
    noise: tuple[float, float],
) -> None:
    """Hold the lead's movement against its reported `speed`. `dt` is 0 for another lead."""
    moved, reported = position - sensor.position, 0.5 * (speed + sensor.speed)
    sensor.position, sensor.speed = position, speed
    if not dt > 0.0 or isnan(reported):
        sensor.raw_mismatch = sensor.mismatch = 0.0
    else:
        share = 1.0 - exp(-dt / _MISMATCH_TIME)
        sensor.raw_mismatch += share * (moved / dt - reported - sensor.raw_mismatch)
        sensor.mismatch += share * (sensor.raw_mismatch - sensor.mismatch)
    white, wander = noise
    spread = sqrt((white * sensor.period / _MISMATCH_TIME**2 + wander) / (4 * _MISMATCH_TIME))
    spread = min(spread, _MOST_SPREAD + _MOST_SPREAD_SHARE * sensor.last_gap)
    slower = min(abs(speed - ego_speed), abs(speed + sensor.mismatch - ego_speed))
    tolerance = _TOLERANCE + _TOLERANCE_SHARE * slower
    sensor.contradicted = abs(sensor.mismatch) > tolerance + 3 * spread
    # Smoothed only once, it shows a contradiction 0.3 s sooner, through twice the noise.
    sensor.suspect = abs(sensor.raw_mismatch) > tolerance + 6 * spread
    if sensor.contradicted:
        sensor.discord = min(sensor.discord + dt, _MOST_DISCORD)
    else:
        forgive(sensor, dt)


@formula
def trust(sensor: Record) -> float:
    return ramp(sqrt(sensor.residual_power), _GOOD_RESIDUAL, _BAD_RESIDUAL)


@formula
def disagrees(sensor: Record) -> bool:
    """Whether gap and speed have lately been contradicting each other."""
    return bool(sensor.discord > _AT_ODDS)


@formula
def agrees(sensor: Record) -> bool:
    return not (sensor.contradicted or disagrees(sensor))
