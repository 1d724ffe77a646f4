"""The training loop: Adam, with early stopping on drives that are held out."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor, nn

from speedcast.core.samples import Array
from speedcast_training.job import HELD_OUT, BaseSettings, Job
from speedcast_training.tracks import Tracks

Loss = Callable[[Tracks], Tensor]
_CHECKS = 12
_HELD_ORIGINS = 3000
# More passes than this over a short drive only learn it by heart.
_MOST_PASSES = 40


class DescentSettings(BaseSettings):
    steps: NonNegativeInt = 600
    batch: PositiveInt = 256
    rate: PositiveFloat = 0.005
    weight_decay: float = Field(0.05, ge=0)
    tuning_steps: NonNegativeInt = 0
    """With simulated traffic: further steps on the recorded drives alone."""


def tensor(array: Array) -> Tensor:
    return torch.as_tensor(array, dtype=torch.float32)


def seed_torch(job: Job) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(job.seed)


def train(job: Job, module: nn.Module, loss: Loss, settings: DescentSettings) -> None:
    """Leave in `module` the weights that did best on the held-out drives."""
    # The recorded drives come first among all tracks, and both stages hold out the same ones.
    fitted, held = job.recorded.split(HELD_OUT, np.random.default_rng(job.seed))
    if not len(job.simulated):
        _descend(job, module, loss, fitted, held, settings.steps, settings.rate, settings)
        return
    fitted_too, held_too = job.simulated.split(HELD_OUT / 3, job.rng)
    both = _beside(job, fitted, fitted_too), _beside(job, held, held_too)
    _descend(job, module, loss, *both, settings.steps, settings.rate, settings)
    _descend(job, module, loss, fitted, held, settings.tuning_steps, settings.rate / 5, settings)


def _beside(job: Job, recorded: Tracks, simulated: Tracks) -> Tracks:
    origins = np.r_[recorded.origins, simulated.origins + len(job.recorded.states)]
    return job.tracks.select(np.searchsorted(job.tracks.origins, np.asarray(origins)))


def _descend(
    job: Job,
    module: nn.Module,
    loss: Loss,
    fitted: Tracks,
    held: Tracks,
    steps: int,
    rate: float,
    settings: DescentSettings,
) -> None:
    steps = min(steps, math.ceil(_MOST_PASSES * len(fitted) / settings.batch))
    if not steps:
        return
    held = held.thinned(_HELD_ORIGINS)

    def held_loss() -> float:
        module.eval()
        with torch.no_grad():
            return float(loss(held))

    optimiser = torch.optim.AdamW(module.parameters(), rate, weight_decay=settings.weight_decay)
    best, best_weights = held_loss(), copy.deepcopy(module.state_dict())
    for step in job.progress(range(1, steps + 1), "descending"):
        optimiser.param_groups[0]["lr"] = rate * min(20 * step / steps, 1.02 - step / steps)
        module.train()
        optimiser.zero_grad()
        batch = fitted.select(job.rng.integers(len(fitted), size=settings.batch))
        torch.autograd.backward(loss(batch))
        if nn.utils.clip_grad_norm_(module.parameters(), 1.0).isfinite():
            optimiser.step()
        if (steps - step) % max(steps // _CHECKS, 1) == 0 and (now := held_loss()) < best:
            best, best_weights = now, copy.deepcopy(module.state_dict())
    module.load_state_dict(best_weights)
    module.eval()
