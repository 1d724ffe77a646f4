"""The 90 % band: a width fitted to the situation, then rescaled online by how often it missed."""

from __future__ import annotations

import math

import numpy as np

from speedcast.compiled import Record, array_formula, formula
from speedcast.prediction.pending import ENTRIES, PARKED_SPEED
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import headway

MISS_RATE = 0.1
REGRESSORS, LEAD2_REGRESSOR = 22, 15
WEIGHTS_SHAPE = (s.SECONDS, 2, REGRESSORS)
"""Horizon, side (lower, upper) and regressor: the log of a width is linear in the regressors."""
HINT_SHAPE = (3, s.SECONDS)
"""A model's own idea of the band: the lower and upper widths, then how much they count."""

_RESCALE_RATE = 0.01
_MOST_LOG_SCALE = 2.0
_NARROWEST, _WIDEST = 0.01, 30.0
_ERROR_MEMORY = 300.0
_LOG_SCALE, _ERROR, _ERROR_COUNT, _HINT_LOG_SCALE = range(4)
_LOWER, _SPEED, _UPPER, _HINT_SHARE = range(4)


def plain_weights() -> Array:
    """For a model that was never calibrated: 0.3 m/s per second of horizon."""
    weights = np.zeros(WEIGHTS_SHAPE)
    weights[:, :, 0] = np.log(0.3 * np.arange(1, s.SECONDS + 1))[:, None]
    return weights


def new_learned() -> Array:
    return np.zeros((4, s.SECONDS))


def new_issued() -> Array:
    return np.zeros((ENTRIES, s.SECONDS, 4))


def running_error(learned: Array) -> Array:
    return np.where(learned[_ERROR_COUNT] > 0, learned[_ERROR], np.nan)


@formula
def describe(states: Array, lead: float, regressors: Array) -> None:
    """Write what bears on the uncertainty of a rollout in which the lead counts `lead`, 0 to 1."""
    now = states[s.ORIGIN]
    speed = now[s.EGO_SPEED]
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
    regressors[13] = lead * math.tanh(abs(now[s.LEAD_ACCEL]))
    regressors[14] = lead
    regressors[LEAD2_REGRESSOR] = lead * now[s.LEAD2_TRUST]
    regressors[16] = now[s.PEDAL_TRUST]
    regressors[17] = min(now[s.SPEED_PERIOD], 1.2) - s.DT
    regressors[18] = math.log(1.0 + min(now[s.SPEED_NOISE], 0.5) / 0.05)
    regressors[19] = now[s.STANDING] / (now[s.STANDING] + 2.0)
    regressors[20] = now[s.STANDING] / (now[s.STANDING] + 60.0)
    regressors[21] = math.log(0.03 + 0.5 * unknown + now[s.UNSTEADINESS]) + 2.0


@formula
def learn(learned: Array, issued: Array, pending: Record) -> None:
    """Score the earlier bands whose outcomes have come in."""
    for i in range(pending.count):
        entry, h, speed = pending.entries[i], pending.horizons[i], pending.speeds[i]
        if max(speed, issued[entry, h, _SPEED]) < PARKED_SPEED:
            continue
        missed = not issued[entry, h, _LOWER] <= speed <= issued[entry, h, _UPPER]
        step = _RESCALE_RATE * pending.worth * (missed - MISS_RATE)
        hinted = issued[entry, h, _HINT_SHARE]
        for row, share in ((_LOG_SCALE, 1.0 - hinted), (_HINT_LOG_SCALE, hinted)):
            log_scale = learned[row, h] + share * step
            learned[row, h] = min(max(log_scale, -_MOST_LOG_SCALE), _MOST_LOG_SCALE)
        count = min(learned[_ERROR_COUNT, h] + pending.worth, _ERROR_MEMORY)
        error = abs(speed - issued[entry, h, _SPEED])
        learned[_ERROR, h] += (error - learned[_ERROR, h]) * pending.worth / count
        learned[_ERROR_COUNT, h] = count


@array_formula
def draw(
    states: Array, lead: float, weights: Array, hint: Array, learned: Array, reach: Array
) -> None:
    """Write how far the band reaches below and above the forecast at each step."""
    regressors = np.empty(REGRESSORS)
    describe(states, lead, regressors)
    for side in range(2):
        reach[side, 0] = before = 0.0
        for h in range(s.SECONDS):
            exponent = learned[_LOG_SCALE, h]
            for i in range(REGRESSORS):
                exponent += weights[h, side, i] * regressors[i]
            width = math.exp(min(exponent, 5.0))
            if hint[2, h] > 0.0:
                hinted = hint[side, h] * math.exp(learned[_HINT_LOG_SCALE, h])
                # One pass is enough to show what can happen, but not what cannot.
                share = min(1.6 * hint[2, h], 1.0) if hinted > width else hint[2, h]
                width += share * (hinted - width)
            width = min(max(width, _NARROWEST), _WIDEST)
            for step in range(1, s.STEPS_PER_SECOND + 1):
                share = step / s.STEPS_PER_SECOND
                reach[side, h * s.STEPS_PER_SECOND + step] = before + (width - before) * share
            before = width


@formula
def note(issued: Array, speeds: Array, band: Array, hint: Array) -> None:
    """Keep a band until its outcomes come in."""
    for h in range(s.SECONDS):
        k = (h + 1) * s.STEPS_PER_SECOND
        issued[h, _LOWER], issued[h, _UPPER] = band[0, k], band[1, k]
        issued[h, _SPEED], issued[h, _HINT_SHARE] = speeds[k], hint[2, h]
