"""The training loop: Adam, with early stopping on drives that are held out."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor, nn

from speedcast.samples import Array
from speedcast_training.data.dataset import Dataset
from speedcast_training.job import HELD_OUT, BaseSettings, Job

Loss = Callable[[Dataset], Tensor]
_CHECKS = 12
_HELD_ORIGINS = 3000
# More passes than this over a short drive only learn it by heart.
_MOST_PASSES = 40
# After simulated traffic, one to two passes over the recordings did best on held-out I-24 trips,
# with ten minutes of them as with hours. That is too few to overfit, so no drive is held out.
_TUNING_PASSES = 1.5


class DescentSettings(BaseSettings):
    steps: NonNegativeInt = 600
    batch: PositiveInt = 256
    rate: PositiveFloat = 0.005
    weight_decay: float = Field(0.05, ge=0)
    tuning_steps: NonNegativeInt = 0
    """With simulated traffic: at most this many further steps on the recorded drives alone."""


def tensor(array: Array) -> Tensor:
    return torch.as_tensor(array, dtype=torch.float32)


def seed_torch(job: Job) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(job.seed)


def train(job: Job, module: nn.Module, loss: Loss, settings: DescentSettings) -> None:
    """Fit `module`, keep the weights that did best on held-out drives, and tune them."""
    fitted, held = job.recorded.split(HELD_OUT, np.random.default_rng(job.seed))
    if not len(job.simulated):
        _descend(job, module, loss, fitted, held, settings)
        return
    fitted_too, held_too = job.simulated.split(HELD_OUT / 3, job.rng)
    both = _beside(job, fitted, fitted_too), _beside(job, held, held_too)
    _descend(job, module, loss, *both, settings)
    steps = min(settings.tuning_steps, round(_TUNING_PASSES * len(job.recorded) / settings.batch))
    for _ in _steps(job, module, loss, job.recorded, steps, settings.rate / 5, settings):
        pass
    module.eval()


def _beside(job: Job, recorded: Dataset, simulated: Dataset) -> Dataset:
    # The recorded drives come first in the whole dataset.
    origins = np.r_[recorded.origins, simulated.origins + len(job.recorded.states)]
    return job.dataset.select(np.searchsorted(job.dataset.origins, np.asarray(origins)))


def _descend(
    job: Job,
    module: nn.Module,
    loss: Loss,
    fitted: Dataset,
    held: Dataset,
    settings: DescentSettings,
) -> None:
    steps = min(settings.steps, math.ceil(_MOST_PASSES * len(fitted) / settings.batch))
    if not steps:
        return
    held = held.thinned(_HELD_ORIGINS)

    def held_loss() -> float:
        module.eval()
        with torch.no_grad():
            return float(loss(held))

    best, best_weights = held_loss(), copy.deepcopy(module.state_dict())
    for step in _steps(job, module, loss, fitted, steps, settings.rate, settings):
        if (steps - step) % max(steps // _CHECKS, 1) == 0 and (now := held_loss()) < best:
            best, best_weights = now, copy.deepcopy(module.state_dict())
    module.load_state_dict(best_weights)
    module.eval()


def _steps(
    job: Job,
    module: nn.Module,
    loss: Loss,
    fitted: Dataset,
    steps: int,
    rate: float,
    settings: DescentSettings,
) -> Iterator[int]:
    losses = map(loss, fitted.batches(settings.batch, job.rng))
    return descend(job, module, losses, steps, rate, settings.weight_decay)


def descend(
    job: Job,
    module: nn.Module,
    losses: Iterator[Tensor],
    steps: int,
    rate: float,
    weight_decay: float,
) -> Iterator[int]:
    """Take each step, then yield its number."""
    if not steps:
        return
    optimiser = torch.optim.AdamW(module.parameters(), rate, weight_decay=weight_decay, fused=True)
    for step in job.progress(range(1, steps + 1), "descending"):
        optimiser.param_groups[0]["lr"] = rate * min(20 * step / steps, 1.02 - step / steps)
        module.train()
        optimiser.zero_grad()
        torch.autograd.backward(next(losses))
        if nn.utils.clip_grad_norm_(module.parameters(), 1.0).isfinite():
            optimiser.step()
        yield step
