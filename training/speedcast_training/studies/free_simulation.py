"""One trial: fit on the start of a run, then drive all of it behind the recorded lead."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speedcast.errors import DriveError
from speedcast.evaluation.situations import stop_and_go
from speedcast.inputs.profile.schema import Profile
from speedcast.recordings.drives import read_drive
from speedcast.samples import Array, Drive, Mask
from speedcast_training.data.following import Run, longest_run, one_step, simulate
from speedcast_training.studies.fitting import Recipe

FITTED_SHARE = 0.8
ERRORS = {"rmse_accel": "ego_accel", "rmse_speed": "ego_speed", "rmse_gap": "gap"}


class Series(NamedTuple):
    """A drive's longest run behind a lead, and the part of the drive that models are fitted on."""

    name: str
    run: Run
    fitted_part: Drive
    split: int
    """The first sample of `run` that no model is fitted on."""

    @classmethod
    def of(cls, drive: Drive) -> Series:
        run = longest_run(drive)
        split = int(FITTED_SHARE * len(run.time))
        return cls(drive.name, run, drive.between(run.time[0], run.time[split]), split)


def read_series(name: str, path: Path, profile: Profile, cleaned: bool) -> list[Series]:
    """Cleaning can make several series of one recording."""
    drive = Drive(name, read_drive(path, profile).table)
    if not cleaned:
        return [Series.of(drive)]
    from speedcast.recordings.tables.cleaning import (
        clean,  # SciPy's filters take a second to import.
    )

    if not (stretches := clean(drive)):
        raise DriveError(f"{path}: cleaning leaves no stretch of close following")
    return [Series.of(stretch) for stretch in stretches]


class Trial(NamedTuple):
    row: dict[str, Any]
    simulated: Run


def run_trial(series: Series, recipe: Recipe) -> Trial:
    model = recipe.fit([series.fitted_part])
    run, simulated = series.run, simulate(model, series.run)
    held_out = np.arange(len(run.time)) >= series.split
    crawling = stop_and_go(run.time, run.ego_speed)
    regimes = {"flowing": held_out & ~crawling, "stop_and_go": held_out & crawling}
    row = {
        "drive": series.name,
        "model": recipe.model,
        "target": recipe.target,
        **errors(run, simulated, held_out),
        "one_step_mse": _mean_square((one_step(model, run) - run.ego_accel)[held_out]),
        "collisions": collisions(simulated.gap),
        "regimes": {
            name: {"count": int(mask.sum()), **errors(run, simulated, mask)}
            for name, mask in regimes.items()
        },
        "fitted_on": model.fitted_on,
    }
    return Trial(row, simulated)


def errors(run: Run, simulated: Run, where: Mask) -> dict[str, float]:
    return {
        key: _mean_square((getattr(simulated, signal) - getattr(run, signal))[where]) ** 0.5
        for key, signal in ERRORS.items()
    }


def collisions(gap: Array) -> int:
    """How often the ego reaches the lead. The simulation goes on through it."""
    return int((np.diff((gap <= 0).astype(int), prepend=0) > 0).sum())


def _mean_square(values: Array) -> float:
    return float(np.mean(values**2)) if len(values) else np.nan
