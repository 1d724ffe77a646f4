"""The 10 s rollout with gradients, made of the very formulas that the node runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import Tensor, fx, nn

from speedcast.models.features import FEATURES, features
from speedcast.models.regression import Indices
from speedcast.prediction.transition import LEAD_MODEL, assumed_lead_accel, move_ego, move_leads
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import HORIZON_STEPS, Dataset
from speedcast_training.fitters.gradient.descent import tensor

# Errors grow with the horizon; unweighted, the first seconds would hardly be fitted at all.
_HORIZON_WEIGHTS = tensor(np.arange(1.0, s.SECONDS + 1) ** -0.5)
_LEAD_WEIGHT = 0.3


class Policy(nn.Module):
    """A learned model as the rollout sees it."""

    inputs: Indices
    """The features that it reads, as `input_indices` gives them. The others reach it as 0."""
    depth: int
    """How many rows of features it looks back over, the present one included."""

    def act(self, history: list[Tensor], memory: Any) -> tuple[Tensor, Any]:
        """From rows of FEATURES, oldest first: a batch of [ego] or [ego, lead] accelerations.

        `memory` is None at the origin, and afterwards what the last call returned.
        """
        raise NotImplementedError


def pick(history: list[Tensor], inputs: Indices) -> Tensor:
    """`regression.gather` for a batch."""
    delays, slots = np.unique(inputs[:, 1], return_inverse=True)
    rows = torch.cat([history[-1 - delay] for delay in delays], dim=1)
    return rows.index_select(1, torch.as_tensor(slots * len(FEATURES) + inputs[:, 0]))


def standardiser(dataset: Dataset, inputs: Indices) -> tuple[Array, Array]:
    """Means and scales of the inputs, safe for those that are constant in the data."""
    values = dataset.thinned(20000).inputs(inputs)
    elapsed = inputs[:, 0] == FEATURES.index("elapsed")  # 0 in all measured rows.
    return values.mean(axis=0), np.where(elapsed, 4.0, values.std(axis=0) + 0.05)


@cache
def _feature_reader(used: frozenset[int]) -> Callable[[Sequence[Tensor]], Tensor]:
    """From the columns of a state to FEATURES, along a last axis.

    Working out the features that are not `used`, and their gradients, would take much of a fit's
    time. So the formulas are traced, and all that leads only to those is cut out. `symbolic_trace`
    would do it too, but it patches `nn.Module`, which breaks a network on another thread.
    """
    graph = fx.Graph()
    row: Any = fx.Proxy(graph.placeholder("row"))
    zero, values = torch.zeros_like(row[0]), features(row).values()
    stacked: Any = torch.stack([v if k in used else zero for k, v in enumerate(values)], dim=-1)
    graph.output(stacked.node)
    graph.eliminate_dead_code()
    return fx.GraphModule(nn.Module(), graph).forward


def _features_for(policy: Policy, row: Sequence[Tensor]) -> Tensor:
    return _feature_reader(frozenset(policy.inputs[:, 0].tolist()))(row)


def measured_history(policy: Policy, dataset: Dataset) -> list[Tensor]:
    rows = tensor(dataset.states[dataset.origins + np.arange(1 - policy.depth, 1)[:, None]])
    return list(_features_for(policy, rows.unbind(2)))


def roll(policy: Policy, dataset: Dataset, lead_mode: int) -> tuple[Tensor, Tensor]:
    """The change in the ego's and in the lead's speed at 1 to 10 s."""
    history, memory = measured_history(policy, dataset), None
    start = row = list(tensor(dataset.states[dataset.origins].T.copy()))
    rows = []
    for _ in range(s.STEPS):
        accel, memory = policy.act(history, memory)
        lead_accel = assumed_lead_accel(row, accel[:, -1], lead_mode, s.DT)
        before, row = row, row.copy()
        driven = move_ego(before, row, accel[:, 0], s.DT)
        move_leads(before, row, lead_accel, driven, s.DT)
        history.append(_features_for(policy, row))
        rows.append(row)
    ego, lead = (
        torch.stack([rows[k - 1][column] - start[column] for k in HORIZON_STEPS], dim=1)
        for column in (s.EGO_SPEED, s.LEAD_SPEED)
    )
    return ego, lead


def horizon_loss(
    ego: Tensor, lead: Tensor | None, dataset: Dataset, teacher: nn.Module | None = None
) -> Tensor:
    """The error against what happened, or against a teacher's forecast, which is free of noise."""
    if teacher is None:
        wanted = tensor(dataset.changes(s.EGO_SPEED)), tensor(dataset.changes(s.LEAD_SPEED))
        known = dataset.same_lead(HORIZON_STEPS)
    else:
        wanted, known = teacher(dataset), dataset.column(s.HAS_LEAD)[:, None]
    errors = (ego - wanted[0]).abs()
    if lead is not None:
        errors = errors + _LEAD_WEIGHT * (lead - wanted[1]).abs() * tensor(known)
    return (errors * _HORIZON_WEIGHTS).mean()


def rollout_loss(
    policy: Policy, dataset: Dataset, lead_mode: int, teacher: nn.Module | None = None
) -> Tensor:
    ego, lead = roll(policy, dataset, lead_mode)
    return horizon_loss(ego, lead if lead_mode == LEAD_MODEL else None, dataset, teacher)
