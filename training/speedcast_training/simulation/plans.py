"""Simulated plans for recorded drives. They look ahead, and so only show what a plan is worth."""

from __future__ import annotations

import numpy as np

from speedcast.samples import Array, Drive
from speedcast.signals import PLAN_COLUMNS
from speedcast_training.simulation.drivers import STEP
from speedcast_training.simulation.sensors import drift

_SECONDS = np.arange(len(PLAN_COLUMNS))
_ERROR = 0.12  # m/s for each second ahead, as a standard deviation.
_ERROR_TIME = 8.0  # s for which that error lasts.


def planned_speeds(drive: Drive) -> Array:
    """For each row, the speeds that then followed, with a slow error."""
    time, speed, measured = drive.column("time"), drive.column("ego_speed"), drive.has("ego_speed")
    future = np.interp(time[:, None] + _SECONDS, time[measured], speed[measured])
    steps = ((time - time.min()) / STEP).astype(int)
    error = drift(steps.max() + 1, _ERROR_TIME, np.random.default_rng(len(time)))[steps]
    return np.maximum(future + _ERROR * np.outer(error, _SECONDS), 0.0)


def carried_out(drive: Drive) -> Drive:
    return drive.with_plans(planned_speeds(drive))


def with_the_next_plan(drives: list[Drive]) -> list[Drive]:
    """Each drive with the plans of the next one, which repeat if they are too few."""
    return [
        drive.with_plans(np.resize(planned_speeds(other), (len(drive.table), len(_SECONDS))))
        for drive, other in zip(drives, [*drives[1:], drives[0]], strict=True)
    ]
