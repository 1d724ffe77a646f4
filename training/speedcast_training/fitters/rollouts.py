"""Runs a fitted model, as the node would, from many origins."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from speedcast.models.adaptive.model import Adaptive
from speedcast.models.registry import build_model
from speedcast.models.regression import Regression
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import HORIZON_STEPS, Dataset


def rolled(file: ModelFile, dataset: Dataset, lead2: bool = True) -> Iterator[Array]:
    """The rolled states for each origin, in one array that is reused."""
    model, states = build_model(file), s.empty_states()
    for number, origin in enumerate(dataset.origins):
        if dataset.views is not None and isinstance(model, Adaptive):
            model.view = dataset.views[number].astype(np.float64)
        states[: s.ORIGIN + 1] = dataset.states[origin - s.ORIGIN : origin + 1]
        if not lead2:
            states[:, s.LEAD2_TRUST] = 0.0
        model.roll(states, LEAD_MODES[file.lead], s.DT)
        yield states


def speeds(states: Array) -> Array:
    return np.take(states[:, s.EGO_SPEED], s.ORIGIN + HORIZON_STEPS)


def forecast_error(file: ModelFile, dataset: Dataset) -> float:
    """Mean absolute speed error over 1 to 10 s."""
    forecasts = np.array([speeds(states) for states in rolled(file, dataset)])
    return float(np.abs(forecasts - dataset.column(s.EGO_SPEED, HORIZON_STEPS)).mean())


def best_forecaster(candidates: list[ModelFile], dataset: Dataset) -> int:
    few = dataset.thinned(600)
    return int(np.argmin([forecast_error(file, few) for file in candidates]))


def regressed(file: ModelFile, regress: Callable[[Array, Any], float], inputs: Array) -> Array:
    """What the exported model's own formula gives for each row of inputs in turn."""
    model = build_model(file)
    assert isinstance(model, Regression)
    return np.array([regress(values, model.parameters) for values in inputs])
