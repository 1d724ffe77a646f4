"""What all step-by-step learned models share: gathering inputs, and reading the output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from speedcast.compiled import Number, Record, formula, jit, jit_around
from speedcast.errors import suggestion
from speedcast.models.features import FEATURE_RECORD, FEATURES, write_features
from speedcast.models.spec import ModelFile
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import advance
from speedcast.samples import Array
from speedcast.tracking import state as s

Indices = NDArray[np.int64]
OUTPUTS = ("accel", "speed", "gap")
_SPEED_OUTPUT = OUTPUTS.index("speed")
_GAP_OUTPUT = OUTPUTS.index("gap")
LONGEST_DELAY = 8.0  # s. The states hold 10 s of past, and a model may warm up on 2 s of them.


def input_indices(inputs: Sequence[Sequence[Any]]) -> Indices:
    """[feature, delay in s] pairs as [feature number, delay in steps]. Raises ValueError."""
    for name, delay in inputs:
        if name not in FEATURES:
            raise ValueError(f"unknown feature '{name}'; {suggestion(str(name), FEATURES)}")
        if not 0 <= delay <= LONGEST_DELAY:
            raise ValueError(f"a delay of {delay} s is outside 0 to {LONGEST_DELAY} s")
    if not inputs:
        raise ValueError("there are no inputs")
    return np.array([(FEATURES.index(name), round(delay / s.DT)) for name, delay in inputs])


def read_signature(file: ModelFile) -> tuple[Indices, int]:
    """A model's inputs, and the number of its output among OUTPUTS."""
    try:
        inputs = input_indices(file.setting("inputs", list))
        return inputs, OUTPUTS.index(file.setting("output", str))
    except (ValueError, TypeError) as error:
        raise file.damaged(f"bad inputs or output: {error}") from error


@formula
def pick_features(states: Array, k: int, inputs: Indices, found: Record, values: Number) -> None:
    """Write a model's inputs at row `k` into `values`. `found` is room for the features."""
    delay = -1
    for i in range(len(inputs)):
        feature, its_delay = inputs[i, 0], inputs[i, 1]
        if its_delay != delay:
            delay = its_delay
            write_features(states[k - delay], found)
        values[i] = found.vector[feature]


@jit
def gather(states: Array, k: int, inputs: Indices, values: Number) -> None:
    room = np.empty(1, FEATURE_RECORD)
    pick_features(states, k, inputs, room[0], values)


@formula
def as_accel(row: Number, value: Number, output: int) -> Number:
    """The acceleration that brings about a predicted acceleration, next speed or next gap."""
    if output == _SPEED_OUTPUT:
        return (value - row[s.EGO_SPEED]) / s.DT
    if output == _GAP_OUTPUT:
        coasting = row[s.GAP] + (row[s.LEAD_SPEED] - row[s.EGO_SPEED]) * s.DT
        return row[s.HAS_LEAD] * 2.0 * (coasting - value) / s.DT**2
    return value


def rollout_of(regress: Callable[[Array, Any], float], warm_up: int = 0) -> Callable[..., None]:
    """The compiled rollout that drives with the formula `regress(values, parameters)`.

    A model with a memory first sees the last `warm_up` measured states.
    """

    def roll(states: Array, lead_mode: int, inputs: Indices, output: int, parameters: Any) -> None:
        values = np.empty(len(inputs))
        for k in range(s.ORIGIN - warm_up, len(states) - 1):
            gather(states, k, inputs, values)
            value = regress(values, parameters)
            if k >= s.ORIGIN:
                advance(states, k, as_accel(states[k], value, output), 0.0, lead_mode, s.DT)

    return jit_around(regress, roll)


class Regression(Model):
    """Subclasses give `rollout`, from `rollout_of`, and the tuple of `parameters` that it takes."""

    rollout: Callable[..., None]
    parameters: tuple[Any, ...]

    def __init__(self, file: ModelFile) -> None:
        self.inputs, self._output = read_signature(file)

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        self.rollout(states, lead_mode, self.inputs, self._output, self.parameters)
