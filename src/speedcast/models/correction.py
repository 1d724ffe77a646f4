"""An online linear correction to a forecast, learned as each horizon's outcome arrives.

For each horizon this is a ridge regression of the forecast's error on a few cues, with
forgetting. It is kept as sums (the information form), where recursive least squares keeps their
inverse: sums only fade when driving is uneventful, so the correction falls back to zero, where an
inverse would wind up. Samples are weighed by one over their error, which makes the loss absolute
rather than squared and lets no single event dominate.
"""

from __future__ import annotations

import numpy as np

from speedcast.core import ledger
from speedcast.core import state as s
from speedcast.core.compiled import dot, vector_kernel
from speedcast.core.samples import Array

CUES = 12
_PARKED_SPEED = 0.05


def empty_sums() -> Array:
    """For each horizon: the cues' products with each other, with the error, then the weights."""
    return np.zeros((s.SECONDS, CUES + 2, CUES))


def empty_records() -> Array:
    """For each ledger entry and horizon: the cues, the uncorrected speed, the origin's speed."""
    return np.zeros((ledger.ENTRIES, s.SECONDS, CUES + 2))


@vector_kernel
def learn(
    speed: float, slot: int, slots: Array, records: Array, sums: Array, ridge: Array, memory: float
) -> None:
    kept = 1.0 - s.DT / memory
    for h in range(s.SECONDS):
        entry = ledger.matured(slots, slot, h)
        if entry < 0 or max(speed, records[entry, h, CUES + 1]) < _PARKED_SPEED:
            continue
        cues, weights = records[entry, h, :CUES], sums[h, CUES + 1]
        error = speed - records[entry, h, CUES]
        trust = 1.0 / max(abs(error - dot(weights, cues)) / (h + 1), 0.05)
        for i in range(CUES):
            for j in range(CUES):
                sums[h, i, j] = kept * sums[h, i, j] + trust * cues[i] * cues[j]
            sums[h, CUES, i] = kept * sums[h, CUES, i] + trust * cues[i] * error
        # The solution moves slowly, so one Gauss-Seidel sweep a step keeps up with it.
        for i in range(CUES):
            excess = sums[h, CUES, i] - dot(sums[h, i], weights) - ridge[h, i] * weights[i]
            weights[i] += excess / (sums[h, i, i] + ridge[h, i])
