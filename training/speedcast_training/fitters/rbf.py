"""Fits `rbf`: centres and widths by gradient descent, output weights by least squares."""

from __future__ import annotations

from typing import Any

import torch
from pydantic import PositiveInt
from sklearn.cluster import kmeans_plusplus
from torch import Tensor, nn

from speedcast.models import expansion
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters import rollouts
from speedcast_training.fitters.gradient import closed_loop
from speedcast_training.fitters.gradient.descent import DescentSettings, seed_torch, tensor, train
from speedcast_training.job import Job, RegressionSettings

_RIDGE = 1e-4


class Settings(RegressionSettings, DescentSettings):
    units: PositiveInt = 48
    placing_steps: PositiveInt = 150
    """Of gradient descent on one-step errors, each with its own least-squares weights."""


class _Network(closed_loop.Policy):
    def __init__(self, job: Job, settings: Settings) -> None:
        super().__init__()
        self.inputs = input_indices(settings.input_list)
        self.depth = int(self.inputs[:, 1].max()) + 1
        means, scales = closed_loop.standardiser(job.dataset, self.inputs)
        sample = (job.dataset.thinned(5000).inputs(self.inputs) - means) / scales
        centres, _ = kmeans_plusplus(
            sample, min(settings.units, len(sample)), random_state=job.seed
        )
        self.means, self.log_scales = tensor(means), nn.Parameter(tensor(scales).log())
        self.centres = nn.Parameter(tensor(centres))
        # Wide units overlap, so the network is smooth between and somewhat beyond its centres.
        self.log_widths = nn.Parameter(torch.full((len(centres),), 1.2 * len(means) ** 0.5).log())
        self.weights = nn.Parameter(torch.zeros(len(centres) + 1, 1))

    def activations(self, values: Tensor) -> Tensor:
        points = (values - self.means) * (-self.log_scales).exp()
        squares = points.square().sum(1, keepdim=True) + self.centres.square().sum(1)
        squares = torch.addmm(squares, points, self.centres.T, alpha=-2)
        return (squares * (-0.5 * (-2 * self.log_widths).exp())).exp()

    def forward(self, values: Tensor) -> Tensor:
        return torch.addmm(self.weights[-1], self.activations(values), self.weights[:-1])

    def act(self, history: list[Tensor], memory: Any) -> tuple[Tensor, Any]:
        return self(closed_loop.pick(history, self.inputs)), None

    def solve(self, dataset: Dataset, output: str) -> tuple[Tensor, Tensor]:
        """The least-squares output weights, and the error that they leave."""
        basis = self.activations(tensor(dataset.inputs(self.inputs))).double()
        wanted = tensor(dataset.outputs(output)).double()[:, None]
        centred, varied = basis - basis.mean(0), wanted - wanted.mean()
        normal = centred.T @ centred / len(basis) + _RIDGE * torch.eye(basis.shape[1])
        weights = torch.linalg.solve(normal, centred.T @ varied / len(basis)).detach()
        error = (centred @ weights - varied).square().mean() / (varied.square().mean() + 1e-6)
        intercept = wanted.mean() - basis.detach().mean(0, keepdim=True) @ weights
        return torch.cat([weights, intercept]).float(), error


def fit(job: Job, settings: Settings) -> ModelFile:
    seed_torch(job)
    network, mode = _Network(job, settings), LEAD_MODES[settings.lead]
    placing = {"steps": settings.placing_steps, "batch": 2048, "rate": 0.01, "tuning_steps": 0}
    train(
        job,
        network,
        lambda dataset: network.solve(dataset, job.output)[1],
        settings.model_copy(update=placing),
    )
    network.weights.data = network.solve(job.dataset.thinned(100000), job.output)[0]
    if job.target == "forecast":
        train(
            job, network, lambda dataset: closed_loop.rollout_loss(network, dataset, mode), settings
        )
    tensors = {
        "means": network.means,
        "scales": network.log_scales.exp(),
        "centres": network.centres,
        "widths": network.log_widths.exp(),
        "weights": network.weights[:-1, 0],
    }
    arrays = {name: value.detach().double().numpy() for name, value in tensors.items()}
    about = {"inputs": settings.input_list, "output": job.output, "kernel": "rbf", "shape": 0.0}
    about["intercept"] = network.weights[-1].item()
    file = ModelFile(job.kind, about, arrays, lead=settings.lead)
    few = job.dataset.thinned(200).inputs(network.inputs)
    original = network(tensor(few)).detach().numpy()[:, 0]
    job.check_export(rollouts.regressed(file, expansion.regress, few), original, 1e-3)
    return file
