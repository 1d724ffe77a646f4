"""Fits `adaptive`'s own network on the recorded drives alone, and finds its share in the plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import torch
from pydantic import NonNegativeInt
from torch import Tensor, nn

from speedcast.compiled import blend
from speedcast.models.adaptive import own_network
from speedcast.models.adaptive.own_network import SPEED_STEPS, speed_step
from speedcast.models.adaptive.perceptron import PLAN_SIZE
from speedcast.models.adaptive.planner import read_planner, write_plan
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters.gradient.closed_loop import horizon_loss
from speedcast_training.fitters.gradient.descent import descend, tensor
from speedcast_training.fitters.gradient.planner import Layers, Planner, SignalHider
from speedcast_training.job import HELD_OUT, Job, RegressionSettings

# The inputs and the descent were tuned on held-out drives of town/tum/train and town/kit/train.
# What this network reads beside the planner's inputs: each feature, with its delays in seconds.
_FURTHER_INPUTS: dict[str, list[float]] = {
    "speed_vs_long": [0],
    "speed_vs_recent": [4, 8],
    "speed_vs_recent_high": [0, 8],
    "speed_vs_recent_low": [0, 8],
    "speed_vs_usual_high": [0],
    "speed_vs_usual_low": [0],
    "standing_share": [0],
    "under_way": [0],
    "pedal_travel": [0, 0.2, 0.4, 1, 2, 4],
    "pedal_pressed_time": [0],
    "pedal_released_time": [0],
}
_UNITS = 96
_DROPOUT = 0.3
_BATCH = 512
_RATE = 0.008
_WEIGHT_DECAY = 0.02
_STEPS_PER_HOUR = 450  # Of recordings. More learn them by heart.
_LEAST_SCALE = 0.05  # For standardising an input that hardly changes.
_LEAST_HOURS = 2.0  # With less, the held-out drives are too short to tell a gain from luck.
_TRIAL_SHARE = 0.5  # Of the steps, for the fit that is tried on the held-out drives.
_HELD_ORIGINS = 30000
_SHARES = np.linspace(0.0, 1.0, 11)


class OwnSettings(RegressionSettings):
    own_steps: NonNegativeInt = 5000
    """At most this many steps for the network that is fitted on the recordings alone."""


class _OwnPlanner(nn.Module):
    def __init__(self, dataset: Dataset, input_list: list[list[str | float]]) -> None:
        super().__init__()
        self.inputs = input_indices(input_list)
        self.hider = SignalHider([str(name) for name, _ in input_list])
        sample = dataset.thinned(_HELD_ORIGINS)
        values = self.values(sample).numpy()
        scales = values.std(axis=0) + _LEAST_SCALE
        self.layers = Layers(values.mean(axis=0), scales, _UNITS, _DROPOUT)

    def values(self, dataset: Dataset, hide: bool = False) -> Tensor:
        values = tensor(dataset.inputs(self.inputs))
        steps = tensor(speed_step(dataset.column(s.EGO_SPEED)[:, None], SPEED_STEPS))
        return torch.cat([self.hider(values) if hide else values, steps], dim=1)

    def forward(self, dataset: Dataset) -> tuple[Tensor, Tensor]:
        ego, lead = self.layers(self.values(dataset, hide=self.training)).chunk(2, dim=1)
        return ego, lead


def with_own_network(
    file: ModelFile, planner: Planner, job: Job, settings: OwnSettings
) -> ModelFile:
    """The model as it is, unless a network of its own helps on drives that are held out."""
    if not settings.own_steps or job.recorded.hours < _LEAST_HOURS:
        return file
    further = [[name, delay] for name, delays in _FURTHER_INPUTS.items() for delay in delays]
    input_list = settings.input_list + [pair for pair in further if pair not in settings.input_list]
    input_list.sort(key=lambda pair: pair[1])

    steps = min(settings.own_steps, round(_STEPS_PER_HOUR * job.recorded.hours))
    # The planner's descent held out the same drives.
    fitted, held = job.recorded.split(HELD_OUT, np.random.default_rng(job.seed))
    trial = _fitted(job, fitted, input_list, round(_TRIAL_SHARE * steps))
    share = _best_share(planner, trial, held.thinned(_HELD_ORIGINS))
    if not share:
        return file

    own = _fitted(job, job.recorded, input_list, steps)
    first, second, last = own.layers.export()
    seen = job.recorded.thinned(100000).inputs(own.inputs)
    limits = np.array([seen.min(axis=0), seen.max(axis=0)])
    arrays = {"own_limits": limits, "own_first": first, "own_second": second, "own_last": last}
    about = {"own_inputs": input_list, "own_share": share}
    file = replace(file, settings=file.settings | about, arrays=file.arrays | arrays)
    few = job.recorded.thinned(100000).thinned(200)
    expected = share * torch.cat(own(few), dim=1).numpy()
    job.check_export(_amended(file, few, np.zeros(expected.shape)), expected, 1e-3)
    return file


def planned(file: ModelFile, dataset: Dataset) -> Array:
    """The plan from each origin: the planner's, as any network of the model's own amends it."""
    planner, plans = read_planner(file), np.empty((len(dataset), PLAN_SIZE))
    for origin, plan in zip(dataset.origins.tolist(), plans, strict=True):
        write_plan(dataset.states, origin, planner, plan)
    return _amended(file, dataset, plans)


def _amended(file: ModelFile, dataset: Dataset, plans: Array) -> Array:
    if network := own_network.read_own_network(file):
        for origin, plan in zip(dataset.origins.tolist(), plans, strict=True):
            own_network.amend(dataset.states, origin, network, plan)
    return plans


def _fitted(
    job: Job, dataset: Dataset, input_list: list[list[str | float]], steps: int
) -> _OwnPlanner:
    own = _OwnPlanner(dataset, input_list)

    def loss(batch: Dataset) -> Tensor:
        ego, lead = own(batch)
        return horizon_loss(ego, lead, batch)

    losses = map(loss, dataset.batches(_BATCH, job.rng))
    for _ in descend(job, own, losses, steps, _RATE, _WEIGHT_DECAY):
        pass
    return own.eval().requires_grad_(False)


def _best_share(planner: Planner, own: _OwnPlanner, held: Dataset) -> float:
    """The planner has been tuned on the held-out drives too, so this errs on its side."""
    planned, owns = planner(held)[0].numpy(), own(held)[0].numpy()
    outcomes = held.changes(s.EGO_SPEED)
    errors = [np.abs(blend(planned, owns, share) - outcomes).mean() for share in _SHARES]
    return round(float(_SHARES[np.argmin(errors)]), 2)
