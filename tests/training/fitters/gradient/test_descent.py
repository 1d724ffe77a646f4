"""What the tail of a drive, which is held out, may and may not do to a fit."""

import numpy as np
import pytest

from speedcast_training.data import following
from speedcast_training.fit import fit

LINEAR = {
    "features": ["rel_speed"], "window": 1, "dense": [], "shortcut": False, "steps": 30,
    "batch": 64, "rate": 0.01, "weight_decay": 0,
}  # fmt: skip


@pytest.fixture
def learned_gain(drive_of):
    """Fits a linear network to a driver whose acceleration is a gain times the relative speed.

    The gain is 0.3 per second, except in the tail.
    """

    def gain_after(tail_gain, tail_amplitude=1):
        time = np.arange(4000) / 10
        in_tail = time >= 340
        rel_speed = np.sin(2 * np.pi * time / 20) * np.where(in_tail, tail_amplitude, 1)
        drive = drive_of(np.where(in_tail, tail_gain, 0.3) * rel_speed, rel_speed)
        file = fit("mlp", [drive], target="accel", overrides=LINEAR, calibrate=False)
        accel = following.one_step(file, following.longest_run(drive)[:200])
        return np.polyfit(rel_speed[:200], accel, 1)[0]

    return gain_after


def test_nothing_is_learned_from_the_tail(learned_gain):
    # Least squares over the whole drive would give 0.67.
    assert learned_gain(0.9, tail_amplitude=3) == pytest.approx(0.3, abs=0.04)


def test_the_weights_that_did_best_on_the_tail_are_kept(learned_gain):
    # Descent takes the gain from 0 to 0.3, and passes the tail's on its way.
    assert learned_gain(0.1) == pytest.approx(0.1, abs=0.06)
