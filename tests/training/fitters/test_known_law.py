"""Every learned model must recover the law of a simulated driver, judged on another drive."""

import numpy as np
import pytest

from speedcast_training.data import following
from speedcast_training.fit import fit

STATE = ["ego_speed", "gap", "rel_speed"]
REGRESSION = {"inputs": {name: [0] for name in STATE}}
NETWORK = {
    "features": STATE, "window": 2, "units": 8, "dense": [], "shortcut": False, "steps": 25,
    "batch": 64, "rate": 0.03, "weight_decay": 0, "simulated_hours": 0, "teacher_steps": 0,
}  # fmt: skip
# The settings, and the share of the driver's acceleration (RMS) that may stay unexplained.
ONE_STEP = {
    "gmr": (REGRESSION | {"components": [1, 2], "em_steps": 2}, 0.1),
    "rbf": (REGRESSION | {"units": 24, "placing_steps": 10}, 0.2),
    "gp": (REGRESSION | {"inducing_points": 20, "tuning_samples": 300, "steps": 10}, 0.1),
    "krr": (REGRESSION | {"cells": 60, "kernels": ["rbf", "matern32"]}, 0.1),
    "gbrt": (
        REGRESSION | {"rates": [0.3], "depths": [4], "reaction_times": [0], "most_trees": 40},
        0.3,
    ),
    "knn": (REGRESSION, 0.3),
    "frnn": (REGRESSION, 0.3),
    **dict.fromkeys(["mlp", "rnn", "lstm", "cnn-lstm", "conv-lstm"], (NETWORK, 0.2)),
}


def unexplained(file, drive):
    run = following.longest_run(drive)
    return np.std(following.one_step(file, run) - run.ego_accel) / np.std(run.ego_accel)


@pytest.mark.parametrize("name", ONE_STEP)
def test_one_step_ahead(follower, linear_law, name):
    overrides, most = ONE_STEP[name]
    drives = [follower(linear_law, 600)]
    file = fit(name, drives, target="accel", overrides=overrides, calibrate=False)
    assert unexplained(file, follower(linear_law, 100, seed=1)) < most


THROUGH_THE_ROLLOUT = {
    "adaptive": REGRESSION | {"simulated_hours": 0, "steps": 200, "units": 32, "blur": 0},
    "gmr": ONE_STEP["gmr"][0] | {"steps": 5, "batch": 64},
    "rbf": ONE_STEP["rbf"][0] | {"steps": 5, "batch": 64},
    "mlp": NETWORK | {"window": 1, "steps": 24, "rate": 0.1, "predict_lead": False},
}


@pytest.mark.parametrize("name", THROUGH_THE_ROLLOUT)
def test_ten_seconds_ahead(follower, linear_law, forecasts, name):
    def drive(seconds, seed):
        return follower(linear_law, seconds, seed, hold=20, change=1.5)

    overrides = THROUGH_THE_ROLLOUT[name] | {"lead": "constant"}
    file = fit(name, [drive(600, 0)], overrides=overrides, calibrate=False)
    unseen = drive(140, 1)
    time, speed = unseen.column("time"), unseen.column("ego_speed")
    errors, changes = [], []
    for forecast in forecasts(file, unseen.samples()):
        # Soon after the lead has changed its speed, the law alone decides the next 10 s.
        if 20 < forecast.time < 130 and 1 < forecast.time % 21.5 < 4:
            actual = np.interp(forecast.time + np.arange(11), time, speed)
            errors.append(forecast.speed - actual[1:])
            changes.append(actual[0] - actual[1:])
    assert np.abs(errors).mean() < 0.3 * np.abs(changes).mean()


@pytest.mark.parametrize(("name", "rate"), [("gmr", 0.01), ("rbf", 0.005)])
def test_descent_lowers_the_forecast_error(quickly, follower, linear_law, name, rate):
    # One step ahead it is best to hold the acceleration, but over seconds to let it fade.
    drives = [follower(linear_law, delay=1.0)]
    overrides = {"inputs": {"ego_accel": [0]}, "steps": 6, "rate": rate}

    def error(target):
        file = quickly(name, drives, overrides, calibrate=True, target=target)
        return file.scores["training data"]["ratio"]

    assert error("forecast") < 0.9 * error("accel")
