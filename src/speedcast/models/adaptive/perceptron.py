"""The perceptron with two hidden layers that each of `adaptive`'s three networks is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Number, formula, simd_formula
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s

PLAN_SIZE = 2 * s.SECONDS
"""A plan is the changes in the ego's speed at 1 to 10 s, and then those in the lead's."""
LEAD_CHANGES = s.SECONDS
"""Where the lead's begin."""


class Perceptron(NamedTuple):
    limits: Array
    """The least and the greatest value that each input had in training."""
    # A row for each of a layer's inputs, and then one for its bias.
    first: Number
    second: Number
    last: Number
    # Room to work in, as wide as the widest layer.
    inputs: Number
    outputs: Number


def read_perceptron(
    file: ModelFile, prefix: str, inputs: int, unlimited: int = 0, further: str = ""
) -> Perceptron:
    """From so many `inputs`, and `unlimited` more that are never clipped, to a plan.

    The array `further` is a second last layer, whose outputs follow the plan.
    """
    first = file.array(f"{prefix}first", inputs + unlimited + 1, None)
    second = file.array(f"{prefix}second", first.shape[1] + 1, None)
    last = file.array(f"{prefix}last", second.shape[1] + 1, PLAN_SIZE)
    if further:
        last = np.hstack([last, file.array(further, *last.shape)])
    # They were fitted in single precision, and at half the size they stay in the CPU's cache.
    layers = (layer.astype(np.float32) for layer in (first, second, last))
    room = np.zeros((2, max(*first.shape, *last.shape)), np.float32)
    return Perceptron(file.array(f"{prefix}limits", 2, inputs), *layers, *room)


@simd_formula
def _layer(values: Number, weights: Number, result: Number, is_hidden: bool) -> None:
    count, units = weights.shape[0] - 1, weights.shape[1]
    for j in range(units):
        result[j] = weights[count, j]
    for i in range(count):
        value = values[i]
        if value != 0.0:  # All the inputs from an absent signal are 0.
            for j in range(units):
                result[j] += weights[i, j] * value
    if is_hidden:
        for j in range(units):
            result[j] /= np.float32(1.0) + math.exp(-result[j])  # SiLU


@formula
def forward(network: Perceptron) -> None:
    """Write the `outputs` for the `inputs`, which are overwritten on the way."""
    inputs, outputs, limits = network.inputs, network.outputs, network.limits
    # Beyond what it was fitted on, a network's slope is arbitrary.
    for i in range(limits.shape[1]):
        inputs[i] = min(max(inputs[i], limits[0, i]), limits[1, i])
    _layer(inputs, network.first, outputs, True)
    _layer(outputs, network.second, inputs, True)
    _layer(inputs, network.last, outputs, False)
