"""Scores by horizon, kept as sums so that those of drives and folds simply add up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.replay import replay
from speedcast.evaluation.truth import Truth
from speedcast.forecaster import Forecaster
from speedcast.prediction.forecast import HORIZONS
from speedcast.prediction.scenarios import scenarios_of
from speedcast.samples import Array, Drive, Mask
from speedcast.storage.model_file import ModelFile, load_model

NOMINAL_COVERAGE = 0.9
PLAIN_BAND = 0.4
"""The band to beat is the present speed, give or take this many m/s per second of horizon."""

_TERMS = (
    "mae",
    "mse",
    "cs_mae",
    "decay_mae",
    "coverage",
    "width",
    "interval_score",
    "plain_interval_score",
)


@dataclass(frozen=True)
class Score:
    """How good some forecasts were. Arrays run over the horizons; NaN where nothing is known."""

    count: int = 0
    sums: Array = field(default_factory=lambda: np.zeros((len(_TERMS), len(HORIZONS))))
    with_lead: int = 0
    hit_lead: int = 0

    def __add__(self, other: Score) -> Score:
        return Score(
            self.count + other.count,
            self.sums + other.sums,
            self.with_lead + other.with_lead,
            self.hit_lead + other.hit_lead,
        )

    def _mean(self, term: str) -> Array:
        total: Array = self.sums[_TERMS.index(term)]
        return total / (self.count or np.nan)

    def error_sums(self, first: int, last: int) -> Array:
        """The MAE from `first` to `last` seconds, then that of constant speed, times `count`."""
        rows = [_TERMS.index("mae"), _TERMS.index("cs_mae")]
        sums: Array = self.sums[rows, first - 1 : last].mean(axis=1)
        return sums

    @property
    def mae(self) -> Array:
        return self._mean("mae")

    @property
    def rmse(self) -> Array:
        return np.sqrt(self._mean("mse"))

    @property
    def cs_mae(self) -> Array:
        """The MAE of constant speed at the same origins."""
        return self._mean("cs_mae")

    @property
    def decay_mae(self) -> Array:
        """The MAE of `decay` at the same origins."""
        return self._mean("decay_mae")

    @property
    def coverage(self) -> Array:
        return self._mean("coverage")

    @property
    def width(self) -> Array:
        return self._mean("width")

    @property
    def interval_score(self) -> Array:
        return self._mean("interval_score")

    @property
    def plain_interval_score(self) -> Array:
        return self._mean("plain_interval_score")

    @property
    def mean_mae(self) -> float:
        return float(self.mae.mean())

    @property
    def ratio(self) -> float:
        """Relative MAE: the mean MAE divided by that of constant speed."""
        return quotient(self.mean_mae, self.cs_mae.mean())

    @property
    def decay_ratio(self) -> float:
        """The mean MAE divided by that of `decay`."""
        return quotient(self.mean_mae, self.decay_mae.mean())

    @property
    def interval_ratio(self) -> float:
        """The mean interval score over that of the plain band."""
        return quotient(self.interval_score.mean(), self.plain_interval_score.mean())

    @property
    def into_lead(self) -> float:
        """Of the forecasts made behind a lead, the share that run into it."""
        return quotient(self.hit_lead, self.with_lead)


def quotient(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def score_model(model: str | ModelFile, drives: Iterable[Drive], carry_over: bool = False) -> Score:
    """Score `model` on `drives`. Each starts fresh or, with `carry_over`, where the last ended."""
    file = model if isinstance(model, ModelFile) else load_model(model)
    total, carried = Score(), Forecaster(file) if carry_over else None
    for drive in drives:
        forecaster = carried or Forecaster(file)
        total += score(Outcomes.of(replay(forecaster, drive), Truth(drive)))
    return total


def score(outcomes: Outcomes) -> Score:
    return score_subsets(outcomes, [np.ones(len(outcomes.elapsed), dtype=bool)])[0]


def score_subsets(outcomes: Outcomes, subsets: Sequence[Mask]) -> list[Score]:
    """A score for each selection of the origins."""
    forecasts, actual, error = outcomes.forecasts, outcomes.actual, outcomes.error
    lower, upper = forecasts.lower, forecasts.upper
    present = forecasts.tracked("ego_speed")[:, None]
    plain = PLAIN_BAND * HORIZONS
    terms = (
        np.abs(error),
        error**2,
        np.abs(present - actual),
        np.abs(forecasts.decay_speeds() - actual),
        np.where(np.isnan(lower), np.nan, (lower <= actual) & (actual <= upper)),
        upper - lower,
        interval_score(lower, upper, actual),
        interval_score(present - plain, present + plain, actual),
    )
    # Not a matrix product: BLAS may round differently in a worker with fewer threads.
    weights = np.array(subsets, dtype=float)
    sums = np.stack([np.einsum("sn,hn->sh", weights, term.T.copy()) for term in terms], axis=1)
    has_lead, hits_lead = forecasts.tracked("has_lead") > 0, forecasts.hits_lead
    return [
        Score(int(subset.sum()), total, int(has_lead[subset].sum()), int(hits_lead[subset].sum()))
        for subset, total in zip(subsets, sums, strict=True)
    ]


def scenario_sums(outcomes: Outcomes) -> Array:
    """Sums over the origins, by horizon, of: 1, the scenarios' CRPS, the forecast's absolute error,
    and whether the middle 90 % of the scenarios held the distance driven until then."""
    forecasts, actual = outcomes.forecasts, outcomes.actual
    if not len(actual) or np.isnan(forecasts.lower).any():  # With no band there are no scenarios.
        return np.zeros((4, len(HORIZONS)))
    now = forecasts.tracked("ego_speed")
    paths = scenarios_of(now, forecasts.speed, forecasts.lower, forecasts.upper)
    paths = paths.transpose(0, 2, 1).copy()  # Sorting is quick along the last axis.
    count = paths.shape[-1]
    distances = np.sort(_distances(now[:, None, None], paths))
    paths.sort()
    # Half the mean distance between two paths is a weighted sum of the sorted ones.
    spread = np.einsum("nhk,k->nh", paths, (2 * np.arange(count) + 1 - count) / count**2)
    crps = np.abs(paths - actual[..., None]).mean(axis=-1) - spread
    # As `np.quantile`, which would sort them again.
    place = (count - 1) * (1 - NOMINAL_COVERAGE) / 2
    weights = np.maximum(1 - np.abs(np.arange(count) - place), 0)
    least, most = (np.einsum("nhk,k->nh", distances, w) for w in (weights, weights[::-1]))
    driven = _distances(outcomes.measured[:, :1], actual)
    covered = (least - 1e-9 <= driven) & (driven <= most + 1e-9)
    terms = np.ones_like(crps), crps, np.abs(outcomes.error), covered
    return np.array([term.sum(axis=0) for term in terms], dtype=float)


def _distances(now: Array, speed: Array) -> Array:
    """Metres driven until each horizon, which runs along axis 1, by the trapezoid rule."""
    return np.asarray(speed.cumsum(axis=1) + (now - speed) / 2)


def interval_score(lower: Array, upper: Array, actual: Array) -> Array:
    """The band's width plus a charge for each miss, so that neither wide nor narrow cheats."""
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return upper - lower + 2 / (1 - NOMINAL_COVERAGE) * miss
