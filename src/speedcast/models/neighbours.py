"""Averages over stored samples: the k nearest (`knn`), or all within a radius (`frnn`)."""

from __future__ import annotations

from typing import Any

import numpy as np

from speedcast.compiled import formula, jit_simd
from speedcast.models.regression import Regression, rollout_of
from speedcast.models.spec import ModelFile
from speedcast.samples import Array


@jit_simd
def _average(point: Array, samples: Array, outputs: Array, count: int, radius: float) -> float:
    squares = np.zeros(len(outputs), np.float32)
    for i in range(len(point)):
        value = np.float32(point[i])
        for j in range(len(outputs)):
            squares[j] += (value - samples[i, j]) * (value - samples[i, j])
    if radius > 0.0:
        total = inside = 0.0
        for j in range(len(outputs)):
            weight = 1.0 if squares[j] <= radius * radius else 0.0
            total += weight * outputs[j]
            inside += weight
        if inside:
            return total / inside
    nearest, their_outputs = np.full(count, np.inf), np.zeros(count)
    worst, limit = 0, np.inf
    for j in range(len(outputs)):
        if squares[j] < limit:
            nearest[worst], their_outputs[worst] = squares[j], outputs[j]
            worst = int(nearest.argmax())
            limit = nearest[worst]
    return float(their_outputs.mean())


@formula
def regress(values: Array, parameters: Any) -> float:
    scales, samples, outputs, count, radius = parameters
    return _average(values / scales, samples, outputs, count, radius)


class Neighbours(Regression):
    """With a radius of 0, or nothing inside it, the `count` nearest samples are used."""

    rollout = staticmethod(rollout_of(regress))

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        outputs, size = file.array("outputs", None), len(self.inputs)
        count = file.setting("count", int)
        if not 0 < count <= len(outputs):
            raise file.damaged("it asks for more neighbours than it holds")
        self.parameters = (
            file.array("scales", size),
            np.ascontiguousarray(file.array("samples", len(outputs), size).T, np.float32),
            outputs,
            count,
            float(file.setting("radius", (int, float))),
        )
