"""The network that plans the next ten seconds at once, and the rollout that follows its plan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from speedcast.compiled import Number, formula, jit, jit_simd
from speedcast.models.regression import Indices, gather
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import advance
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import nearness

# If the lead does not move as planned, the ego responds as an average driver does: per m/s of
# relative speed and per metre of gap, at a nearness of 1.
_SPEED_GAIN, _GAP_GAIN = 0.8, 0.06


def read_network(file: ModelFile, inputs: int) -> tuple[Any, ...]:
    first = file.array("first", inputs + 1, None)
    second = file.array("second", first.shape[1] + 1, None)
    last = file.array("last", second.shape[1] + 1, 2 * s.SECONDS)
    # They were fitted in single precision, and at half the size they stay in the CPU's cache.
    layers = (layer.astype(np.float32) for layer in (first, second, last))
    return file.array("limits", 2, inputs), *layers


@jit_simd
def _layer(values: Number, weights: Number, squash: bool) -> Array:
    """The last row of `weights` is the bias; the activation is SiLU."""
    result: Array = weights[-1].copy()
    for i in range(len(values)):
        value = values[i]
        if value != 0.0:  # As all the inputs from an absent signal are.
            for j in range(len(result)):
                result[j] += weights[i, j] * value
    if squash:
        for j in range(len(result)):
            result[j] /= np.float32(1.0) + math.exp(-result[j])
    return result


@jit
def plan(states: Array, k: int, inputs: Indices, network: Any) -> Array:
    """The change in the ego's speed at 1 to 10 s, then the change in the lead's."""
    limits, first, second, last = network
    values = np.empty(len(inputs), np.float32)
    gather(states, k, inputs, values)
    for i in range(len(values)):  # Beyond what it was fitted on, a network's slope is arbitrary.
        values[i] = min(max(values[i], limits[0, i]), limits[1, i])
    hidden = _layer(_layer(values, first, True), second, True)
    return _layer(hidden, last, False).astype(np.float64)


@formula
def _on_curve(changes: Array, first: int, slope: float, step: int) -> float:
    """The change `step` steps on, along a Hermite curve through the ten changes from `first`."""
    h, part = divmod(step - 1, s.STEPS_PER_SECOND)
    t, at = (part + 1) * s.DT, first + h
    start, end = changes[at - 1] if h else 0.0, changes[at]
    if h:
        slope = (end - (changes[at - 2] if h > 1 else 0.0)) / 2
    end_slope = (changes[at + 1] - start) / 2 if h < s.SECONDS - 1 else end - start
    bend = t * (1 - t) * ((1 - t) * slope - t * end_slope)
    return float(start + t * t * (3 - 2 * t) * (end - start) + bend)


@formula
def follow(states: Array, origin: int, steps: int, changes: Array, lead_mode: int) -> None:
    """Drive `steps` steps from row `origin` along the plan, with feedback from the lead."""
    now = states[origin]
    speed_surplus = gap_surplus = lead_surplus = 0.0
    for k in range(origin, origin + steps):
        step, row = k - origin + 1, states[k]
        heed = row[s.HAS_LEAD] * nearness(row[s.GAP])
        closing = lead_surplus - speed_surplus
        speed_surplus += heed * (_SPEED_GAIN * closing + _GAP_GAIN * gap_surplus) * s.DT
        gap_surplus += closing * s.DT
        speed = now[s.EGO_SPEED] + _on_curve(changes, 0, now[s.EGO_ACCEL], step) + speed_surplus
        lead_speed = now[s.LEAD_SPEED] + _on_curve(changes, s.SECONDS, now[s.LEAD_ACCEL], step)
        lead_accel = (lead_speed - row[s.LEAD_SPEED]) / s.DT
        advance(states, k, (speed - row[s.EGO_SPEED]) / s.DT, lead_accel, lead_mode, s.DT)
        lead_surplus = states[k + 1, s.LEAD_SPEED] - max(lead_speed, 0.0)
