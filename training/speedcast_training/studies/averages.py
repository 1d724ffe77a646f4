"""A study's errors over all its drives, for each model and target."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from speedcast_training.studies.free_simulation import ERRORS

Row = dict[str, Any]


def averages(rows: Sequence[Row]) -> list[Row]:
    """Geometric means: errors span orders of magnitude, and one runaway would decide a mean."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row["model"], row["target"]), []).append(row)
    return [
        {
            "model": model,
            "target": target,
            "drives": len(group),
            **_means(group, [*ERRORS, "one_step_mse"]),
            "drives_with_collision": sum(row["collisions"] > 0 for row in group),
            "regimes": {
                regime: _means([row["regimes"][regime] for row in group], list(ERRORS))
                for regime in group[0]["regimes"]
            },
        }
        for (model, target), group in groups.items()
    ]


def _means(rows: Sequence[Row], keys: Sequence[str]) -> dict[str, float]:
    return {key: _geometric_mean([row[key] for row in rows]) for key in keys}


def _geometric_mean(errors: Sequence[float]) -> float:
    """Leaves out NaN, the error in a regime that a drive never enters."""
    known = np.array([error for error in errors if not np.isnan(error)])
    return float(np.prod(known ** (1 / len(known)))) if len(known) else np.nan
