"""Whether a sensor's gap moves as its reported speed says, beyond what noise can explain."""

from __future__ import annotations

from math import isnan, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, integers, low_pass

_SMOOTHING_TIME = 0.3  # s, twice over.
_TOLERANCE = 1.5  # m/s of mismatch, beyond three standard deviations of its noise.
_TOLERANCE_SHARE = 0.25  # Of the relative speed, on top of that, since radars lag.
# No sensor's mismatch is noisier than these two together, so a wilder gap cannot excuse itself.
_MAX_SPREAD = 0.3  # m/s
_MAX_SPREAD_PER_METRE = 0.05  # m/s for each metre of the gap.
# A wrong sign does not show in calm moments, so the seconds of contradiction are remembered.
_INCONSISTENT_TIME = 0.5  # s. From so many on, the sensor is inconsistent.
_MAX_CONTRADICTED_TIME = 1.5  # s. With the decay below, that lasts for 20 s at most.
_DECAY_RATE = 0.05  # s that are forgotten in each second of agreement.

CONSISTENCY = np.dtype(
    [
        *floats("position", "speed"),  # The lead's, at the last reading.
        # The position's rate less the reported speed, smoothed once and twice.
        *floats("quick_mismatch", "mismatch"),
        *integers("suspect", "contradicted"),  # Whether each of those is too large just now.
        *floats("contradicted_time"),
    ]
)


@formula
def restart(check: Record) -> None:
    """The next reading does not continue the last. What is known of the sensor stays."""
    check.quick_mismatch = check.mismatch = 0.0
    check.contradicted = False


@formula
def update_mismatch(check: Record, dt: float, position: float, speed: float) -> None:
    """Take the lead's position, and its reported speed or NaN. `dt` is 0 for another lead."""
    moved = position - check.position
    mean_speed = 0.5 * (speed + check.speed)
    check.position, check.speed = position, speed
    if dt > 0.0 and not isnan(mean_speed):
        mismatch = moved / dt - mean_speed
        check.quick_mismatch = low_pass(check.quick_mismatch, mismatch, dt, _SMOOTHING_TIME)
        check.mismatch = low_pass(check.mismatch, check.quick_mismatch, dt, _SMOOTHING_TIME)
    else:
        check.quick_mismatch = check.mismatch = 0.0


@formula
def mismatch_spread(white: float, wander: float, period: float, gap: float) -> float:
    """The standard deviation that a gap's noise, in m² and m² per second, gives the mismatch."""
    spread = sqrt((white * period / _SMOOTHING_TIME**2 + wander) / (4 * _SMOOTHING_TIME))
    return min(spread, _MAX_SPREAD + _MAX_SPREAD_PER_METRE * gap)


@formula
def judge_mismatch(check: Record, dt: float, ego_speed: float, spread: float) -> None:
    rel_speed = min(abs(check.speed - ego_speed), abs(check.speed + check.mismatch - ego_speed))
    tolerance = _TOLERANCE + _TOLERANCE_SHARE * rel_speed
    # Smoothed only once, it shows a contradiction 0.3 s sooner, through twice the noise.
    check.suspect = abs(check.quick_mismatch) > tolerance + 6 * spread
    if abs(check.mismatch) > tolerance + 3 * spread:
        check.contradicted = True
        check.contradicted_time = min(check.contradicted_time + dt, _MAX_CONTRADICTED_TIME)
    else:
        note_agreement(check, dt)


@formula
def note_agreement(check: Record, dt: float) -> None:
    """Nothing has contradicted anything for `dt`."""
    check.contradicted = False
    check.contradicted_time = max(check.contradicted_time - _DECAY_RATE * dt, 0.0)


@formula
def is_inconsistent(check: Record) -> bool:
    """Whether gap and speed have lately kept contradicting each other."""
    return bool(check.contradicted_time > _INCONSISTENT_TIME)


@formula
def agrees(check: Record) -> bool:
    return not (check.contradicted or is_inconsistent(check))
