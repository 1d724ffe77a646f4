"""Fits the network that amends `adaptive`'s plan for a route, and then its part in the band."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from pydantic import Field, NonNegativeInt
from torch import Tensor

from speedcast.compiled import Number, Record, jit
from speedcast.models.adaptive import bends
from speedcast.models.adaptive.model import Adaptive
from speedcast.models.features import FEATURE_RECORD, write_features
from speedcast.models.regression import Indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array, Drive
from speedcast.storage.model_file import load_model
from speedcast.tracking.route.polyline import BREAK, parts_of
from speedcast.tracking.route.stretch import AHEAD, BEHIND, STEP
from speedcast_training.data.dataset import Dataset, join, track_routes
from speedcast_training.data.maps import drawn_at_random
from speedcast_training.fitters.calibration import band_factors
from speedcast_training.fitters.gradient.closed_loop import horizon_loss
from speedcast_training.fitters.gradient.descent import descend, seed_torch, tensor
from speedcast_training.fitters.gradient.planner import Layers
from speedcast_training.fitters.own_network import planned
from speedcast_training.job import BaseSettings, Job
from speedcast_training.simulation.drives import generate_routed

log = logging.getLogger(__name__)

_ARRAYS = ("limits", "first", "second", "last", "band")
_UNITS = 64  # In each hidden layer.
_BATCH = 512
_RATE = 0.005
_WEIGHT_DECAY = 0.1
# Input noise in standard deviations, so that the few recorded junctions are not learned by heart.
_NOISE = 0.25
_SLOW_NOISE = 0.4  # On `bends.SLOW_FEATURES`.
# Of each batch. With much less the real drivers hardly count, and with more they are overfitted.
_RECORDED_SHARE = 0.35
_REDRAWINGS = 2  # Of each recorded route, as maps would have it.
_TUNING_PASSES = 3  # Over recorded routes, when the shipped weights are the start.
# Some examples get a route that is cut short, as a planner's path is.
_NO_PAST = 0.15  # The share whose route begins at the car.
_SHORT = 0.15  # The share whose route ends in sight.
_BAND_ORIGINS = 20000


class RouteSettings(BaseSettings):
    route_hours: float = Field(10.0, ge=0.1, le=200)
    """Of simulated driving along routes."""
    route_steps: NonNegativeInt = 4000


def with_bends(
    file: ModelFile, job: Job, settings: RouteSettings, afresh: bool = False
) -> ModelFile:
    """`file` has its planner and its band already, and both stay as they are.

    Unless `afresh`, the shipped weights are the start, and all there is if no drive has a route.
    """
    seed_torch(job)
    if not afresh:
        shipped = load_model("adaptive")
        file = _holding(file, **{name: shipped.arrays[f"bends_{name}"] for name in _ARRAYS})
        credit = {"route_credit": shipped.fitted_on["route_credit"]}
        file = replace(file, fitted_on=file.fitted_on | credit)
    routed = [drive for drive in job.drives if drive.route is not None or drive.paths]
    redrawn = [_drawn(drive, job.rng) for drive in routed * _REDRAWINGS]
    recorded = track_routes(job.progress(routed + redrawn, "following") if routed else [])
    if not len(recorded):
        if routed:
            log.warning("no drive follows its route, so nothing is learned from the routes")
        return file
    drives = [_drawn(drive, job.rng) for drive in generate_routed(settings.route_hours, job.seed)]
    simulated = track_routes(job.progress(drives, "simulating routes"))
    chances = np.repeat(
        [_RECORDED_SHARE / len(recorded), (1 - _RECORDED_SHARE) / len(simulated)],
        [len(recorded), len(simulated)],
    )
    tuning = round(_TUNING_PASSES * len(recorded) / (_RECORDED_SHARE * _BATCH))
    steps = settings.route_steps if afresh else min(settings.route_steps, tuning)
    whole = _cut_short(join([recorded, simulated]), job.rng)
    file, hidden = _fitted(file, job, whole, chances, steps, afresh)
    few = job.rng.choice(len(whole), min(len(whole), _BAND_ORIGINS), p=chances)
    band = band_factors(file, whole.select(few), hidden[few], settings.band_margin)
    about = {"routes": [drive.name for drive in routed], "route_hours": settings.route_hours}
    return replace(_holding(file, band=band), fitted_on=file.fitted_on | about)


def _holding(file: ModelFile, **arrays: Array) -> ModelFile:
    return replace(file, arrays=file.arrays | {f"bends_{k}": v for k, v in arrays.items()})


def _drawn(drive: Drive, rng: np.random.Generator) -> Drive:
    if drive.route is None:
        return drive
    parts = [np.r_[drawn_at_random(part, rng), BREAK] for part in parts_of(drive.route)]
    return replace(drive, route=np.concatenate(parts))


def _cut_short(dataset: Dataset, rng: np.random.Generator) -> Dataset:
    assert dataset.views is not None
    steps, count = np.arange(-BEHIND, AHEAD + 1), len(dataset)
    first = np.where(rng.random(count) < _NO_PAST, rng.uniform(-5, 0, count), -np.inf)
    last = np.where(rng.random(count) < _SHORT, rng.uniform(20 / STEP, AHEAD, count), np.inf)
    dataset.views[...] *= ((first[:, None] <= steps) & (steps <= last[:, None]))[:, None]
    return dataset


@jit
def _describe(
    states: Array, origins: Indices, views: Number, plans: Array, features: Record
) -> Array:
    """The inputs at each origin. `features` is room for one record."""
    inputs = np.empty((len(origins), bends.INPUTS))
    for i, k in enumerate(origins):
        write_features(states[k], features[0])
        bends.describe(states, k, views[i], features[0], plans[i], inputs[i])
    return inputs


def _fitted(
    file: ModelFile, job: Job, dataset: Dataset, chances: Array, steps: int, afresh: bool
) -> tuple[ModelFile, Array]:
    """The model, with no factor on its band yet, and its last hidden layer at each origin."""
    states, origins, views = dataset.states, dataset.origins, dataset.views
    assert views is not None
    plans = planned(file, dataset)
    inputs = _describe(states, origins, views, plans, np.zeros(1, FEATURE_RECORD))
    layers = Layers(inputs.mean(axis=0), inputs.std(axis=0) + 0.02, _UNITS)
    if not afresh:
        layers.load(*(file.arrays[f"bends_{name}"] for name in ("first", "second", "last")))
    noise = np.where(np.arange(bends.INPUTS) < len(bends.SLOW_FEATURES), _SLOW_NOISE, _NOISE)
    spread, bounds = tensor(noise) * layers.scales, chances.cumsum()
    outcomes = replace(dataset, views=None)

    def losses() -> Iterator[Tensor]:
        while True:
            batch = bounds.searchsorted(job.rng.uniform(0.0, bounds[-1], _BATCH))
            values = tensor(inputs[batch]) + spread * torch.randn(_BATCH, bends.INPUTS)
            ego, lead = (tensor(plans[batch]) + layers(values)).chunk(2, dim=1)
            yield horizon_loss(ego, lead, outcomes.select(batch))

    for _ in descend(job, layers, losses(), steps, _RATE if afresh else _RATE / 5, _WEIGHT_DECAY):
        pass
    seen = inputs if afresh else np.r_[inputs, file.arrays["bends_limits"]]
    first, second, last = layers.requires_grad_(False).export()
    limits = np.array([seen.min(axis=0), seen.max(axis=0)])
    file = _holding(file, limits=limits, first=first, second=second, last=last, band=0 * last)
    # With the whole plan kept and nothing learned, the plan is the two networks' weighted sum.
    model = Adaptive(replace(file, settings=file.settings | {"plan_share_without_lead": 1.0}))
    few, exported, weights = np.linspace(0, len(dataset) - 1, 200).astype(int), [], []
    for i in few:
        model.view = views[i].astype(np.float64)
        exported.append(model.plan(states, origins[i]).copy())
        weights.append(model.bend_trust["weight"].copy())
    amendments = np.array(weights) * layers(tensor(inputs[few])).numpy()
    job.check_export(np.array(exported), plans[few] + amendments, 1e-3)
    return file, layers.hidden(tensor(inputs)).numpy()
