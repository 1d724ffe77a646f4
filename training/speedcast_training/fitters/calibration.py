"""Fits a model's 90 % band to the errors that it makes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from speedcast.compiled import jit
from speedcast.models.spec import ModelFile
from speedcast.prediction import intervals
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import HORIZON_STEPS, Dataset
from speedcast_training.fitters import rollouts

_describe = jit(intervals.describe)
_TAIL = intervals.MISS_RATE / 2
# Origins 0.2 s apart share their errors, so the pull toward a plain width goes by time covered.
_SHRINKAGE_SECONDS = 10.0
_FEWEST_PAIRS = 100


def calibrated(file: ModelFile, dataset: Dataset, most: int, margin: float = 0.0) -> ModelFile:
    """The model with a band, and with its errors on this dataset among its scores."""
    sample = dataset.thinned(most)
    described, forecasts = (
        np.empty(len(sample), intervals.REGRESSOR_RECORD),
        np.empty((len(sample), s.SECONDS)),
    )
    for i, states in enumerate(rollouts.rolled(file, sample)):
        _describe(states, states[s.ORIGIN, s.HAS_LEAD], described[i])
        forecasts[i] = rollouts.speeds(states)
    regressors = np.ascontiguousarray(described["vector"])
    errors = sample.column(s.EGO_SPEED, HORIZON_STEPS) - forecasts
    shrinkage = _SHRINKAGE_SECONDS / (dataset.hours * 3600)
    weights = [
        [_fit_width(regressors, sign * errors[:, h], shrinkage) for sign in (-1, 1)]
        for h in range(s.SECONDS)
    ]
    band = np.array(weights)
    band[:, :, 0] += margin
    two_leads = np.flatnonzero(sample.column(s.LEAD2_TRUST) == 1)
    if len(two_leads) >= _FEWEST_PAIRS:
        narrowing = _narrowing_by_lead2(file, sample.select(two_leads), errors[two_leads])
        band[:, :, intervals.LEAD2_REGRESSOR] = narrowing[:, None]
    mae, held = np.abs(errors).mean(axis=0), np.abs(sample.changes(s.EGO_SPEED)).mean()
    score = {"mae": mae.round(4).tolist(), "ratio": round(float(mae.mean() / max(held, 1e-9)), 4)}
    return replace(file, arrays={**file.arrays, "band": band}, scores={"training data": score})


def _narrowing_by_lead2(file: ModelFile, sample: Dataset, errors: Array) -> Array:
    """The log of the errors with the second lead, over those without it at the same origins.

    The regression credits it with more, since drives that have one also have the better radars.
    """
    alone = np.array([rollouts.speeds(states) for states in rollouts.rolled(file, sample, False)])
    errors_alone = sample.column(s.EGO_SPEED, HORIZON_STEPS) - alone
    sizes = [np.abs(each).mean(axis=0) + 1e-3 for each in (errors, errors_alone)]
    return np.asarray(np.log(sizes[0] / sizes[1]))


def _fit_width(regressors: Array, excess: Array, shrinkage: float) -> Array:
    """Quantile regression: the weights whose width `excess` passes in one tail's share of cases."""
    unit = max(float(np.abs(excess).mean()), 0.01)
    scaled = excess / unit

    def loss(weights: Array) -> tuple[float, Array]:
        width = np.exp(np.minimum(regressors @ weights, 10.0))
        # The pinball loss, its corner rounded a little so that L-BFGS converges.
        over = scaled - width
        size = np.hypot(over, 0.05)
        value = np.mean(width + (over + size) / (2 * _TAIL))
        slope = regressors.T @ (width * (1 - (1 + over / size) / (2 * _TAIL))) / len(over)
        pulled = np.r_[0.0, weights[1:]]
        return value + 10 * shrinkage * pulled @ pulled, slope + 20 * shrinkage * pulled

    start = np.r_[0.7, np.zeros(intervals.REGRESSORS - 1)]
    weights: Array = minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-6).x
    weights[0] += np.log(unit)
    return weights
