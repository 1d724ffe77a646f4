"""A network that plans all ten seconds at once: `adaptive`'s prior, and a teacher for others."""

from __future__ import annotations

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from speedcast.models.features import features
from speedcast.models.regression import input_indices
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters.gradient.closed_loop import horizon_loss, standardiser
from speedcast_training.fitters.gradient.descent import DescentSettings, tensor, train
from speedcast_training.job import Job, RegressionSettings

TYPICAL_CHANGE = np.tile(0.2 * np.arange(1.0, s.SECONDS + 1) ** 0.8, 2)

# Slow inputs would let the network recognise a training drive, so they get input noise.
_SLOW = (
    *("ego_speed", "gap", "lead_speed", "headway", "headway_vs_recent", "headway_vs_usual"),
    *("speed_vs_recent", "speed_vs_usual", "speed_vs_cruise", "recent_activity", "usual_activity"),
    *("lead_novelty", "responsiveness", "unsteadiness", "drive_novelty"),
)
# Each optional signal is hidden from this share of the examples, so that every recording also
# teaches the forecast without it.
_HIDDEN = {"lead": 0.08, "lead2": 0.2, "pedal": 0.25}


class PlannerSettings(RegressionSettings, DescentSettings):
    units: PositiveInt = 96
    blur: float = Field(0.4, ge=0)
    """Input noise, in standard deviations."""


def _needing(signal: str, names: list[str]) -> list[bool]:
    """Which of these features vanish without a signal."""
    row = np.linspace(0.5, 1.0, s.COLUMNS)
    row[s.HELD["accel_pedal"][1]] = row[s.LEAD_SPEED] = 0.01
    present = features(row.copy())
    if signal == "lead":
        s.clear_leads(row)
    elif signal == "lead2":
        row[s.LEAD2_TRUST] = 0.0
    else:
        row[[s.PEDAL_TRUST, s.PEDAL_PUSH, s.PEDAL_LONG_PUSH, *s.HELD["accel_pedal"]]] = 0.0
    absent = features(row)
    return [bool(present[name] and not absent[name]) for name in names]


class Planner(nn.Module):
    def __init__(self, job: Job, settings: PlannerSettings) -> None:
        super().__init__()
        self.inputs, units = input_indices(settings.input_list), settings.units
        self.means, self.scales = standardiser(job.dataset, self.inputs)
        names = [name for name, _ in settings.input_list]
        self.input_noise = torch.tensor([settings.blur * (name in _SLOW) for name in names])
        self.needs = tensor(np.array([_needing(signal, names) for signal in _HIDDEN]))
        self.layers = nn.Sequential(
            nn.Linear(len(self.inputs), units),
            nn.SiLU(),
            nn.Linear(units, units),
            nn.SiLU(),
            nn.Linear(units, 2 * s.SECONDS),
        )

    def forward(self, dataset: Dataset) -> tuple[Tensor, Tensor]:
        """The change in the ego's and in the lead's speed at 1 to 10 s."""
        values, scales = tensor(dataset.inputs(self.inputs)), tensor(self.scales)
        if self.training:
            hidden = torch.rand(len(values), len(_HIDDEN)) < torch.tensor([*_HIDDEN.values()])
            noise = self.input_noise * scales * torch.randn_like(values) * (values != 0)
            values = (values + noise) * (hidden.float() @ self.needs == 0)
        values = (values - tensor(self.means)) / scales
        ego, lead = (self.layers(values) * tensor(TYPICAL_CHANGE)).chunk(2, dim=1)
        return ego, lead


def fit_planner(job: Job, settings: PlannerSettings) -> Planner:
    planner = Planner(job, settings)

    def loss(dataset: Dataset) -> Tensor:
        ego, lead = planner(dataset)
        return horizon_loss(ego, lead, dataset)

    train(job, planner, loss, settings)
    return planner.eval().requires_grad_(False)
