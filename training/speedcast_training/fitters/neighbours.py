"""Fits `knn` and `frnn`: keeps samples, and picks the count or radius by rollout error."""

from __future__ import annotations

import warnings

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from sklearn.neighbors import KNeighborsRegressor, RadiusNeighborsRegressor

from speedcast.models import neighbours
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast_training.fitters import rollouts
from speedcast_training.job import HELD_OUT, Job, RegressionSettings


class Settings(RegressionSettings):
    samples: PositiveInt = 6000
    counts: list[PositiveInt] = Field([10, 25, 60], min_length=1)
    """`frnn` falls back on the first of these where its radius is empty."""
    radii: list[PositiveFloat] = Field([0.25, 0.5, 1.0], min_length=1)
    """In standard deviations of the inputs."""


def _reference(file: ModelFile, points: Array) -> Array:
    data, radius = (file.arrays["samples"], file.arrays["outputs"]), file.settings["radius"]
    nearest: Array = KNeighborsRegressor(file.settings["count"]).fit(*data).predict(points)
    if not radius:
        return nearest
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An empty radius gives NaN, which is replaced below.
        inside = RadiusNeighborsRegressor(radius).fit(*data).predict(points)
    return np.where(np.isnan(inside), nearest, inside)


def fit(job: Job, settings: Settings) -> ModelFile:
    fitted, held = job.dataset.split(HELD_OUT, job.rng)
    fitted, indices = fitted.thinned(settings.samples), input_indices(settings.input_list)
    inputs = fitted.inputs(indices)
    scales = inputs.std(axis=0) + 0.05
    arrays = {"scales": scales, "samples": inputs / scales, "outputs": fitted.outputs(job.output)}
    counts = [min(count, len(inputs)) for count in settings.counts]
    choices = [{"count": count, "radius": 0.0} for count in counts]
    if job.kind == "frnn":
        choices = [{"count": counts[0], "radius": radius} for radius in settings.radii]
    about = {"inputs": settings.input_list, "output": job.output}
    candidates = [
        ModelFile(job.kind, {**about, **choice}, arrays, lead=settings.lead, fitted_on=choice)
        for choice in choices
    ]
    file = candidates[rollouts.best_forecaster(candidates, held)]
    few = held.thinned(100).inputs(indices)
    errors = rollouts.regressed(file, neighbours.regress, few) - _reference(file, few / scales)
    # Equally near samples may be taken in either order, so a few answers may differ.
    job.check_export(np.median(np.abs(errors), keepdims=True), np.zeros(1))
    return file
