"""A network that plans all ten seconds at once: `adaptive`'s prior, and a teacher for others."""

from __future__ import annotations

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from speedcast.models.regression import input_indices
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters.gradient.closed_loop import blurring, horizon_loss, standardiser
from speedcast_training.fitters.gradient.descent import DescentSettings, tensor, train
from speedcast_training.job import Job, RegressionSettings

TYPICAL_CHANGE = np.tile(0.2 * np.arange(1.0, s.SECONDS + 1) ** 0.8, 2)


class PlannerSettings(RegressionSettings, DescentSettings):
    units: PositiveInt = 96
    blur: float = Field(0.4, ge=0)


class Planner(nn.Module):
    def __init__(self, job: Job, settings: PlannerSettings) -> None:
        super().__init__()
        self.inputs, units = input_indices(settings.input_list), settings.units
        self.means, self.scales = standardiser(job.dataset, self.inputs)
        self.blur = blurring([name for name, _ in settings.input_list], settings.blur)
        self.layers = nn.Sequential(
            nn.Linear(len(self.inputs), units),
            nn.SiLU(),
            nn.Linear(units, units),
            nn.SiLU(),
            nn.Linear(units, 2 * s.SECONDS),
        )

    def forward(self, dataset: Dataset) -> tuple[Tensor, Tensor]:
        """The change in the ego's and in the lead's speed at 1 to 10 s."""
        values = tensor((dataset.inputs(self.inputs) - self.means) / self.scales)
        if self.training:
            values = values + self.blur * torch.randn_like(values)
        ego, lead = (self.layers(values) * tensor(TYPICAL_CHANGE)).chunk(2, dim=1)
        return ego, lead


def fit_planner(job: Job, settings: PlannerSettings) -> Planner:
    planner = Planner(job, settings)

    def loss(dataset: Dataset) -> Tensor:
        ego, lead = planner(dataset)
        return horizon_loss(ego, lead, dataset)

    train(job, planner, loss, settings)
    return planner.eval().requires_grad_(False)
