"""Simulated drives, as a variety of sensors would have recorded them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from speedcast.core.samples import Array, Drive
from speedcast_training.traffic.platoon import STEP, between, simulate_platoon

_DRIVE_STEPS = 2400
_SETTLING_STEPS = 400


def generate(hours: float, seed: int) -> Iterator[Drive]:
    rng = np.random.default_rng(seed)
    for number in range(round(hours * 3600 / (_DRIVE_STEPS * STEP))):
        truth = simulate_platoon(_SETTLING_STEPS + _DRIVE_STEPS, rng)[_SETTLING_STEPS:]
        yield Drive(f"simulated_{number}", _measure(truth, rng))


def _measure(truth: Array, rng: np.random.Generator) -> Array:
    speed, gap, lead_speed = truth.T
    count = len(speed)

    def noise(low: float, high: float) -> Array:
        return rng.normal(0.0, between(rng, low, high), count)

    table = np.full((count, 6), np.nan)
    table[:, 0] = np.arange(count) * STEP
    table[:, 1] = np.where(speed > 0, np.abs(speed + noise(0.001, 0.03)), 0.0)
    if rng.random() < 0.15:
        table[:, 2] = (
            np.diff(speed, prepend=speed[0]) / STEP + noise(0.05, 0.3) + rng.normal(0, 0.2)
        )
    table[:, 3] = np.where(gap < rng.uniform(90.0, 200.0), gap + noise(0.005, 0.2), np.nan)
    if rng.random() < 0.4:
        table[:, 3] = np.round(table[:, 3])
    elif rng.random() < 0.9:
        table[:, 4] = lead_speed - speed + noise(0.003, 0.15)
    if rng.random() < 0.3:
        for start in rng.integers(0, count, rng.integers(0, 150)):
            table[start : start + round(between(rng, 1.0, 25.0)), 3] = np.nan
    if rng.random() < 0.05:  # No radar at all.
        table[:, 3] = np.nan
    table[np.isnan(table[:, 3]), 4] = np.nan
    return table
