"""Cross-validation of the horizon errors, in contiguous folds of equal duration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from speedcast.errors import DriveError, SpeedcastError
from speedcast.evaluation.assessment import BASELINE
from speedcast.evaluation.scores import Score, score_model
from speedcast.evaluation.truth import WARM_UP
from speedcast.prediction.forecast import HORIZONS
from speedcast.samples import Array, Drive
from speedcast.tracking.state import SECONDS
from speedcast_training.studies.fitting import Recipe

Fold = list[Drive]


class FoldScore(NamedTuple):
    model: str
    fold: int
    score: Score


def split(drives: Sequence[Drive], count: int) -> list[Fold]:
    """Lay the drives end to end and cut them into `count` folds.

    Each piece is a drive of its own, so no window can reach across a cut.
    """
    clocks = [_seconds_driven(drive) for drive in drives]
    total = sum(clock[-1] for clock in clocks)
    if total / count <= WARM_UP + SECONDS:
        raise DriveError(
            f"{total:.0f} s of driving is too little for {count} folds: "
            f"each needs more than {WARM_UP + SECONDS:g} s"
        )
    folds: list[Fold] = [[] for _ in range(count)]
    start = 0.0
    for drive, clock in zip(drives, clocks, strict=True):
        numbers = np.minimum(((start + clock) * count / total).astype(int), count - 1)
        for number in np.unique(numbers):
            folds[number].append(Drive(drive.name, drive.table[numbers == number]))
        start += clock[-1]
    return folds


def _seconds_driven(drive: Drive) -> Array:
    """At each row, by the speed's clock; its jumps take no time."""
    rows = np.flatnonzero(np.isfinite(drive.column("ego_speed") + drive.column("time")))
    steps = np.zeros(len(drive.table))
    steps[rows[1:]] = np.diff(drive.column("time")[rows])
    return np.cumsum(np.where((steps > 0) & (steps <= SECONDS), steps, 0))


def score_fold(recipe: Recipe, folds: Sequence[Fold], held_out: int) -> FoldScore:
    """Fit on the other folds and score this one. The baseline has nothing to fit."""
    rest = [drive for number, fold in enumerate(folds) if number != held_out for drive in fold]
    try:
        model = BASELINE if recipe.model == BASELINE else recipe.fit(rest)
    except DriveError as error:
        raise SpeedcastError(f"{recipe.model}, fold {held_out + 1}: {error}") from error
    return FoldScore(recipe.model, held_out + 1, score_model(model, folds[held_out]))


def summarise(results: Sequence[FoldScore]) -> dict[str, Any]:
    """Every fold weighs the same. One that holds no whole window is left out."""
    by_model: dict[str, list[FoldScore]] = {}
    for result in results:
        if result.score.count:
            by_model.setdefault(result.model, []).append(result)
    if not by_model:
        raise DriveError("nothing to score: no fold has 14 s of one drive without a hole")
    return {"horizons": HORIZONS, "models": {name: _over(f) for name, f in by_model.items()}}


def _over(folds: Sequence[FoldScore]) -> dict[str, Any]:
    keys = ("mean_mae", "ratio", "mae", "rmse")
    rows = [
        {"fold": fold, "count": score.count, **{key: getattr(score, key) for key in keys}}
        for _, fold, score in folds
    ]
    figures = {}
    for key in keys:
        values = np.array([row[key] for row in rows])
        figures[key] = values.mean(axis=0)
        figures[f"{key}_sd"] = values.std(axis=0, ddof=1) if len(rows) > 1 else values[0] * np.nan
    return {**figures, "folds": rows}
