"""What `gp` and `krr` share: GPy's six kernels, their export, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import GPy
import numpy as np
from pydantic import Field, PositiveInt

from speedcast.models import expansion
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast_training.fitters import rollouts
from speedcast_training.job import HELD_OUT, Job, RegressionSettings

KernelName = Literal["rbf", "exponential", "rational-quadratic", "mlp", "matern32", "matern52"]
_CLASSES = {
    "rbf": GPy.kern.RBF,
    "exponential": GPy.kern.Exponential,
    "rational-quadratic": GPy.kern.RatQuad,
    "matern32": GPy.kern.Matern32,
    "matern52": GPy.kern.Matern52,
}


class KernelSettings(RegressionSettings):
    kernels: list[KernelName] = Field(list(expansion.KERNELS), min_length=1)  # type: ignore[arg-type]
    samples: PositiveInt = 40000


class Fitted(NamedTuple):
    """On standardised data, `kernel.K(x, centres) @ weights` is what `predict` gives."""

    kernel: Any
    centres: Array
    weights: Array
    predict: Callable[[Array], Array]


def make_kernel(name: str, size: int, length: float) -> Any:
    if name == "mlp":
        return GPy.kern.MLP(size, weight_variance=np.full(size, length**-2), ARD=True)
    return _CLASSES[name](size, lengthscale=np.full(size, length), ARD=True)


def fit_best(
    job: Job, settings: KernelSettings, prepare: Callable[[Array, Array], Callable[[str], Fitted]]
) -> ModelFile:
    """Fit with each kernel, and keep the one whose rollouts are best on held-out driving."""
    fitted, held = job.dataset.split(HELD_OUT, job.rng)
    fitted = fitted.thinned(settings.samples)
    inputs, outputs = fitted.inputs(input_indices(settings.input_list)), fitted.outputs(job.output)
    means, scales = inputs.mean(axis=0), inputs.std(axis=0) + 0.05
    level, unit = float(outputs.mean()), float(outputs.std()) + 0.01
    points = (inputs - means) / scales
    fit_one, candidates = prepare(points, (outputs - level) / unit), []
    for name in job.progress(settings.kernels, "trying kernels"):
        kernel, centres, weights, predict = fit_one(name)
        if name == "mlp":
            lengths, shape = np.array(kernel.weight_variance) ** -0.5, kernel.bias_variance[0]
        else:
            lengths, shape = np.array(kernel.lengthscale), getattr(kernel, "power", [0.0])[0]
        arrays = {
            "means": means,
            "scales": scales * lengths,
            "centres": centres / lengths,
            "widths": np.ones(len(centres)),
            "weights": weights * kernel.variance[0] * unit,
        }
        about = {"inputs": settings.input_list, "output": job.output, "kernel": name}
        about |= {"shape": float(shape), "intercept": level}  # type: ignore[dict-item]
        file = ModelFile(job.kind, about, arrays, lead=settings.lead, fitted_on={"kernel": name})
        exported = rollouts.regressed(file, expansion.regress, inputs[:200])
        job.check_export(exported, predict(points[:200]) * unit + level, 1e-3)
        candidates.append(file)
    return candidates[rollouts.best_forecaster(candidates, held)]
