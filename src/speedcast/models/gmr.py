"""Gaussian mixture regression whose components are the states of a hidden Markov model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from speedcast.compiled import dot, formula, jit_simd
from speedcast.models.regression import Regression, rollout_of
from speedcast.models.spec import ModelFile
from speedcast.samples import Array

# The forward recursion forgets its start within a few steps, so 2 s of past stand for all of it.
WARM_UP_STEPS = 10


@jit_simd
def _weigh(
    values: Array, whitening: Array, offsets: Array, log_norms: Array, moves: Array, weights: Array
) -> None:
    """One step of the forward recursion, in log space: far from the data every density is 0."""
    count, size = len(weights), len(values)
    white = offsets.copy()
    for i in range(size):
        for j in range(count * size):
            white[j] += whitening[i, j] * values[i]
    log_weights = log_norms.copy()
    for state in range(count):
        arriving = 1e-300
        for other in range(count):
            arriving += weights[other] * moves[other, state]
        distance = 0.0
        for j in range(state * size, (state + 1) * size):
            distance += white[j] * white[j]
        log_weights[state] += math.log(arriving) - 0.5 * distance
    best, total = log_weights.max(), 0.0
    for state in range(count):
        weights[state] = math.exp(log_weights[state] - best)
        total += weights[state]
    for state in range(count):
        weights[state] /= total


@formula
def regress(values: Array, parameters: Any) -> float:
    whitening, offsets, log_norms, moves, slopes, intercepts, weights = parameters
    _weigh(values, whitening, offsets, log_norms, moves, weights)
    total = 0.0
    for state in range(len(weights)):
        total += weights[state] * (intercepts[state] + dot(slopes[state], values))
    return total


def whiten(means: Array, covariances: Array) -> tuple[Array, Array, Array]:
    """`values @ whitening + offsets` lists each component's standardised distances in turn."""
    roots = np.linalg.inv(np.linalg.cholesky(covariances))
    whitening = np.ascontiguousarray(roots.reshape(-1, means.shape[1]).T)
    offsets = -np.einsum("kij,kj->ki", roots, means).ravel()
    return whitening, offsets, np.log(np.einsum("kii->ki", roots)).sum(axis=1)


class GaussianMixture(Regression):
    rollout = staticmethod(rollout_of(regress, WARM_UP_STEPS))

    def __init__(self, file: ModelFile) -> None:
        super().__init__(file)
        self._priors = file.array("priors", None)
        count, size = len(self._priors), len(self.inputs)
        means = file.array("means", count, size)
        try:
            whitened = whiten(means, file.array("covariances", count, size, size))
        except np.linalg.LinAlgError as error:
            raise file.damaged("a covariance is not positive definite") from error
        self._weights = self._priors.copy()
        self.parameters = (
            *whitened,
            file.array("transitions", count, count),
            file.array("slopes", count, size),
            file.array("intercepts", count),
            self._weights,
        )

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        self._weights[:] = self._priors
        super().roll(states, lead_mode, dt)
