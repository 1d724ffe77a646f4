"""Simulated drives, as a variety of sensors would have recorded them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from speedcast.samples import Drive
from speedcast_training.simulation.drivers import STEP
from speedcast_training.simulation.platoon import Truth, simulate_platoon
from speedcast_training.simulation.sensors import record

_DRIVE_STEPS = 3000
_SETTLING_STEPS = 400


def generate(hours: float, seed: int) -> Iterator[Drive]:
    rng = np.random.default_rng(seed)
    for number in range(round(hours * 3600 / (_DRIVE_STEPS * STEP))):
        truth = simulate_platoon(_SETTLING_STEPS + _DRIVE_STEPS, rng)
        settled = Truth._make(column[_SETTLING_STEPS:] for column in truth)
        yield Drive.of_columns(f"simulated_{number}", **record(settled, rng))
