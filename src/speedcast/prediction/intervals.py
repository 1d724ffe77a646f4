"""The 90 % band: a width fitted to the situation, then rescaled online by how often it missed."""

from __future__ import annotations

import math

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, named_vector, ramp
from speedcast.prediction.pending import ENTRIES, PARKED_SPEED
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import headway

MISS_RATE = 0.1  # The share of outcomes that lie outside a 90 % band.
BELOW, ABOVE = range(2)
"""The sides of a band."""
# Models store a weight for each of these, in this order, so new ones go last.
_NAMES = (
    *("constant", "accel_size", "accel_sign", "roughness", "recent_activity", "usual_activity"),
    *("change_size", "change_sign", "speed", "slowness", "speed_vs_cruise"),
    *("nearness", "closing", "lead_accel", "lead", "lead2", "pedal"),
    *("speed_period", "speed_noise", "stopped", "parked", "unsteadiness"),
)
REGRESSOR_RECORD = named_vector(_NAMES)
REGRESSORS = len(_NAMES)
LEAD2_REGRESSOR = _NAMES.index("lead2")
WEIGHTS_SHAPE = (s.SECONDS, 2, REGRESSORS)
"""Horizon, side (lower, upper) and regressor: the log of a width is linear in the regressors."""
HINT = np.dtype(
    [
        *((name, float, (2, s.SECONDS)) for name in ("log_scale", "widths")),
        ("weight", float, s.SECONDS),
    ]
)
"""A model's own idea of the band's lower and upper widths: a factor on the fitted ones, and then
other widths, with how much those count."""

_RESCALE_STEP = 0.01  # Per outcome, in log width: a wrong band is mended within minutes.
_MOST_LOG_SCALE = 2.0  # In either direction, which is a factor of about 7.
_MOST_LOG_WIDTH = 5.0  # Far beyond `_WIDEST`. It only keeps the width finite.
# One pass is enough to show what can happen, but not what cannot.
_WIDENING_GAIN = 1.6  # On the weight of a hint that is wider than the fitted band.
_COLLAPSED_LOG_SCALE = -1.5  # Real driving narrows no band this far.
_NARROWEST = 0.01  # m/s
_WIDEST = 30.0  # m/s
# A car that holds its speed hits any band. What that teaches is kept apart, and only for the drive.
_STEADY_RANGE = 1.0  # m/s from the recent mean. A cruise control keeps well within it.
_STEADY_FROM = 10.0  # s. Shorter spells are part of ordinary driving.
_STEADY_AT = 30.0  # s, from which all that is learned is the steady stretch's own.
# The misses that end a cruise are its own, so the easy hits that follow must not narrow the band.
_HOLD_OFF_TIME = 60.0  # s. By then a new set speed has become steady too.
_LEAST_CRUISE_SPEED = 17.0  # m/s. What follows a steady stretch in town is ordinary driving.
_ERROR_MEMORY = 300.0  # Ticks, which is a minute.
# The rows of what is learned, in their stored order. Each has a value for every horizon.
_LOG_SCALE, _ERROR, _ERROR_COUNT, _HINT_LOG_SCALE = range(4)
_PEDAL_TRUST = s.CONTROLS["accel_pedal"].trust

BAND = np.dtype(
    [
        ("weights", float, WEIGHTS_SHAPE),
        ("learned", float, (4, s.SECONDS)),
        ("steady_log_scale", float, s.SECONDS),  # On top of what is in `learned`.
        *floats("steady_time"),  # s for which the speed has been steady.
        *floats("hold_off"),  # s that are left of `_HOLD_OFF_TIME`, since a cruise ended.
        # What was issued, until its outcome comes in.
        *((name, float, (ENTRIES, s.SECONDS)) for name in ("lower", "speed", "upper", "hinted")),
        ("steadiness", float, ENTRIES),
        ("regressors", REGRESSOR_RECORD),
    ]
)


def plain_weights() -> Array:
    """For a model that was never calibrated: 0.3 m/s per second of horizon."""
    weights = np.zeros(WEIGHTS_SHAPE)
    weights[:, :, 0] = np.log(0.3 * np.arange(1, s.SECONDS + 1))[:, None]
    return weights


def new_learned() -> Array:
    return np.zeros((4, s.SECONDS))


