"""Weighted sums of kernel functions about fixed centres: `rbf`, `gp` and `krr`."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from speedcast.compiled import dot, formula, jit_simd
from speedcast.models.regression import Regression, rollout_of
from speedcast.models.spec import ModelFile
from speedcast.samples import Array

KERNELS = ("rbf", "exponential", "rational-quadratic", "mlp", "matern32", "matern52")
_RBF = KERNELS.index("rbf")
_EXPONENTIAL = KERNELS.index("exponential")
_RATIONAL_QUADRATIC = KERNELS.index("rational-quadratic")
_ARC_SINE = KERNELS.index("mlp")
_MATERN_32 = KERNELS.index("matern32")


@jit_simd
def similarities(point: Array, centres: Array, widths: Array, kind: int, shape: float) -> Array:
    """The kernel between a point and each centre; `centres` has a column for each.

    `shape` is the rational quadratic's power, or the arc sine's bias variance.
    """
    size, count = centres.shape
    result = np.zeros(count)
    if kind == _ARC_SINE:
        norms = np.zeros(count)
        for i in range(size):
            for j in range(count):
                result[j] += point[i] * centres[i, j]
                norms[j] += centres[i, j] * centres[i, j]
        own = dot(point, point) + shape + 1.0
        for j in range(count):
            cosine = (result[j] + shape) / math.sqrt(own * (norms[j] + shape + 1.0))
            result[j] = 2.0 / math.pi * math.asin(cosine)
        return result
    for i in range(size):
        for j in range(count):
            result[j] += (point[i] - centres[i, j]) ** 2
    for j in range(count):
        square = result[j] / (widths[j] * widths[j])
        if kind == _RBF:
            result[j] = math.exp(-0.5 * square)
        elif kind == _EXPONENTIAL:
            result[j] = math.exp(-math.sqrt(square))
        elif kind == _RATIONAL_QUADRATIC:
            result[j] = (1.0 + 0.5 * square) ** -shape
        elif kind == _MATERN_32:
            reach = math.sqrt(3.0 * square)
            result[j] = (1.0 + reach) * math.exp(-reach)
        else:
            reach = math.sqrt(5.0 * square)
            result[j] = (1.0 + reach + reach * reach / 3.0) * math.exp(-reach)
    return result


@formula
def regress(values: Array, parameters: Any) -> float:
    means, scales, centres, widths, kind, shape, weights, intercept = parameters
    near = similarities((values - means) / scales, centres, widths, kind, shape)
    return float(intercept + dot(weights, near))


class KernelExpansion(Regression):
    rollout = staticmethod(rollout_of(regress))

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        if file.setting("kernel", str) not in KERNELS:
            raise file.damaged(f"unknown kernel '{file.settings['kernel']}'")
        weights, size = file.array("weights", None), len(self.inputs)
        self.parameters = (
            file.array("means", size),
            file.array("scales", size),
            np.ascontiguousarray(file.array("centres", len(weights), size).T),
            file.array("widths", len(weights)),
            KERNELS.index(file.settings["kernel"]),
            float(file.setting("shape", (int, float))),
            weights,
            float(file.setting("intercept", (int, float))),
        )
