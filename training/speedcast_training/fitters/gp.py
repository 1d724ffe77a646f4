"""Fits `gp`: a sparse Gaussian process in GPy, of which the mean is exported."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import GPy
import numpy as np
from pydantic import PositiveInt
from sklearn.cluster import MiniBatchKMeans

from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast_training.fitters.kernels import Fitted, KernelSettings, fit_best, make_kernel
from speedcast_training.job import Job


class Settings(KernelSettings):
    inducing_points: PositiveInt = 80
    tuning_samples: PositiveInt = 3000
    """The kernel's parameters are fitted on this many samples, the mean on all `samples`."""
    steps: PositiveInt = 40


def fit(job: Job, settings: Settings) -> ModelFile:
    def prepare(points: Array, outputs: Array) -> Callable[[str], Fitted]:
        count = min(settings.inducing_points, len(points) // 4)
        centres = (
            MiniBatchKMeans(count, n_init=1, random_state=job.seed).fit(points).cluster_centers_
        )
        few = slice(None, None, max(len(points) // settings.tuning_samples, 1))

        def fit_one(name: str) -> Fitted:
            kernel = make_kernel(name, points.shape[1], 5.0)
            process = GPy.models.SparseGPRegression(
                points[few], outputs[few, None], kernel, centres
            )
            process.inducing_inputs.fix()
            # Without a floor, nearly noiseless targets (speed, gap) make the fit singular.
            process.likelihood.variance = 0.1
            process.likelihood.variance.constrain_bounded(1e-6, 10.0, warning=False)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Overflows in line searches that are then undone.
                process.optimize(max_iters=settings.steps)
                process.set_XY(points, outputs[:, None])
            weights = np.array(process.posterior.woodbury_vector)[:, 0]
            return Fitted(process.kern, centres, weights, lambda x: process.predict(x)[0][:, 0])

        return fit_one

    return fit_best(job, settings, prepare)
