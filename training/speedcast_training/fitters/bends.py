"""Fits the network that amends `adaptive`'s plan for a route, and then its part in the band."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from pydantic import Field, NonNegativeInt
from torch import Tensor

from speedcast.models.adaptive import bends
from speedcast.models.adaptive.planner import plan, read_network
from speedcast.models.features import FEATURES
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.samples import Array, Drive
from speedcast.storage.model_file import load_model
from speedcast.tracking import state as s
from speedcast.tracking.route.stretch import AHEAD, BEHIND, STEP
from speedcast_training.data.dataset import Dataset, join, track_routes
from speedcast_training.data.maps import drawn_at_random
from speedcast_training.fitters.calibration import band_factors
from speedcast_training.fitters.gradient.closed_loop import horizon_loss
from speedcast_training.fitters.gradient.descent import descend, seed_torch, tensor
from speedcast_training.fitters.gradient.planner import Layers
from speedcast_training.job import BaseSettings, Job
from speedcast_training.simulation.drives import generate_routed

_UNITS, _BATCH, _RATE = 64, 512, 0.005
# Input noise in standard deviations, so that the few recorded junctions are not learned by heart.
_NOISE, _SLOW_NOISE = 0.25, 0.4
# Of each batch. With much less the real drivers hardly count, and with more they are overfitted.
_RECORDED_SHARE = 0.35
_REDRAWINGS = 2  # Of each recorded route, as maps would have it.
_TUNING_PASSES = 3  # Over recorded routes, when the shipped weights are the start.
# Shares of the examples whose route begins at the car, or ends in sight, as a planner's path does.
_NO_PAST, _SHORT = 0.15, 0.15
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
    start = None
    if not afresh:
        shipped = load_model("adaptive")
        start, credit = bends.read_bends(shipped), shipped.fitted_on.get("route_credit")
        file = replace(file, fitted_on=file.fitted_on | {"route_credit": credit})
    routed = [drive for drive in job.drives if drive.route is not None or drive.paths]
    redrawn = [_drawn(drive, job.rng) for drive in routed * _REDRAWINGS]
    recorded = track_routes(job.progress(routed + redrawn, "following"))
    if start and not (len(recorded) and settings.route_steps):
        return _holding(file, start)
    drives = generate_routed(settings.route_hours, job.seed)
    simulated = track_routes(
        job.progress([_drawn(d, job.rng) for d in drives], "simulating routes")
    )
    whole = _cut_short(join([recorded, simulated]), job.rng)
    planner = read_network(file)
    plans = np.array([plan(whole.states, origin, planner) for origin in whole.origins])
    inputs = _inputs(whole, plans)
    weights = np.full(len(whole), (1 - _RECORDED_SHARE) / len(simulated))
    weights[: len(recorded)] = _RECORDED_SHARE / max(len(recorded), 1)
    steps = settings.route_steps
    if start:
        steps = min(steps, round(_TUNING_PASSES * len(recorded) / (_RECORDED_SHARE * _BATCH)))
    network = _fit(job, whole, inputs, plans, weights / weights.sum(), start, steps)
    few = job.rng.choice(len(whole), min(len(whole), _BAND_ORIGINS), p=weights / weights.sum())
    hidden = network.hidden(inputs[few])
    band = band_factors(_holding(file, network), whole.select(few), hidden, settings.band_margin)
    about = {"routes": [drive.name for drive in routed], "route_hours": settings.route_hours}
    return replace(_holding(file, network._replace(band=band)), fitted_on=file.fitted_on | about)


def _holding(file: ModelFile, network: bends.Bends) -> ModelFile:
    arrays = {f"bends_{name}": array for name, array in network._asdict().items()}
    return replace(file, arrays=file.arrays | arrays)


def _drawn(drive: Drive, rng: np.random.Generator) -> Drive:
    return drive if drive.route is None else replace(drive, route=drawn_at_random(drive.route, rng))


def _cut_short(dataset: Dataset, rng: np.random.Generator) -> Dataset:
    assert dataset.views is not None
    steps, count = np.arange(-BEHIND, AHEAD + 1), len(dataset)
    first = np.where(rng.random(count) < _NO_PAST, rng.uniform(-5, 0, count), -np.inf)
    last = np.where(rng.random(count) < _SHORT, rng.uniform(20 / STEP, AHEAD, count), np.inf)
    dataset.views[...] *= ((first[:, None] <= steps) & (steps <= last[:, None]))[:, None]
    return dataset


def _inputs(dataset: Dataset, plans: Array) -> Array:
    """In parts, since `describe` takes several times the memory of its views."""
    every_feature, rows = input_indices([(name, 0) for name in FEATURES]), []
    for first in range(0, len(dataset), _BAND_ORIGINS):
        part = dataset.select(which := slice(first, first + _BAND_ORIGINS))
        features, pasts = part.inputs(every_feature), part.column(s.EGO_SPEED, bends.PAST)
        assert part.views is not None
        rows.append(bends.describe(part.views, features, pasts, plans[which]))
    return np.concatenate(rows)


def _fit(
    job: Job,
    dataset: Dataset,
    inputs: Array,
    plans: Array,
    weights: Array,
    start: bends.Bends | None,
    steps: int,
) -> bends.Bends:
    layers = Layers(inputs.mean(axis=0), inputs.std(axis=0) + 0.02, _UNITS)
    if start:
        layers.load(start.first, start.second, start.last)
    noise = np.where(np.arange(bends.INPUTS) < len(bends.SLOW_FEATURES), _SLOW_NOISE, _NOISE)
    spread, plain, bounds = (
        tensor(noise) * layers.scales,
        replace(dataset, views=None),
        weights.cumsum(),
    )

    def losses() -> Iterator[Tensor]:
        while True:
            batch = bounds.searchsorted(job.rng.uniform(0.0, bounds[-1], _BATCH))
            values = tensor(inputs[batch]) + spread * torch.randn(_BATCH, bends.INPUTS)
            ego, lead = (tensor(plans[batch]) + layers(values)).chunk(2, dim=1)
            yield horizon_loss(ego, lead, plain.select(batch))

    rate = _RATE / 5 if start else _RATE
    for _ in descend(job, layers, losses(), steps, rate, weight_decay=0.1):
        pass
    limits = np.r_[inputs, start.limits] if start else inputs
    first, second, last = layers.export()
    network = bends.Bends(np.array([limits.min(0), limits.max(0)]), first, second, last, 0 * last)
    exported = bends.through(last, network.hidden(inputs[:200]))
    job.check_export(exported, layers(tensor(inputs[:200])).detach().numpy(), 1e-4)
    return network
