"""Simulated drives, as a variety of sensors would have recorded them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from speedcast.inputs.routes import simplified
from speedcast.samples import Drive
from speedcast_training.simulation.drivers import STEP, between
from speedcast_training.simulation.platoon import Truth, simulate_platoon
from speedcast_training.simulation.roads import drive_road
from speedcast_training.simulation.sensors import as_degrees, fixes, record

_DRIVE_STEPS = 3000
_SETTLING_STEPS = 400


def generate(hours: float, seed: int) -> Iterator[Drive]:
    rng = np.random.default_rng(seed)
    for number in range(round(hours * 3600 / (_DRIVE_STEPS * STEP))):
        truth = simulate_platoon(_SETTLING_STEPS + _DRIVE_STEPS, rng)
        settled = Truth._make(column[_SETTLING_STEPS:] for column in truth)
        yield Drive.of_columns(f"simulated_{number}", **record(settled, rng))


def generate_routed(hours: float, seed: int) -> Iterator[Drive]:
    """Drives along roads with a shape, each with its position and its route."""
    rng = np.random.default_rng([seed, 1])
    for number in range(round(hours * 3600 / (_DRIVE_STEPS * STEP))):
        truth, position, road = drive_road(_DRIVE_STEPS, rng)
        columns = record(truth, rng)
        columns |= fixes(columns["time"], np.interp(position, np.arange(len(road)), road), rng)
        road = road[: round(position[-1]) + 600 : 2]
        kept = simplified(np.c_[road.real, road.imag], between(rng, 0.5, 5.0))
        drive = Drive.of_columns(f"simulated_route_{number}", **columns)
        yield replace(drive, route=as_degrees(road[kept]))
