"""What the pedals and the accelerometer announce in this car, learned while driving.

The same travel is a gentle pull in one car and a launch in another, some cars brake when the pedal
is released, a brake may be a switch or a pressure, and under cruise control both rest. So models
never see such a cue as it comes. They see the acceleration that it has lately been found to
announce, and how well it announces anything.
"""

from __future__ import annotations

from math import copysign, sqrt

import numpy as np

from speedcast.compiled import (
    Record,
    blend,
    formula,
    integers,
    jit,
    named_vector,
    ramp,
    record_type,
)
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s

CUES = np.array([*map(tuple, s.CUES.values())], record_type(integers(*s.Cue._fields)))
"""The columns of each cue, for compiled code."""
RELEASED = 0.02  # Of the travel. A resting foot, or the sensor's offset, gives less.
_HORIZON_STEPS = (5, 15)  # Of a cue's `push` and its `long_push`.
# The regressors in their stored order, each with the ridge that holds it at zero.
_RIDGES = {
    "short_change": 1.0,
    "change": 1.0,
    "long_change": 2.0,
    "level": 6.0,
    "release": 30.0,
    "raw_change": 2.0,
    "accel": 30.0,
    "accel_change": 30.0,
    "gearing": 100.0,
}
_REGRESSORS = named_vector(_RIDGES)
_RIDGE = np.array([*_RIDGES.values()])
_MEMORY = 900.0  # s. What the pedal means changes slowly.
_ROLLING_SPEED = 1.0  # m/s. Below it the clutch and the brakes decide.
_MAX_PUSH = 3.0  # m/s²

# Rows back, over which the regressors take their changes. Saved adaptations depend on them.
_SHORT_LAG = 2
_RAW_LAG = 4
_LAG = 5
_LONG_LAG = 12
# The same torque does less at speed, in a higher gear.
_STANDING_GEARING = 2.0
_GEARING_HALVES_AT = 10.0  # m/s
_USUAL_GEARING = 0.8  # That at 15 m/s.

# The trust follows the correlation between a cue's change and the acceleration's next.
_TRUST_MEMORY = 120.0  # s. Cruise control takes the pedal's meaning away at once.
_CHANCE_CORRELATION = 0.1
_TELLING_CORRELATION = 0.3  # This much is beyond doubt.
_PRIOR_TIME = 5.0  # s of no correlation that every cue starts with.
_ACCEL_LAG = 3  # Rows back, from where the acceleration's change is taken.
_MAX_ACCEL_CHANGE = 1.0  # m/s². No one event counts for more.
# These are added to the mean squares, so that nothing is divided by 0.
_CUE_POWER_FLOOR = 1e-5
_ACCEL_POWER_FLOOR = 1e-3  # (m/s²)²
_SQUARE_FLOOR = 0.002

# The places of the running means, in their stored order.
_PRODUCT = 0  # Of the two changes.
_CUE_POWER = 1  # The square of the cue's change.
_ACCEL_POWER = 2  # The square of the acceleration's.
_SQUARE = 3  # The square of the cue.
_LEVEL = 4  # The cue itself.
_SPAN = 5  # The seconds that these cover.


def new() -> Array:
    """A regression for each horizon, then the running means in the first row of one more."""
    return online_regression.empty(len(_HORIZON_STEPS) + 1, regressors=len(_RIDGES))


class Responses:
    def __init__(self) -> None:
        self._learned = np.array([new() for _ in s.CUES])

    def update(self, states: Array, steps: int) -> None:
        """Learn from the last `steps` rows, and write the cues' columns of the newest."""
        _update(self._learned, states, steps)

    def learned(self) -> dict[str, Array]:
        names = ("pedal" if name == "accel_pedal" else f"{name}_response" for name in s.CUES)
        return dict(zip(names, self._learned, strict=True))


@formula
def clear(row: Array) -> bool:
    """Empty a new row of what the cues announced. True if any of them is known in it."""
    known = False
    for number in range(len(CUES)):
        cue = CUES[number]
        row[cue.push] = row[cue.long_push] = row[cue.trust] = 0.0
        if row[cue.known]:
            known = True
    return known


