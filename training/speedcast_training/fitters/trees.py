"""Fits `gbrt`: boosted trees, with rate, count, depth and reaction time by contiguous folds."""

from __future__ import annotations

from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold

from speedcast.models import trees
from speedcast.models.regression import LONGEST_DELAY, input_indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast_training.fitters import rollouts
from speedcast_training.job import Job, RegressionSettings

_FOLDS = 5
_REACTED_TO = ("gap", "rel_speed", "closing")


class Settings(RegressionSettings):
    rates: list[PositiveFloat] = Field([0.05, 0.1], min_length=1)
    depths: list[PositiveInt] = Field([3, 5], min_length=1)
    reaction_times: list[Annotated[float, Field(ge=0, le=3)]] = Field([0, 0.4, 1], min_length=1)
    """Added to the delays of gap, rel_speed and closing."""
    most_trees: PositiveInt = 150
    search_samples: PositiveInt = 15000
    samples: PositiveInt = 200000


def _delayed(settings: Settings, reaction_time: float) -> list[list[Any]]:
    return [
        [name, min(delay + reaction_time * (name in _REACTED_TO), LONGEST_DELAY)]
        for name, delay in settings.input_list
    ]


def _boost(job: Job, rate: float, depth: int, count: int) -> HistGradientBoostingRegressor:
    return HistGradientBoostingRegressor(
        learning_rate=rate,
        max_depth=depth,
        max_iter=count,
        early_stopping=False,
        random_state=job.seed,
    )


def _choose(job: Job, settings: Settings) -> tuple[float, int, float, int]:
    dataset = job.dataset.thinned(settings.search_samples)
    outputs, results = dataset.outputs(job.output), []
    grid = list(product(settings.rates, settings.depths, settings.reaction_times))
    for rate, depth, reaction_time in job.progress(grid, "searching"):
        inputs = dataset.inputs(input_indices(_delayed(settings, reaction_time)))
        errors = np.zeros(settings.most_trees)
        for kept, held in KFold(_FOLDS).split(inputs):
            booster = _boost(job, rate, depth, settings.most_trees).fit(inputs[kept], outputs[kept])
            stages = np.array(list(booster.staged_predict(inputs[held])))
            errors += np.mean((stages - outputs[held]) ** 2, axis=1)
        results.append((errors.min(), rate, depth, reaction_time, int(errors.argmin()) + 1))
    return min(results)[1:]


def _table(booster: HistGradientBoostingRegressor) -> dict[str, Array]:
    # scikit-learn has no public view of these trees; the export check guards this use.
    parts = [stage[0].nodes for stage in booster._predictors]
    roots = np.cumsum([0] + [len(part) for part in parts[:-1]])
    nodes, offsets = np.concatenate(parts), np.repeat(roots, [len(part) for part in parts])
    leaf = nodes["is_leaf"] > 0
    splits = np.column_stack(
        [nodes["feature_idx"], nodes["left"] + offsets, nodes["right"] + offsets]
    )
    splits[leaf] = -1
    numbers = np.where(leaf, nodes["value"], nodes["num_threshold"])
    return {"roots": roots, "splits": splits, "numbers": numbers}


def fit(job: Job, settings: Settings) -> ModelFile:
    rate, depth, reaction_time, count = _choose(job, settings)
    dataset, named = job.dataset.thinned(settings.samples), _delayed(settings, reaction_time)
    inputs = dataset.inputs(input_indices(named))
    booster = _boost(job, rate, depth, count).fit(inputs, dataset.outputs(job.output))
    about = {
        "inputs": named,
        "output": job.output,
        "intercept": booster._baseline_prediction.item(),
    }
    chosen = {"rate": rate, "trees": count, "depth": depth, "reaction_time": reaction_time}
    file = ModelFile(job.kind, about, _table(booster), lead=settings.lead, fitted_on=chosen)
    few = inputs[:: len(inputs) // 100 + 1]
    job.check_export(rollouts.regressed(file, trees.regress, few), booster.predict(few))
    return file
