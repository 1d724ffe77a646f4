"""Fits the prior of `adaptive`: the network that plans before anything has been learned."""

from __future__ import annotations

import numpy as np
import torch
from pydantic import Field, PositiveFloat

from speedcast.errors import SpeedcastError
from speedcast.models.adaptive import correction
from speedcast.models.spec import ModelFile
from speedcast.tracking import state as s
from speedcast_training.fitters.bends import RouteSettings, with_bends
from speedcast_training.fitters.gradient.descent import seed_torch
from speedcast_training.fitters.gradient.planner import PlannerSettings, fit_planner
from speedcast_training.fitters.own_network import OwnSettings, planned, with_own_network
from speedcast_training.job import Job

finish = with_bends
"""The stage that follows the band's calibration."""
_STIFFNESS = np.array([*correction.STIFFNESS.values()])


class Settings(PlannerSettings, OwnSettings, RouteSettings):
    ridge: PositiveFloat = 2000.0
    """Larger values make the online correction slower and surer."""
    memory: float = Field(1200.0, ge=10)
    """Seconds of driving over which the correction forgets."""
    plan_share_without_lead: float = Field(1.0, ge=0, le=1)
    """With no lead, this share of the plan is kept at first, and the rest is `decay`'s."""


def fit(job: Job, settings: Settings) -> ModelFile:
    if job.target != "forecast":
        raise SpeedcastError("adaptive plans the whole horizon at once: its target is 'forecast'")
    seed_torch(job)
    planner = fit_planner(job, settings)
    first, second, last = planner.layers.export()
    sample = job.dataset.thinned(100000)
    seen = sample.inputs(planner.inputs)
    arrays = {
        "limits": np.array([seen.min(axis=0), seen.max(axis=0)]),
        "first": first,
        "second": second,
        "last": last,
        "ridge": settings.ridge * np.outer(np.arange(1.0, s.SECONDS + 1) ** 0.6, _STIFFNESS),
    }
    about = {
        "inputs": settings.input_list,
        "output": "accel",
        "memory": settings.memory,
        "plan_share_without_lead": settings.plan_share_without_lead,
    }
    file = ModelFile(job.kind, about, arrays, lead="model")
    few = sample.thinned(200)
    job.check_export(planned(file, few), torch.cat(planner(few), dim=1).numpy(), 1e-4)
    return with_own_network(file, planner, job, settings)
