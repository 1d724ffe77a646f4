"""An online linear correction to a forecast, learned as each horizon's outcome arrives.

For each horizon this is a ridge regression of the forecast's error on a few regressors, with
forgetting. It is kept as sums (the information form), where recursive least squares keeps their
inverse: sums only fade when driving is uneventful, so the correction falls back to zero, where an
inverse would wind up. Samples are weighed by one over their error, which makes the loss absolute
rather than squared and lets no single event dominate.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import dot, jit_simd
from speedcast.prediction import pending
from speedcast.samples import Array
from speedcast.tracking import state as s

REGRESSORS = 11
PLANNED_SPEED, ORIGIN_SPEED, HAS_LEAD = range(REGRESSORS, REGRESSORS + 3)
_PRODUCTS_WITH_ERROR, WEIGHTS = range(REGRESSORS, REGRESSORS + 2)
_PARKED_SPEED = 0.05
# Open road comes in short stretches, each one long event: its samples say less than their number.
_WORTH_WITHOUT_LEAD = 0.25


def empty_sums() -> Array:
    """Without and with a lead, for each horizon: the regressors' products with each other
    and with the error, then the weights.
    """
    return np.zeros((2, s.SECONDS, REGRESSORS + 2, REGRESSORS))


def empty_records() -> Array:
    """For each pending forecast and horizon: the regressors, then the three named columns."""
    return np.zeros((pending.ENTRIES, s.SECONDS, REGRESSORS + 3))


@jit_simd
def learn(
    speed: float, tick: int, ticks: Array, records: Array, sums: Array, ridge: Array, memory: float
) -> None:
    kept = 1.0 - s.DT / memory
    for h in range(s.SECONDS):
        entry = pending.matured(ticks, tick, h)
        if entry < 0 or max(speed, records[entry, h, ORIGIN_SPEED]) < _PARKED_SPEED:
            continue
        has_lead = int(records[entry, h, HAS_LEAD])
        own = sums[has_lead, h]
        regressors, weights = records[entry, h, :REGRESSORS], own[WEIGHTS]
        error = speed - records[entry, h, PLANNED_SPEED]
        trust = 1.0 / max(abs(error - dot(weights, regressors)) / (h + 1), 0.05)
        trust *= 1.0 if has_lead else _WORTH_WITHOUT_LEAD
        for i in range(REGRESSORS):
            for j in range(REGRESSORS):
                own[i, j] = kept * own[i, j] + trust * regressors[i] * regressors[j]
            own[_PRODUCTS_WITH_ERROR, i] = (
                kept * own[_PRODUCTS_WITH_ERROR, i] + trust * regressors[i] * error
            )
        # The solution moves slowly, so one Gauss-Seidel sweep a step keeps up with it.
        for i in range(REGRESSORS):
            excess = own[_PRODUCTS_WITH_ERROR, i] - dot(own[i], weights) - ridge[h, i] * weights[i]
            weights[i] += excess / (own[i, i] + ridge[h, i])
