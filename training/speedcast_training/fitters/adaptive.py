"""Fits the prior of `adaptive`: the network that plans before anything has been learned."""

from __future__ import annotations

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Tensor, nn

from speedcast.core import state as s
from speedcast.core.samples import Array
from speedcast.errors import SpeedcastError
from speedcast.models.adaptive import Adaptive, plan
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast_training.gradient.closed_loop import blurring, horizon_loss, standardiser
from speedcast_training.gradient.descent import DescentSettings, seed_torch, tensor, train
from speedcast_training.job import Job, RegressionSettings
from speedcast_training.tracks import Tracks

_TYPICAL_CHANGE = np.tile(0.2 * np.arange(1.0, s.SECONDS + 1) ** 0.8, 2)
# How firmly each of the correction's cues is held at zero, relative to the others.
_STIFFNESS = np.array([0.15, 0.3, 0.2, 1.5, 1.0, 1.0, 1.0, 1.0, 0.7, 30.0, 30.0])


class Settings(RegressionSettings, DescentSettings):
    units: PositiveInt = 96
    blur: float = Field(0.4, ge=0)
    ridge: PositiveFloat = 800.0
    """Larger values make the online correction slower and surer."""
    memory: float = Field(1200.0, ge=10)
    """Seconds of driving over which the correction forgets."""


def _weights(layer: nn.Module) -> Array:
    assert isinstance(layer, nn.Linear)
    return torch.cat([layer.weight.T, layer.bias[None]]).detach().double().numpy()


def fit(job: Job, settings: Settings) -> ModelFile:
    if job.target != "forecast":
        raise SpeedcastError("adaptive plans the whole horizon at once: its target is 'forecast'")
    seed_torch(job)
    inputs, units = input_indices(settings.input_list), settings.units
    means, scales = standardiser(job.tracks, inputs)
    network = nn.Sequential(
        nn.Linear(len(inputs), units),
        nn.SiLU(),
        nn.Linear(units, units),
        nn.SiLU(),
        nn.Linear(units, 2 * s.SECONDS),
    )

    blur = blurring([name for name, _ in settings.input_list], settings.blur)

    def changes(tracks: Tracks) -> Tensor:
        values = tensor((tracks.inputs(inputs) - means) / scales)
        if network.training:
            values = values + blur * torch.randn_like(values)
        result: Tensor = network(values) * tensor(_TYPICAL_CHANGE)
        return result

    def loss(tracks: Tracks) -> Tensor:
        ego, lead = changes(tracks).chunk(2, dim=1)
        return horizon_loss(ego, lead, tracks)

    train(job, network, loss, settings)
    network.eval()
    first = _weights(network[0])
    first[:-1] /= scales[:, None]
    first[-1] -= means @ first[:-1]
    sample = job.tracks.thinned(100000)
    seen = sample.inputs(inputs)
    arrays = {
        "limits": np.array([seen.min(axis=0), seen.max(axis=0)]),
        "first": first,
        "second": _weights(network[2]),
        "last": _weights(network[4]) * _TYPICAL_CHANGE,
        "ridge": settings.ridge * np.outer(np.arange(1.0, s.SECONDS + 1) ** 0.75, _STIFFNESS),
    }
    about = {"inputs": settings.input_list, "output": "accel", "memory": settings.memory}
    file = ModelFile(job.kind, about, arrays, lead="model")
    model, few = Adaptive(file), sample.thinned(200)
    planned = [plan(few.states, origin, model.inputs, model.network) for origin in few.origins]
    job.check_export(np.array(planned), changes(few).detach().numpy(), 1e-4)
    return file
