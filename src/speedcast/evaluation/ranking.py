"""Which model to use, and how sure that is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from speedcast.evaluation.scores import Score

RANGES = {"short": (1, 3), "long": (4, 10)}
"""Horizons in seconds, both ends included."""

_RESAMPLES = 2000  # Of the drives, for the bootstrap.
_ENDS = (2.5, 97.5)  # The percentiles of a 95 % interval.


def rank(scores: Mapping[str, Sequence[Score]], first: int, last: int) -> dict[str, Any]:
    """Order the models by MAE from `first` to `last` seconds, given their scores on each drive.

    The 95 % intervals resample whole drives, because forecasts within one are far from
    independent. A single drive gives none.
    """
    counts = np.array([[score.count for score in row] for row in scores.values()], dtype=float)
    errors, baseline_errors = np.array(
        [[score.error_sums(first, last) for score in row] for row in scores.values()]
    ).transpose(2, 0, 1)
    shared = counts.all(axis=0)
    resampled = shared.sum() > 1
    if shared.any():
        counts, errors, baseline_errors = (a[:, shared] for a in (counts, errors, baseline_errors))
    drives = counts.shape[1]
    draws = np.random.default_rng(0).multinomial(drives, np.full(drives, 1 / drives), _RESAMPLES)
    weights = np.c_[np.ones(drives), draws.T]  # Column 0 is the drives as they are.
    with np.errstate(divide="ignore", invalid="ignore"):
        mae = errors @ weights / (counts @ weights)
        ratio = errors @ weights / (baseline_errors @ weights)
    order = np.argsort(mae[:, 0], kind="stable")

    def interval(values: Any) -> Any:
        known = resampled and np.isfinite(values).all()
        return np.percentile(values[1:], _ENDS).tolist() if known else None

    names = list(scores)
    return {
        "horizons": [first, last],
        "best": names[order[0]],
        "models": [
            {
                "model": names[index],
                "mae": mae[index, 0],
                "mae_interval": interval(mae[index]),
                "ratio": ratio[index, 0],
                "ratio_interval": interval(ratio[index]),
                "behind_best_interval": interval(mae[index] - mae[order[0]]),
            }
            for index in order
        ],
    }
