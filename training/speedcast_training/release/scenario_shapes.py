"""`python -m speedcast_training.release.scenario_shapes`: refits the shapes of the scenarios."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import click
import numpy as np
import torch
from torch import Tensor

from speedcast.evaluation.replay import replay
from speedcast.evaluation.truth import Truth
from speedcast.forecaster import Forecaster
from speedcast.prediction import scenario_shapes
from speedcast.prediction.scenarios import COUNT, strayed
from speedcast.samples import Array, Drive
from speedcast.storage.atomic import atomic_path
from speedcast_training.release.public_data import data_option, drives_in
from speedcast_training.simulation.drives import generate

# Recordings whose terms allow it. Each counts as much as the simulated drives.
FOLDERS = ("openacc/human", "town/kit/train", "town/omaha")
_SIMULATED_HOURS = 4
_ORIGINS = 10_000  # From each source.
_BATCH = 256
_LEARNING_RATE = 0.04
# The outer two paths at each end are drawn to these quantiles of the distance, so that a 90 % range
# is about right whether it is read off the outermost path or interpolated next to it.
_DISTANCE_QUANTILES = {0: (0.037, 0.05), 1: (0.045, 0.3), -2: (0.955, 0.3), -1: (0.963, 0.05)}
"""By the path's rank: the quantile, and the weight of its loss per metre."""
_HEADER = '''"""The scenarios' errors at 1 to 10 s, in widths of the band.

Written by `python -m speedcast_training.release.scenario_shapes`.
"""
'''


def outcomes(drives: Iterable[Drive]) -> Array:
    """For each origin, at 0 to 10 s: the default model's speed, lower and upper, and the truth."""
    parts = []
    for drive in drives:
        made = replay(Forecaster(), drive)
        rows = [np.c_[made.tracked("ego_speed"), r] for r in (made.speed, made.lower, made.upper)]
        parts.append(np.stack([*rows, Truth(drive).after(made.time, made.row)[0]], axis=1))
    whole = np.concatenate(parts)
    known: Array = whole[np.isfinite(whole).all(axis=(1, 2))]
    return known


def _loss(shapes: Tensor, batch: Tensor) -> Tensor:
    """Proper scores of the speeds (CRPS), of their changes (energy score), and of the distance."""
    now, truth = batch[:, :1, :1], batch[:, 3:]
    later = strayed(shapes[0], shapes[1], now, *batch[:, :3, None, 1:].unbind(1))
    paths = torch.cat([now.expand(-1, COUNT, 1), later], dim=2)
    ranks = (2 * torch.arange(COUNT) + 1 - COUNT)[:, None] / COUNT
    loss: Tensor = (later - truth[..., 1:]).abs().mean() - (ranks * later.sort(1).values).mean()
    # The paths must be as rough as real ones, since braking and peak power come from that.
    changes = paths.diff()
    loss += torch.cdist(changes, truth.diff()).mean() - torch.cdist(changes, changes).mean() / 2
    distances, driven = torch.trapezoid(paths).sort(1).values, torch.trapezoid(truth)[:, 0]
    for rank, (quantile, weight) in _DISTANCE_QUANTILES.items():
        miss = driven - distances[:, rank]
        loss += weight * torch.maximum(quantile * miss, (quantile - 1) * miss).mean()
    return loss


def fit_shapes(known: Array, steps: int = 1500) -> Array:
    """The slow and the fast shapes that score best on these `outcomes`, lowest first."""
    rng = np.random.default_rng(0)
    levels = np.linspace(-1, 1, COUNT)[:, None] + rng.normal(0, 0.2, (COUNT, known.shape[2] - 1))
    shapes = torch.tensor(np.array([levels, levels]), dtype=torch.float32, requires_grad=True)
    optimiser = torch.optim.Adam([shapes])
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
        optimiser.zero_grad()
        batch = torch.tensor(rng.choice(known, _BATCH), dtype=torch.float32)
        torch.autograd.backward(_loss(shapes, batch))
        optimiser.step()
    fitted: Array = shapes.detach().double().numpy()
    return fitted[:, np.argsort(fitted[1].sum(axis=1))]


def source_of(shapes: Array) -> str:
    text = _HEADER
    for name, rows in zip(("SLOW", "FAST"), shapes, strict=True):
        lines = (f"    ({', '.join(f'{value:.2f}' for value in row)}),\n" for row in rows)
        text += f"\n{name} = (\n{''.join(lines)})\n"
    return text


@click.command()
@data_option
def refit(data: Path) -> None:
    """Fit the shapes on the shipped `adaptive`, and write them into the package."""
    rng = np.random.default_rng(0)
    sources = [generate(_SIMULATED_HOURS, seed=1), *(drives_in(data, f) for f in FOLDERS)]
    known = np.concatenate([rng.choice(outcomes(drives), _ORIGINS) for drives in sources])
    with atomic_path(Path(scenario_shapes.__file__)) as scratch:
        scratch.write_text(source_of(fit_shapes(known)))


if __name__ == "__main__":
    refit()