@formula
def _describe(states: Array, k: int, column: int, usual: float, x: Record) -> None:
    """Write into `x` the regressors in row `k` for the cue in `column`, whose mean is `usual`."""
    value, accel = states[k, column], states[k, s.EGO_ACCEL]
    earlier = states[k - _RAW_LAG, column]
    speed = states[k, s.EGO_SPEED]
    gearing = _STANDING_GEARING * _GEARING_HALVES_AT / (speed + _GEARING_HALVES_AT)
    x.short_change = gearing * (value - states[k - _SHORT_LAG, column])
    x.change = gearing * (value - states[k - _LAG, column])
    x.long_change = gearing * (value - states[k - _LONG_LAG, column])
    x.level = gearing * (value - usual)
    x.release = (1.0 if value < RELEASED else 0.0) - (1.0 if earlier < RELEASED else 0.0)
    x.raw_change = value - earlier
    x.accel = accel
    x.accel_change = accel - states[k - _LAG, s.EGO_ACCEL]
    x.gearing = gearing - _USUAL_GEARING


@formula
def _learn(learned: Array, cue: Record, states: Array, end: int, x: Record) -> None:
    """From the outcomes that end in row `end`."""
    means, dt = learned[-1, 0], max(states[s.ORIGIN, s.SPEED_PERIOD], s.DT)
    for horizon, steps in enumerate(_HORIZON_STEPS):
        k = end - steps
        known = states[k, cue.known] and states[k - _LONG_LAG, cue.known]
        if not (known and states[k, s.SAMPLED]) or states[k, s.EGO_SPEED] < _ROLLING_SPEED:
            continue
        _describe(states, k, cue.value, means[_LEVEL], x)
        accel = (states[end, s.EGO_SPEED] - states[k, s.EGO_SPEED]) / (steps * s.DT)
        kept = 1.0 - dt / _MEMORY
        online_regression.learn(learned[horizon], x.vector[:], accel, 1.0, dt / s.DT, kept, _RIDGE)
        if horizon == 0:
            accel_change = accel - states[k - _ACCEL_LAG, s.EGO_ACCEL]
            _update_means(means, dt, states[k, cue.value], x.change, accel_change)


@formula
def _update_means(
    means: Array, dt: float, value: float, change: float, accel_change: float
) -> None:
    accel_change = min(max(accel_change, -_MAX_ACCEL_CHANGE), _MAX_ACCEL_CHANGE)
    means[_SPAN] = min(means[_SPAN] + dt, _TRUST_MEMORY)
    share = min(dt / means[_SPAN], 1.0)
    means[_PRODUCT] = blend(means[_PRODUCT], change * accel_change, share)
    means[_CUE_POWER] = blend(means[_CUE_POWER], change**2, share)
    means[_ACCEL_POWER] = blend(means[_ACCEL_POWER], accel_change**2, share)
    means[_SQUARE] = blend(means[_SQUARE], value**2, share)
    means[_LEVEL] = blend(means[_LEVEL], value, share)


@formula
def _announce(learned: Array, cue: Record, states: Array, x: Record) -> None:
    """Write the cue's columns of the newest row."""
    now, means = states[s.ORIGIN], learned[-1, 0]
    _describe(states, s.ORIGIN, cue.value, means[_LEVEL], x)
    powers = (means[_CUE_POWER] + _CUE_POWER_FLOOR) * (means[_ACCEL_POWER] + _ACCEL_POWER_FLOOR)
    correlation = means[_PRODUCT] / sqrt(powers) * means[_SPAN] / (means[_SPAN] + _PRIOR_TIME)
    trust = ramp(abs(correlation), one_at=_TELLING_CORRELATION, zero_at=_CHANCE_CORRELATION)
    now[cue.trust] = copysign(trust, correlation)
    now[cue.scale] = sqrt(means[_SQUARE] + _SQUARE_FLOOR)
    for horizon, column in enumerate((cue.push, cue.long_push)):
        push = online_regression.predict(learned[horizon], x.vector[:]) - x.accel
        now[column] = trust * min(max(push, -_MAX_PUSH), _MAX_PUSH)


@jit
def _update(learned: Array, states: Array, steps: int) -> None:
    room = np.empty(1, _REGRESSORS)
    for number in range(len(CUES)):
        cue = CUES[number]
        if states[s.ORIGIN, cue.known]:
            for end in range(s.ORIGIN + 1 - steps, s.ORIGIN + 1):
                _learn(learned[number], cue, states, end, room[0])
            if states[s.ORIGIN - _LONG_LAG, cue.known]:
                _announce(learned[number], cue, states, room[0])
