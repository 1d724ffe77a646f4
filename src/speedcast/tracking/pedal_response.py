"""What the pedals and the accelerometer announce in this car, learned while driving.

The same travel is a gentle pull in one car and a launch in another, some cars brake when the pedal
is released, a brake may be a switch or a pressure, and under cruise control both rest. So models
never see such a cue as it comes. They see the acceleration that it has lately been found to
announce, and how well it announces anything.
"""

from __future__ import annotations

from math import copysign, sqrt

import numpy as np

from speedcast.compiled import Record, formula, integers, jit, named_vector, ramp, record_type
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s

CUES = np.array([*map(tuple, s.CUES.values())], record_type(integers(*s.Cue._fields)))
"""The columns of each cue, for compiled code."""
RELEASED = 0.02  # Of the travel. A resting foot, or the sensor's offset, gives less.
_HORIZON_STEPS = (5, 15)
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
_REGRESSORS, _RIDGE = named_vector(_RIDGES), np.array([*_RIDGES.values()])
# s. What the pedal means changes slowly, but cruise control takes its meaning away at once.
_MEMORY, _TRUST_MEMORY = 900.0, 120.0
_PRODUCT, _CUE_POWER, _ACCEL_POWER, _SQUARE, _MEAN, _TIME = range(6)
# Correlations between a cue's change and the acceleration's next: by chance, and beyond doubt.
_CHANCE, _TELLING = 0.1, 0.3
_ROLLING = 1.0  # m/s. Below it the clutch and the brakes decide.


def new() -> Array:
    """A regression for each horizon, then a few running means in the first row of one more."""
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
        known |= row[cue.known] > 0
    return known


@formula
def _describe(states: Array, k: int, column: int, usual: float, x: Record) -> None:
    value, accel = states[k, column], states[k, s.EGO_ACCEL]
    # The same torque does less at speed, in a higher gear.
    gearing = 20.0 / (states[k, s.EGO_SPEED] + 10.0)
    x.short_change = gearing * (value - states[k - 2, column])
    x.change = gearing * (value - states[k - 5, column])
    x.long_change = gearing * (value - states[k - 12, column])
    x.level = gearing * (value - usual)
    x.release = int(value < RELEASED) - int(states[k - 4, column] < RELEASED)
    x.raw_change = value - states[k - 4, column]
    x.accel = accel
    x.accel_change = accel - states[k - 5, s.EGO_ACCEL]
    x.gearing = gearing - 0.8


@formula
def _follow(means: Array, index: int, value: float, dt: float) -> None:
    means[index] += (value - means[index]) * min(dt / means[_TIME], 1.0)


@formula
def _learn(learned: Array, cue: Record, states: Array, end: int, x: Record) -> None:
    """From the outcomes that end in row `end`."""
    means, dt = learned[-1, 0], max(states[s.ORIGIN, s.SPEED_PERIOD], s.DT)
    for number, span in enumerate(_HORIZON_STEPS):
        k = end - span
        usable = states[k, s.SAMPLED] and states[k, cue.known] and states[k - 12, cue.known]
        if not usable or states[k, s.EGO_SPEED] < _ROLLING:
            continue
        _describe(states, k, cue.value, means[_MEAN], x)
        accel = (states[end, s.EGO_SPEED] - states[k, s.EGO_SPEED]) / (span * s.DT)
        kept = 1.0 - dt / _MEMORY
        online_regression.learn(learned[number], x.vector, accel, 1.0, dt / s.DT, kept, _RIDGE)
        if number == 0:
            change = min(max(accel - states[k - 3, s.EGO_ACCEL], -1.0), 1.0)
            means[_TIME] = min(means[_TIME] + dt, _TRUST_MEMORY)
            _follow(means, _PRODUCT, x.change * change, dt)
            _follow(means, _CUE_POWER, x.change**2, dt)
            _follow(means, _ACCEL_POWER, change**2, dt)
            _follow(means, _SQUARE, states[k, cue.value] ** 2, dt)
            _follow(means, _MEAN, states[k, cue.value], dt)


@formula
def _announce(learned: Array, cue: Record, states: Array, x: Record) -> None:
    now, means = states[s.ORIGIN], learned[-1, 0]
    _describe(states, s.ORIGIN, cue.value, means[_MEAN], x)
    both = sqrt((means[_CUE_POWER] + 1e-5) * (means[_ACCEL_POWER] + 1e-3))
    correlation = means[_PRODUCT] / both * means[_TIME] / (means[_TIME] + 5.0)
    trust = ramp(abs(correlation), one_at=_TELLING, zero_at=_CHANCE)
    now[cue.trust], now[cue.scale] = copysign(trust, correlation), sqrt(means[_SQUARE] + 0.002)
    for number, column in enumerate((cue.push, cue.long_push)):
        push = online_regression.predict(learned[number], x.vector) - x.accel
        now[column] = trust * min(max(push, -3.0), 3.0)


@jit
def _update(learned: Array, states: Array, steps: int) -> None:
    room = np.empty(1, _REGRESSORS)
    for number in range(len(CUES)):
        cue = CUES[number]
        if states[s.ORIGIN, cue.known]:
            for end in range(s.ORIGIN + 1 - steps, s.ORIGIN + 1):
                _learn(learned[number], cue, states, end, room[0])
            if states[s.ORIGIN - 12, cue.known]:
                _announce(learned[number], cue, states, room[0])
