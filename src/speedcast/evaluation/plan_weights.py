"""How far each model believed the planned speed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from speedcast.evaluation.replay import Forecasts
from speedcast.prediction.forecast import HORIZONS, Forecast
from speedcast.samples import Array


class PlanUse(NamedTuple):
    """Sums over forecasts, so that those of drives add up."""

    forecasts: int
    planned: int
    """Those for which a plan held."""
    weights: Array


class PlanWeights:
    """Watches the replay of a drive that has plans."""

    def __init__(self) -> None:
        self._batches = [np.empty((0, len(HORIZONS)))]

    def __call__(self, forecasts: Sequence[Forecast], _: Forecasts) -> None:
        self._batches.append(np.array([forecast.plan_weight for forecast in forecasts]))

    def course(self) -> Array:
        """Each forecast's mean over the horizons; NaN where no plan held."""
        means = np.concatenate(self._batches).mean(axis=1)
        return np.where(means > 0, means, np.nan)

    def use(self) -> PlanUse:
        weights = np.concatenate(self._batches)
        return PlanUse(len(weights), int(weights.any(axis=1).sum()), weights.sum(axis=0))


def summarise_plans(uses: Iterable[PlanUse | None]) -> dict[str, Any] | None:
    """The share of forecasts for which a plan held, and its mean weight in those; None if none."""
    known = [use for use in uses if use]
    if not (planned := sum(use.planned for use in known)):
        return None
    weight = np.sum([use.weights for use in known], axis=0) / planned
    share = planned / sum(use.forecasts for use in known)
    return {"share": share, "weight": weight, "mean_weight": weight.mean()}
