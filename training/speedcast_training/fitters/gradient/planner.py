"""A network that plans all ten seconds at once: `adaptive`'s prior, and a teacher for others."""

from __future__ import annotations

from itertools import product

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn.functional import dropout, silu

from speedcast.models.features import features
from speedcast.models.regression import input_indices
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters.gradient.closed_loop import horizon_loss, standardiser
from speedcast_training.fitters.gradient.descent import DescentSettings, tensor, train
from speedcast_training.job import Job, RegressionSettings

_TYPICAL = np.tile(0.2 * np.arange(1.0, s.SECONDS + 1) ** 0.8, 2)  # m/s, at each horizon.

# Slow inputs would let the network recognise a training drive, so they get input noise.
_SLOW = (
    *("ego_speed", "gap", "lead_speed", "headway", "headway_vs_recent", "headway_vs_usual"),
    *("speed_vs_recent", "speed_vs_usual", "speed_vs_cruise", "recent_activity", "usual_activity"),
    *("lead_novelty", "responsiveness", "unsteadiness", "drive_novelty"),
)
# Each optional signal is hidden from a share of the examples, so that every recording also teaches
# the forecast without it. Most cars have a lead.
_HIDDEN = {"gap": 0.08, "lead2_gap": 0.2} | dict.fromkeys([*s.HELD, *s.CUES], 0.25)


class PlannerSettings(RegressionSettings, DescentSettings):
    units: PositiveInt = 96
    blur: float = Field(0.4, ge=0)
    """Input noise, in standard deviations."""


def _needing(signal: str, names: list[str]) -> list[bool]:
    """Which of these features vanish without a signal."""
    needing = np.zeros(len(names), dtype=bool)
    # A feature may be 0 for a signal that is there, but released or acting the other way.
    for value, trust in product((0.01, 0.5), (-1.0, 1.0)):
        row = np.linspace(0.5, 1.0, s.COLUMNS)
        row[s.LEAD_SPEED] = 0.01
        for cue in s.CUES.values():
            row[cue.value], row[cue.trust] = value, trust
        present = features(row.copy())
        if signal == "gap":
            s.clear_leads(row)
        else:
            row[list(({"lead2_gap": (s.LEAD2_TRUST,)} | s.HELD | s.CUES)[signal])] = 0.0
        absent = features(row)
        needing |= [bool(present[name] and not absent[name]) for name in names]
    return list(needing.tolist())


class SignalHider:
    """Takes optional signals away from random examples, whose inputs are these features."""

    def __init__(self, names: list[str]) -> None:
        self._needs = tensor(np.array([_needing(signal, names) for signal in _HIDDEN]))

    def __call__(self, values: Tensor) -> Tensor:
        hidden = torch.rand(len(values), len(_HIDDEN)) < torch.tensor([*_HIDDEN.values()])
        return values * (hidden.float() @ self._needs == 0)


class Layers(nn.Module):
    """Two hidden layers from standardised inputs to the changes of a plan."""

    def __init__(self, means: Array, scales: Array, units: int, dropped: float = 0.0) -> None:
        super().__init__()
        self.dropped = dropped
        self.means, self.scales, self.typical = tensor(means), tensor(scales), tensor(_TYPICAL)
        self.first, self.second = nn.Linear(len(means), units), nn.Linear(units, units)
        self.last = nn.Linear(units, 2 * s.SECONDS)

    def hidden(self, values: Tensor) -> Tensor:
        values = (values - self.means) / self.scales
        for layer in (self.first, self.second):
            values = dropout(silu(layer(values)), self.dropped, self.training)
        return values

    def forward(self, values: Tensor) -> Tensor:
        changes: Tensor = self.last(self.hidden(values)) * self.typical
        return changes

    def export(self) -> tuple[Array, Array, Array]:
        """The weights for inputs and outputs in their own units, each with its bias as last row."""
        first, second, last = (
            torch.cat([layer.weight.T, layer.bias[None]]).detach().double().numpy()
            for layer in (self.first, self.second, self.last)
        )
        first[:-1] /= self.scales.numpy()[:, None]
        first[-1] -= self.means.numpy() @ first[:-1]
        return first, second, last * _TYPICAL

    def load(self, first: Array, second: Array, last: Array) -> None:
        """The reverse of `export`."""
        bias = first[-1] + self.means.numpy() @ first[:-1]
        first = np.r_[first[:-1] * self.scales.numpy()[:, None], [bias]]
        given = {self.first: first, self.second: second, self.last: last / _TYPICAL}
        for layer, weights in given.items():
            layer.load_state_dict({"weight": tensor(weights[:-1].T), "bias": tensor(weights[-1])})


class Planner(nn.Module):
    def __init__(self, job: Job, settings: PlannerSettings) -> None:
        super().__init__()
        self.inputs = input_indices(settings.input_list)
        self.layers = Layers(*standardiser(job.dataset, self.inputs), settings.units)
        names = [name for name, _ in settings.input_list]
        self.input_noise = torch.tensor([settings.blur * (name in _SLOW) for name in names])
        self.hider = SignalHider(names)

    def forward(self, dataset: Dataset) -> tuple[Tensor, Tensor]:
        """The change in the ego's and in the lead's speed at 1 to 10 s."""
        values = tensor(dataset.inputs(self.inputs))
        if self.training:
            values = self.hider(values)
            noise = self.input_noise * self.layers.scales * torch.randn_like(values) * (values != 0)
            values = values + noise
        ego, lead = self.layers(values).chunk(2, dim=1)
        return ego, lead


def fit_planner(job: Job, settings: PlannerSettings) -> Planner:
    planner = Planner(job, settings)

    def loss(dataset: Dataset) -> Tensor:
        ego, lead = planner(dataset)
        return horizon_loss(ego, lead, dataset)

    train(job, planner, loss, settings)
    return planner.eval().requires_grad_(False)
