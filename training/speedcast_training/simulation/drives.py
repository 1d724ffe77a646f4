"""Simulated drives, as a variety of sensors would have recorded them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from speedcast.samples import Array, Drive
from speedcast_training.simulation.platoon import STEP, between, simulate_platoon

_DRIVE_STEPS = 2400
_SETTLING_STEPS = 400


def generate(hours: float, seed: int) -> Iterator[Drive]:
    rng = np.random.default_rng(seed)
    for number in range(round(hours * 3600 / (_DRIVE_STEPS * STEP))):
        truth = simulate_platoon(_SETTLING_STEPS + _DRIVE_STEPS, rng)[_SETTLING_STEPS:]
        yield Drive.of_columns(
            f"simulated_{number}",
            np.arange(len(truth), dtype=np.float64) * STEP,
            **_measure(truth, rng),
        )


def _measure(truth: Array, rng: np.random.Generator) -> dict[str, Array]:
    speed, gap, lead_speed = truth.T
    count = len(speed)

    def noise(low: float, high: float) -> Array:
        return rng.normal(0.0, between(rng, low, high), count)

    ego_speed = np.where(speed > 0, np.abs(speed + noise(0.001, 0.03)), 0.0)
    ego_accel, rel_speed = np.full((2, count), np.nan)
    if rng.random() < 0.15:
        ego_accel = np.diff(speed, prepend=speed[0]) / STEP + noise(0.05, 0.3) + rng.normal(0, 0.2)
    gap = np.where(gap < rng.uniform(90.0, 200.0), gap + noise(0.005, 0.2), np.nan)
    if rng.random() < 0.4:
        gap = np.round(gap)
    elif rng.random() < 0.9:
        rel_speed = lead_speed - speed + noise(0.003, 0.15)
    if rng.random() < 0.3:
        for start in rng.integers(0, count, rng.integers(0, 150)):
            gap[start : start + round(between(rng, 1.0, 25.0))] = np.nan
    if rng.random() < 0.05:  # No radar at all.
        gap[:] = np.nan
    rel_speed[np.isnan(gap)] = np.nan
    return {"ego_speed": ego_speed, "ego_accel": ego_accel, "gap": gap, "rel_speed": rel_speed}
