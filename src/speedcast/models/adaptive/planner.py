"""The network that plans the next ten seconds at once, and the rollout that follows its plan."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Number, Record, formula, jit, simd_formula
from speedcast.models.features import FEATURE_RECORD
from speedcast.models.regression import Indices, pick_features, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import advance
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import nearness

# If the lead does not move as planned, the ego responds as an average driver does: per m/s of
# relative speed and per metre of gap, at a nearness of 1.
_SPEED_GAIN = 0.8  # 1/s
_GAP_GAIN = 0.06  # 1/s²


class Network(NamedTuple):
    """The last row of each layer is its bias."""

    inputs: Indices
    limits: Array
    first: Number
    second: Number
    last: Number
    # Room to work in.
    features: Record
    activations: Number
    changes: Array
    """The plan: the change in the ego's speed at 1 to 10 s, then the change in the lead's."""


def read_layers(file: ModelFile, prefix: str, inputs: int) -> tuple[Number, Number, Number]:
    """The three layers from so many inputs to the changes of a plan."""
    first = file.array(f"{prefix}first", inputs + 1, None)
    second = file.array(f"{prefix}second", first.shape[1] + 1, None)
    last = file.array(f"{prefix}last", second.shape[1] + 1, 2 * s.SECONDS)
    # They were fitted in single precision, and at half the size they stay in the CPU's cache.
    return first.astype(np.float32), second.astype(np.float32), last.astype(np.float32)


def read_network(file: ModelFile) -> Network:
    inputs, _ = read_signature(file)
    first, second, last = read_layers(file, "", len(inputs))
    widest = max(*first.shape, *last.shape)
    return Network(
        inputs,
        file.array("limits", 2, len(inputs)),
        first,
        second,
        last,
        np.zeros(1, FEATURE_RECORD),
        np.zeros((2, widest), np.float32),
        np.zeros(2 * s.SECONDS),
    )


@simd_formula
def layer(values: Number, weights: Number, result: Number, squash: bool) -> None:
    """The activation is SiLU."""
    count, units = weights.shape[0] - 1, weights.shape[1]
    for j in range(units):
        result[j] = weights[count, j]
    for i in range(count):
        value = values[i]
        if value != 0.0:  # As all the inputs from an absent signal are.
            for j in range(units):
                result[j] += weights[i, j] * value
    if squash:
        for j in range(units):
            result[j] /= np.float32(1.0) + math.exp(-result[j])


@formula
def forward(values: Number, first: Number, second: Number, last: Number, result: Number) -> None:
    """From the inputs in `values` to `result`. The last hidden layer is left in `values`."""
    layer(values, first, result, True)
    layer(result, second, values, True)
    layer(values, last, result, False)


@formula
def write_plan(states: Array, k: int, network: Network) -> None:
    values, hidden, limits = network.activations[0], network.activations[1], network.limits
    pick_features(states, k, network.inputs, network.features[0], values)
    # Beyond what it was fitted on, a network's slope is arbitrary.
    for i in range(len(network.inputs)):
        values[i] = min(max(values[i], limits[0, i]), limits[1, i])
    forward(values, network.first, network.second, network.last, hidden)
    for i in range(len(network.changes)):
        network.changes[i] = hidden[i]


@jit
def plan(states: Array, k: int, network: Network) -> Array:
    write_plan(states, k, network)
    return network.changes.copy()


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
