"""The energy that the next 10 s will draw and give back."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from speedcast.tracking.state import STEPS_PER_SECOND

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad
    from speedcast.prediction.forecast import Forecast
    from speedcast.samples import Array

GRAVITY = 9.81
AIR_DENSITY = 1.2


class EnergyPreview(NamedTuple):
    traction: float
    """Joules drawn from the battery or tank."""
    recoverable: float
    """Joules that braking can store again."""
    peak_power: float
    """Watts drawn in the hardest second."""


def preview(forecast: Forecast, road_load: RoadLoad) -> EnergyPreview:
    """The energy over the whole horizon of `forecast`."""
    speed = forecast.trajectory.speed[::STEPS_PER_SECOND]
    return EnergyPreview(*energies(speed, road_load).tolist())


def energies(speed: Array, road_load: RoadLoad) -> Array:
    """Turn speeds one second apart, along the last axis, into the fields of `EnergyPreview`.

    Finer steps would count the noise of a measured speed as traction and braking in turn.
    """
    before, after = speed[..., :-1], speed[..., 1:]
    distance = (before + after) / 2
    inertia = road_load.mass * (after - before)
    rolling = road_load.mass * GRAVITY * road_load.rolling_resistance
    drag = AIR_DENSITY / 2 * road_load.drag_area * (before**2 + after**2) / 2
    work = (inertia + rolling + drag) * distance
    drawn = np.maximum(work, 0) / road_load.drive_efficiency
    stored = np.maximum(-work, 0) * road_load.regen_efficiency
    return np.stack([drawn.sum(-1), stored.sum(-1), drawn.max(-1)], axis=-1)
