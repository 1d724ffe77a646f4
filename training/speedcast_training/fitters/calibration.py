"""Fits a model's 90 % band to the errors that it makes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from speedcast.compiled import Record, jit
from speedcast.models.spec import ModelFile
from speedcast.prediction import intervals
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import HORIZON_STEPS, Dataset
from speedcast_training.fitters import rollouts

_TAIL = intervals.MISS_RATE / 2
# Origins 0.2 s apart share their errors, so the pull toward a plain width goes by time covered.
_SHRINKAGE_SECONDS = 10.0
_FACTOR_SHRINKAGE = 0.005  # The units of a hidden layer are many, and much alike.
_FEWEST_PAIRS = 100
_SIDES = np.array([-1.0, 1.0])


def calibrated(file: ModelFile, dataset: Dataset, most: int, margin: float = 0.0) -> ModelFile:
    """The model with a band, and with its errors on this dataset among its scores."""
    sample = dataset.thinned(most)
    regressors, errors = _described(file, sample)
    shrinkage = _SHRINKAGE_SECONDS / (dataset.hours * 3600)
    band = _fit_widths(regressors, errors[:, :, None] * _SIDES, shrinkage)
    band[:, :, 0] += margin
    two_leads = np.flatnonzero(sample.column(s.LEAD2_TRUST) == 1)
    if len(two_leads) >= _FEWEST_PAIRS:
        narrowing = _narrowing_by_lead2(file, sample.select(two_leads), errors[two_leads])
        band[:, :, intervals.LEAD2_REGRESSOR] = narrowing[:, None]
    mae, held = np.abs(errors).mean(axis=0), np.abs(sample.changes(s.EGO_SPEED)).mean()
    score = {"mae": mae.round(4).tolist(), "ratio": round(float(mae.mean() / max(held, 1e-9)), 4)}
    return replace(file, arrays={**file.arrays, "band": band}, scores={"training data": score})


def band_factors(file: ModelFile, sample: Dataset, inputs: Array, margin: float) -> Array:
    """A layer, with its bias last, from `inputs` to the log of a factor on each width."""
    regressors, errors = _described(file, sample)
    band = file.arrays.get("band", intervals.plain_weights())
    excess = errors[:, :, None] * _SIDES / np.exp(np.einsum("nr,hsr->nhs", regressors, band))
    weights = _fit_widths(np.c_[np.ones(len(inputs)), inputs], excess, _FACTOR_SHRINKAGE)
    weights[:, :, 0] += margin
    return np.roll(weights, -1, axis=2).T.reshape(-1, 2 * s.SECONDS)


@jit
def _describe(states: Array, described: Record, i: int) -> None:
    intervals.describe(states, states[s.ORIGIN, s.HAS_LEAD], described[i])


def _described(file: ModelFile, sample: Dataset) -> tuple[Array, Array]:
    """The band's regressors at each origin, and the outcomes less the forecasts."""
    described = np.empty(len(sample), intervals.REGRESSOR_RECORD)
    errors = sample.column(s.EGO_SPEED, HORIZON_STEPS)
    for i, states in enumerate(rollouts.rolled(file, sample)):
        _describe(states, described, i)
        errors[i] -= rollouts.speeds(states)
    return np.ascontiguousarray(described["vector"]), errors


def _fit_widths(regressors: Array, excess: Array, shrinkage: float) -> Array:
    """For each horizon and side."""
    fitted = [_fit_width(regressors, each, shrinkage) for each in excess.reshape(len(excess), -1).T]
    return np.reshape(fitted, (*excess.shape[1:], -1))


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

    start = np.r_[0.7, np.zeros(regressors.shape[1] - 1)]
    weights: Array = minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-6).x
    weights[0] += np.log(unit)
    return weights