def forget_collapse(learned: Array) -> None:
    """Earlier releases saved a band that a steady stretch had narrowed to nothing."""
    for row in (_LOG_SCALE, _HINT_LOG_SCALE):
        if learned[row].min() < _COLLAPSED_LOG_SCALE:
            learned[row] = 0.0


def running_error(learned: Array) -> Array:
    return np.where(learned[_ERROR_COUNT] > 0, learned[_ERROR], np.nan)


@formula
def describe(states: Array, lead: float, x: Record) -> None:
    """Write what bears on the uncertainty of a rollout in which the lead counts `lead`, 0 to 1.

    The constants only centre each regressor and scale it to about 1; models depend on them.
    """
    now = states[s.ORIGIN]
    speed = now[s.EGO_SPEED]
    roughness = 0.0  # The mean change of acceleration in each of the last ten seconds.
    for k in range(s.STEPS_PER_SECOND, s.ORIGIN + 1, s.STEPS_PER_SECOND):
        roughness += abs(states[k, s.EGO_ACCEL] - states[k - s.STEPS_PER_SECOND, s.EGO_ACCEL]) / 10
    # Averages over a few seconds of driving are not to be trusted yet.
    unknown = 0.3 / (1.0 + now[s.AGE] / 2)
    change = states[s.ORIGIN + 5 * s.STEPS_PER_SECOND, s.EGO_SPEED] - speed
    x.constant = 1.0
    x.accel_size = math.log(0.15 + abs(now[s.EGO_ACCEL])) + 1.0
    x.accel_sign = math.tanh(now[s.EGO_ACCEL])
    x.roughness = math.log(0.05 + unknown + roughness) + 1.5
    x.recent_activity = math.log(0.05 + unknown + now[s.RECENT_ACTIVITY]) + 1.0
    x.usual_activity = math.log(0.05 + unknown + now[s.USUAL_ACTIVITY]) + 1.0
    x.change_size = math.log(0.5 + abs(change))
    x.change_sign = math.tanh(change / 2)
    x.speed = math.log(min(speed, 35.0) + 5.0) - 3.0
    x.slowness = 1.0 / (1.0 + speed)
    x.speed_vs_cruise = math.tanh((speed - now[s.CRUISE_SPEED]) / 8)
    x.nearness = lead / (1.0 + math.exp(2 * headway(now) - 1))
    x.closing = lead * math.tanh(abs(now[s.LEAD_SPEED] - speed) / 3)
    x.lead_accel = lead * math.tanh(abs(now[s.LEAD_ACCEL]))
    x.lead = lead
    x.lead2 = lead * now[s.LEAD2_TRUST]
    x.pedal = max(now[_PEDAL_TRUST], 0.0)
    x.speed_period = min(now[s.SPEED_PERIOD], 1.2) - s.DT
    x.speed_noise = math.log(1.0 + min(now[s.SPEED_NOISE], 0.5) / 0.05)
    x.stopped = now[s.STANDING] / (now[s.STANDING] + 2.0)
    x.parked = now[s.STANDING] / (now[s.STANDING] + 60.0)
    x.unsteadiness = math.log(0.03 + 0.5 * unknown + now[s.UNSTEADINESS]) + 2.0


@formula
def update_steadiness(band: Record, pending: Record, now: Array) -> None:
    """Call this at each tick, with the present row of state."""
    if pending.issued == 1:  # Another drive begins.
        band.steady_time = band.hold_off = 0.0
        for h in range(s.SECONDS):
            band.steady_log_scale[h] = 0.0
    elif abs(now[s.EGO_SPEED] - now[s.RECENT_SPEED]) < _STEADY_RANGE:
        band.steady_time += pending.sample_weight * s.DT
    else:
        band.steady_time = 0.0
    band.hold_off = max(band.hold_off - pending.sample_weight * s.DT, 0.0)
    if band.steady_time >= _STEADY_AT and now[s.EGO_SPEED] > _LEAST_CRUISE_SPEED:
        band.hold_off = _HOLD_OFF_TIME


@formula
def _steadiness(band: Record) -> float:
    return ramp(band.steady_time, one_at=_STEADY_AT, zero_at=_STEADY_FROM)


