"""What the accelerator pedal means in this car, learned while driving.

The same travel is a gentle pull in one car and a launch in another, some cars brake when it is
released, and under cruise control it rests. So models never see the pedal as it comes. They see the
acceleration that it has lately been found to announce, and how well it announces anything.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from speedcast.compiled import Record, formula, jit, named_vector
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s

_KNOWN, _PEDAL = s.HELD["accel_pedal"]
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
_PRODUCT, _PEDAL_POWER, _ACCEL_POWER, _SQUARE, _MEAN, _TIME = range(6)
_ROLLING = 1.0  # m/s. Below it the clutch and the brakes decide.


def new() -> Array:
    """A regression for each horizon, then a few running means in the first row of one more."""
    return online_regression.empty(len(_HORIZON_STEPS) + 1, regressors=len(_RIDGES))


@formula
def _describe(states: Array, k: int, usual: float, x: Record) -> None:
    pedal, accel = states[k, _PEDAL], states[k, s.EGO_ACCEL]
    # The same torque does less at speed, in a higher gear.
    gearing = 20.0 / (states[k, s.EGO_SPEED] + 10.0)
    x.short_change = gearing * (pedal - states[k - 2, _PEDAL])
    x.change = gearing * (pedal - states[k - 5, _PEDAL])
    x.long_change = gearing * (pedal - states[k - 12, _PEDAL])
    x.level = gearing * (pedal - usual)
    x.release = int(pedal < RELEASED) - int(states[k - 4, _PEDAL] < RELEASED)
    x.raw_change = pedal - states[k - 4, _PEDAL]
    x.accel = accel
    x.accel_change = accel - states[k - 5, s.EGO_ACCEL]
    x.gearing = gearing - 0.8


@formula
def _usable(states: Array, k: int) -> bool:
    return bool(states[k, _KNOWN] and states[k - 12, _KNOWN])


@formula
def _follow(means: Array, index: int, value: float, dt: float) -> None:
    means[index] += (value - means[index]) * min(dt / means[_TIME], 1.0)


@jit
def update(learned: Array, states: Array, steps: int) -> None:
    """Learn from the last `steps` rows, and write the pedal's columns of the newest."""
    now, means, room = states[s.ORIGIN], learned[-1, 0], np.empty(1, _REGRESSORS)
    if not now[_KNOWN]:
        return
    x = room[0]
    dt = max(now[s.SPEED_PERIOD], s.DT)
    for end in range(s.ORIGIN + 1 - steps, s.ORIGIN + 1):
        for number, span in enumerate(_HORIZON_STEPS):
            k = end - span
            if not (states[k, s.SAMPLED] and _usable(states, k)):
                continue
            if states[k, s.EGO_SPEED] < _ROLLING:
                continue
            _describe(states, k, means[_MEAN], x)
            accel = (states[end, s.EGO_SPEED] - states[k, s.EGO_SPEED]) / (span * s.DT)
            kept = 1.0 - dt / _MEMORY
            online_regression.learn(learned[number], x.vector, accel, 1.0, dt / s.DT, kept, _RIDGE)
            if number == 0:
                change = min(max(accel - states[k - 3, s.EGO_ACCEL], -1.0), 1.0)
                means[_TIME] = min(means[_TIME] + dt, _TRUST_MEMORY)
                _follow(means, _PRODUCT, x.change * change, dt)
                _follow(means, _PEDAL_POWER, x.change**2, dt)
                _follow(means, _ACCEL_POWER, change**2, dt)
                _follow(means, _SQUARE, states[k, _PEDAL] ** 2, dt)
                _follow(means, _MEAN, states[k, _PEDAL], dt)
    if not _usable(states, s.ORIGIN):
        return
    _describe(states, s.ORIGIN, means[_MEAN], x)
    both = sqrt((means[_PEDAL_POWER] + 1e-5) * (means[_ACCEL_POWER] + 1e-3))
    correlation = means[_PRODUCT] / both * means[_TIME] / (means[_TIME] + 5.0)
    trust = now[s.PEDAL_TRUST] = min(max((correlation - 0.1) / 0.2, 0.0), 1.0)
    now[s.PEDAL_SCALE] = sqrt(means[_SQUARE] + 0.002)
    for number, column in enumerate((s.PEDAL_PUSH, s.PEDAL_LONG_PUSH)):
        push = online_regression.predict(learned[number], x.vector) - x.accel
        now[column] = trust * min(max(push, -3.0), 3.0)
