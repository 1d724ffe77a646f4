"""Runs a fitted model, as the node would, from many origins."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from speedcast.core import state as s
from speedcast.core.samples import Array
from speedcast.core.transition import LEAD_MODES
from speedcast.models.registry import build_model
from speedcast.models.regression import Regression
from speedcast.models.spec import ModelFile
from speedcast_training.tracks import HORIZON_STEPS, Tracks


def paths(file: ModelFile, tracks: Tracks) -> Iterator[Array]:
    """The rolled path for each origin, in one array that is reused."""
    model, path = build_model(file), s.empty_path()
    for origin in tracks.origins:
        path[: s.ORIGIN + 1] = tracks.states[origin - s.ORIGIN : origin + 1]
        model.roll(path, LEAD_MODES[file.lead], s.DT)
        yield path


def speeds(path: Array) -> Array:
    return np.take(path[:, s.EGO_SPEED], s.ORIGIN + HORIZON_STEPS)


def forecast_error(file: ModelFile, tracks: Tracks) -> float:
    """Mean absolute speed error over 1 to 10 s."""
    forecasts = np.array([speeds(path) for path in paths(file, tracks)])
    return float(np.abs(forecasts - tracks.column(s.EGO_SPEED, HORIZON_STEPS)).mean())


def best_forecaster(candidates: list[ModelFile], tracks: Tracks) -> int:
    few = tracks.thinned(600)
    return int(np.argmin([forecast_error(file, few) for file in candidates]))


def regressed(file: ModelFile, regress: Callable[[Array, Any], float], inputs: Array) -> Array:
    """What the exported model's own formula gives for each row of inputs in turn."""
    model = build_model(file)
    assert isinstance(model, Regression)
    return np.array([regress(values, model.parameters) for values in inputs])
