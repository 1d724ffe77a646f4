"""Fits `krr`: scikit-learn's kernel ridge, on the means of cells (k-means clusters) of the data.

Cells keep the cost of a forecast fixed however long the drives are, and no raw sample is stored.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from sklearn.cluster import MiniBatchKMeans
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import KFold

from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast_training.fitters.kernels import Fitted, KernelSettings, fit_best, make_kernel
from speedcast_training.job import Job

_FOLDS = 5


class Settings(KernelSettings):
    cells: PositiveInt = 250
    lengths: list[PositiveFloat] = Field([3.0, 10.0, 30.0], min_length=1)
    alphas: list[PositiveFloat] = Field([0.001, 0.03, 1.0, 30.0], min_length=1)


def _cells(labels: Any, points: Array, outputs: Array) -> tuple[Array, Array, Array]:
    """Each cell's mean point, mean output and number of samples."""
    _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(labels, column) / counts for column in points.T])
    return means, np.bincount(labels, outputs) / counts, counts.astype(float)


def _solve(kernel: Any, alpha: float, centres: Array, outputs: Array, counts: Array) -> Fitted:
    ridge = KernelRidge(alpha=alpha, kernel="precomputed").fit(kernel.K(centres), outputs, counts)
    return Fitted(kernel, centres, ridge.dual_coef_, lambda x: ridge.predict(kernel.K(x, centres)))


def fit(job: Job, settings: Settings) -> ModelFile:
    def prepare(points: Array, outputs: Array) -> Callable[[str], Fitted]:
        count = min(settings.cells, len(points) // 4)
        labels = MiniBatchKMeans(count, n_init=1, random_state=job.seed).fit_predict(points)
        folds = [
            (_cells(labels[kept], points[kept], outputs[kept]), held[:: len(held) // 1000 + 1])
            for kept, held in KFold(_FOLDS).split(points)
        ]

        def error(kernel: Any, alpha: float) -> float:
            errors = [
                np.mean((_solve(kernel, alpha, *cells).predict(points[held]) - outputs[held]) ** 2)
                for cells, held in folds
            ]
            return float(np.mean(errors))

        def fit_one(name: str) -> Fitted:
            kernels = [make_kernel(name, points.shape[1], length) for length in settings.lengths]
            best = min(product(kernels, settings.alphas), key=lambda pair: error(*pair))
            return _solve(*best, *_cells(labels, points, outputs))

        return fit_one

    return fit_best(job, settings, prepare)
