"""Simulated drives whose truth is known, and fits that are small enough for a test."""

from importlib.util import find_spec

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from speedcast.samples import Drive
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS

if not find_spec("torch"):  # As in scripts/test-oldest.
    collect_ignore = [
        "test_fit.py",
        "test_presets.py",
        "fitters/gradient",
        *(
            f"fitters/test_{name}.py"
            for name in ("bends", "gmr", "known_law", "network", "own_network")
        ),
    ]

QUICK = {
    "adaptive": {"simulated_hours": 0.07, "steps": 100, "tuning_steps": 10, "units": 16},
    "closed_form": {"evaluations": 300, "origins": 100},
    "gmr": {"components": [1, 2], "em_steps": 2, "steps": 3, "batch": 64},
    "rbf": {"units": 24, "placing_steps": 10, "steps": 3, "batch": 64},
    "gp": {"inducing_points": 15, "tuning_samples": 300, "steps": 5},
    "krr": {"cells": 30, "lengths": [5], "alphas": [0.1, 1]},
    "trees": {"rates": [0.3], "depths": [3], "reaction_times": [0, 1], "most_trees": 20},
    "neighbours": {"samples": 1000},
    "network": {"simulated_hours": 0, "teacher_steps": 0, "steps": 2, "batch": 32, "units": 4},
}


@pytest.fixture(scope="session")
def quickly():
    """`fit` with small settings, and with no band unless it is asked for."""

    def fit_quickly(name, drives, overrides=None, calibrate=False, **options):
        small = QUICK.get(FITTERS[name], {}) | {"calibration_origins": 100}
        overrides = small | (overrides or {})
        return fit(name, drives, overrides=overrides, calibrate=calibrate, **options)

    return fit_quickly


@pytest.fixture(scope="session")
def follower():
    """Makes a drive in which `law(speed, gap, rel_speed)` follows a lead that changes its speed.

    The lead holds a speed for `hold` seconds and takes `change` seconds to reach the next. The
    driver sees the gap and the relative speed as they were `delay` seconds ago.
    """

    def drive(law, seconds=300, seed=0, delay=0.0, hold=12, change=4):
        rng, time = np.random.default_rng(seed), np.arange(10 * seconds) / 10
        knots = np.cumsum(np.tile([hold, change], int(seconds / hold)))
        levels = np.repeat(rng.uniform(10, 18, len(knots)), 2)
        lead_speed = np.interp(time, knots, levels[1 : len(knots) + 1])
        speed, gap = np.full(len(time), lead_speed[0]), np.full(len(time), 22.0)
        for k in range(len(time) - 1):
            seen = max(k - round(10 * delay), 0)
            speed[k + 1] = speed[k] + law(speed[k], gap[seen], lead_speed[seen] - speed[seen]) / 10
            opening = (lead_speed[k] - speed[k]) + (lead_speed[k + 1] - speed[k + 1])
            gap[k + 1] = gap[k] + opening / 2 / 10
        signals = {"ego_speed": speed, "gap": gap, "rel_speed": lead_speed - speed}
        return Drive.of_columns(f"follower_{seed}", time, **signals)

    return drive


@pytest.fixture(scope="session")
def linear_law():
    """`fvdm-cth` with gains of 0.2 and 0.4 per second, 3 m at rest and a time gap of 1.4 s."""
    return lambda speed, gap, rel_speed: 0.2 * ((gap - 3) / 1.4 - speed) + 0.4 * rel_speed


@pytest.fixture(scope="session")
def drive_of():
    """Makes a drive from accelerations every 0.1 s, with a lead if relative speeds are given."""

    def drive(accel, rel_speed=None):
        time = np.arange(len(accel)) / 10
        signals = {"ego_speed": 30 + cumulative_trapezoid(accel, time, initial=0)}
        if rel_speed is not None:
            gap = 40 + cumulative_trapezoid(rel_speed, time, initial=0)
            signals |= {"gap": gap, "rel_speed": rel_speed}
        return Drive.of_columns("made", time, **signals)

    return drive
