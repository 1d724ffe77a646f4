"""The 90 % band: a width fitted to the situation, then rescaled online by how often it missed."""

from __future__ import annotations

import math

import numpy as np

from speedcast.compiled import dot, jit
from speedcast.prediction import pending
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.running_statistics import headway

MISS_RATE = 0.1
REGRESSORS = 14
WEIGHTS_SHAPE = (s.SECONDS, 2, REGRESSORS)
"""Horizon, side (lower, upper) and regressor: the log of a width is linear in the regressors."""

_RESCALE_RATE = 0.01
_MOST_LOG_SCALE = 1.5
_NARROWEST, _WIDEST = 0.01, 30.0
_ERROR_MEMORY = 300.0
# A parked car is always inside its band and teaches nothing about a moving one.
_PARKED_SPEED = 0.05
_LOG_SCALE, _ERROR, _ERROR_COUNT = range(3)


def plain_weights() -> Array:
    """For a model that was never calibrated: 0.3 m/s per second of horizon."""
    weights = np.zeros(WEIGHTS_SHAPE)
    weights[:, :, 0] = np.log(0.3 * np.arange(1, s.SECONDS + 1))[:, None]
    return weights


@jit
def describe(states: Array, regressors: Array) -> None:
    """Write what bears on the uncertainty of the rollout in `states`."""
    now = states[s.ORIGIN]
    speed, lead = now[s.EGO_SPEED], now[s.HAS_LEAD]
    roughness = 0.0
    for k in range(s.ORIGIN - 45, s.ORIGIN + 1, 5):
        roughness += abs(states[k, s.EGO_ACCEL] - states[k - 5, s.EGO_ACCEL]) / 10
    # Averages over a few seconds of driving are not to be trusted yet.
    unknown = 0.3 / (1.0 + now[s.AGE] / 2)
    change = states[s.ORIGIN + 25, s.EGO_SPEED] - speed
    regressors[0] = 1.0
    regressors[1] = math.log(0.15 + abs(now[s.EGO_ACCEL])) + 1.0
    regressors[2] = math.tanh(now[s.EGO_ACCEL])
    regressors[3] = math.log(0.05 + unknown + roughness) + 1.5
    regressors[4] = math.log(0.05 + unknown + now[s.RECENT_ACTIVITY]) + 1.0
    regressors[5] = math.log(0.05 + unknown + now[s.USUAL_ACTIVITY]) + 1.0
    regressors[6] = math.log(0.5 + abs(change))
    regressors[7] = math.tanh(change / 2)
    regressors[8] = math.log(min(speed, 35.0) + 5.0) - 3.0
    regressors[9] = 1.0 / (1.0 + speed)
    regressors[10] = math.tanh((speed - now[s.CRUISE_SPEED]) / 8)
    regressors[11] = lead / (1.0 + math.exp(2 * headway(now) - 1))
    regressors[12] = lead * math.tanh(abs(now[s.LEAD_SPEED] - speed) / 3)
    regressors[13] = math.tanh(abs(now[s.LEAD_ACCEL]))


@jit
def _score(speed: float, tick: int, ticks: Array, issued: Array, learned: Array) -> None:
    for h in range(s.SECONDS):
        entry = pending.matured(ticks, tick, h)
        if entry < 0 or max(speed, issued[entry, h, 1]) < _PARKED_SPEED:
            continue
        missed = not issued[entry, h, 0] <= speed <= issued[entry, h, 2]
        log_scale = learned[_LOG_SCALE, h] + _RESCALE_RATE * (missed - MISS_RATE)
        learned[_LOG_SCALE, h] = min(max(log_scale, -_MOST_LOG_SCALE), _MOST_LOG_SCALE)
        count = learned[_ERROR_COUNT, h] = min(learned[_ERROR_COUNT, h] + 1, _ERROR_MEMORY)
        learned[_ERROR, h] += (abs(speed - issued[entry, h, 1]) - learned[_ERROR, h]) / count


@jit
def _draw(
    states: Array,
    tick: int,
    weights: Array,
    ticks: Array,
    issued: Array,
    learned: Array,
    band: Array,
) -> None:
    _score(states[s.ORIGIN, s.EGO_SPEED], tick, ticks, issued, learned)
    regressors = np.empty(REGRESSORS)
    describe(states, regressors)
    entry = pending.claim(ticks, tick)
    for side in range(2):
        band[side, 0] = states[s.ORIGIN, s.EGO_SPEED]
        before = 0.0
        for h in range(s.SECONDS):
            width = math.exp(dot(weights[h, side], regressors) + learned[_LOG_SCALE, h])
            width = min(max(width, _NARROWEST), _WIDEST)
            for step in range(1, s.STEPS_PER_SECOND + 1):
                k = h * s.STEPS_PER_SECOND + step
                speed = states[s.ORIGIN + k, s.EGO_SPEED]
                reach = before + (width - before) * step / s.STEPS_PER_SECOND
                band[side, k] = speed + reach if side else max(speed - reach, 0.0)
            issued[entry, h, 1], issued[entry, h, 2 * side] = speed, band[side, k]
            before = width


class Bands:
    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._ticks = pending.empty_ticks()
        self._issued = np.zeros((pending.ENTRIES, s.SECONDS, 3))
        self.learned = np.zeros((3, s.SECONDS))

    def around(self, states: Array, tick: int) -> Array:
        """Score the earlier bands that end now; return this one's lower and upper edges."""
        band = np.empty((2, s.STEPS + 1))
        _draw(states, tick, self._weights, self._ticks, self._issued, self.learned, band)
        return band

    @property
    def running_error(self) -> Array:
        return np.where(self.learned[_ERROR_COUNT] > 0, self.learned[_ERROR], np.nan)