@formula
def excess_miss(lower: float, speed: float, upper: float) -> float:
    """1 for a miss and 0 for a hit, less the share of misses that a right band has."""
    return -MISS_RATE if lower <= speed <= upper else 1.0 - MISS_RATE


@formula
def _rescaled(log_scale: float, step: float, ease: float) -> float:
    """As far as the driving is easy, from 0 to 1, a hit narrows nothing below its fitted width."""
    if step < 0.0 and log_scale <= 0.0:
        step *= 1.0 - ease
    return float(min(max(log_scale + step, -_MOST_LOG_SCALE), _MOST_LOG_SCALE))


@formula
def _rescale(band: Record, entry: int, h: int, step: float) -> None:
    """Share a `step` in log width among the hint, the steady stretch and the lasting scale."""
    learned, steadiness = band.learned, band.steadiness[entry]
    ease = 1.0 if band.hold_off > 0.0 else 0.0
    hint_step = band.hinted[entry, h] * step
    steady_step = steadiness * (step - hint_step)
    lasting_step = step - hint_step - steady_step
    band.steady_log_scale[h] = _rescaled(band.steady_log_scale[h], steady_step, 0.0)
    learned[_LOG_SCALE, h] = _rescaled(learned[_LOG_SCALE, h], lasting_step, ease)
    # A car is often steady just before a light, and the hint is there for those misses.
    hint_ease = max(ease, steadiness)
    learned[_HINT_LOG_SCALE, h] = _rescaled(learned[_HINT_LOG_SCALE, h], hint_step, hint_ease)


@formula
def learn(band: Record, pending: Record) -> None:
    """Rescale the band, and update the running error, by the outcomes that have come in."""
    learned, ticks = band.learned, pending.sample_weight
    for i in range(pending.count):
        entry, h, speed = pending.entries[i], pending.horizons[i], pending.speeds[i]
        if max(speed, band.speed[entry, h]) < PARKED_SPEED:
            continue
        excess = excess_miss(band.lower[entry, h], speed, band.upper[entry, h])
        _rescale(band, entry, h, _RESCALE_STEP * ticks * excess)
        count = learned[_ERROR_COUNT, h] = min(learned[_ERROR_COUNT, h] + ticks, _ERROR_MEMORY)
        error = abs(speed - band.speed[entry, h])
        learned[_ERROR, h] = blend(learned[_ERROR, h], error, ticks / count)


@formula
def _width(band: Record, hint: Record, side: int, h: int) -> float:
    """From the `regressors`, by the fitted weights, the learned scales and the model's hint."""
    log_width = band.learned[_LOG_SCALE, h] + hint.log_scale[side, h]
    log_width += _steadiness(band) * band.steady_log_scale[h]
    for i in range(REGRESSORS):
        log_width += band.weights[h, side, i] * band.regressors.vector[i]
    width = math.exp(min(log_width, _MOST_LOG_WIDTH))
    if hint.weight[h] > 0.0:
        hinted = hint.widths[side, h] * math.exp(band.learned[_HINT_LOG_SCALE, h])
        share = min(_WIDENING_GAIN * hint.weight[h], 1.0) if hinted > width else hint.weight[h]
        width = blend(width, hinted, share)
    return min(max(width, _NARROWEST), _WIDEST)


@formula
def write_reach(band: Record, states: Array, lead: float, hint: Record, reach: Array) -> None:
    """Write how far the band reaches below and above the forecast at each step."""
    describe(states, lead, band.regressors)
    for side in (BELOW, ABOVE):
        reach[side, 0] = before = 0.0
        for h in range(s.SECONDS):
            width = _width(band, hint, side, h)
            for step in range(1, s.STEPS_PER_SECOND + 1):
                share = step / s.STEPS_PER_SECOND
                reach[side, h * s.STEPS_PER_SECOND + step] = blend(before, width, share)
            before = width


@formula
def note(band: Record, entry: int, speeds: Array, edges: Array, hint: Record) -> None:
    """Keep a band until its outcomes come in."""
    band.steadiness[entry] = _steadiness(band)
    for h in range(s.SECONDS):
        k = (h + 1) * s.STEPS_PER_SECOND
        band.lower[entry, h], band.upper[entry, h] = edges[BELOW, k], edges[ABOVE, k]
        band.speed[entry, h] = speeds[k]
        band.hinted[entry, h] = hint.weight[h]
