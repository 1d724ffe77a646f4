"""Ridge regression with forgetting, one sample at a time.

It is kept as sums (the information form), where recursive least squares keeps their inverse. Sums
only fade when driving is uneventful, so the weights fall back to zero, where an inverse would wind
up. Samples are weighed by one over their error, which makes the loss absolute rather than squared
and lets no single event dominate.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import formula, simd_formula
from speedcast.samples import Array

WEIGHTS = -1
"""The row of the sums that holds the solution."""
_LEAST_ERROR = 0.05  # Of a usual error. A lucky hit must not outweigh all the rest.


def empty(*shape: int, regressors: int) -> Array:
    """The regressors' products with each other, a row of those with the target, and the weights."""
    return np.zeros((*shape, regressors + 2, regressors))


@formula
def predict(sums: Array, regressors: Array) -> float:
    total = 0.0
    for i in range(sums.shape[1]):
        total += sums[WEIGHTS, i] * regressors[i]
    return total


@simd_formula
def learn(
    sums: Array,
    regressors: Array,
    target: float,
    unit: float,
    weight: float,
    kept: float,
    ridge: Array,
) -> None:
    """`unit` is the size of a usual error, and `kept` the share of the past that stays."""
    count = sums.shape[1]
    targets, weights = count, count + 1  # The last two rows.
    error = target
    for i in range(count):
        error -= sums[weights, i] * regressors[i]
    weight /= max(abs(error) / unit, _LEAST_ERROR)
    for i in range(count):
        weighted = weight * regressors[i]
        if not (weighted or sums[i, i]):  # From a signal that this car does not have.
            continue
        sums[targets, i] = kept * sums[targets, i] + weighted * target
        # The solution moves slowly, so one Gauss-Seidel sweep a sample keeps up with it.
        excess = sums[targets, i] - ridge[i] * sums[weights, i]
        for j in range(count):
            product = kept * sums[i, j] + weighted * regressors[j]
            sums[i, j] = product
            excess -= product * sums[weights, j]
        sums[weights, i] += excess / (sums[i, i] + ridge[i])
