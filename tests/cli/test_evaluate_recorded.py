"""Bags with forecasts in them, whose errors are known because the test makes them up."""

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)
SPEED, FORECAST = "geometry_msgs/msg/TwistStamped", "trajectory_msgs/msg/JointTrajectory"


def new(kind, *fields):
    package, name = kind.replace("/msg/", "/").split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def header(time):
    stamp = new("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return new("std_msgs/Header", stamp, "")


def speed_message(time, speed):
    vector = new("geometry_msgs/Vector3", speed, 0.0, 0.0)
    return new(SPEED, header(time), new("geometry_msgs/Twist", vector, vector))


def forecast_message(time, speeds):
    points = [
        new(
            "trajectory_msgs/JointTrajectoryPoint",
            np.zeros(3),
            speed + np.array([0, -1.0, 1.0]),
            np.zeros(0),
            np.zeros(0),
            new("builtin_interfaces/Duration", horizon, 0),
        )
        for horizon, speed in enumerate(speeds, 1)
    ]
    return new(FORECAST, header(time), ["ego", "ego_lower", "ego_upper"], points)


def write_bag(path, topic="/speedcast/forecast", horizons=10, junk=b""):
    """Two laps of one clock at different speeds. Every forecast is 0.25 m/s too high."""
    with Writer(path, version=8) as bag:
        speeds = bag.add_connection("/can/speed", SPEED, typestore=STORE)
        forecasts = bag.add_connection(topic, FORECAST, typestore=STORE)
        for tick in range(602):
            lap, step = divmod(tick, 301)
            time, speed = 100 + step / 10, 5 + 20 * lap + step / 20
            received = 10**11 + tick * 10**8
            bag.write(speeds, received, STORE.serialize_cdr(speed_message(time, speed), SPEED))
            if step % 2:  # Between the origins of a replay.
                message = forecast_message(time, speed + 0.25 + np.arange(1, horizons + 1) / 2)
                data = bytes(STORE.serialize_cdr(message, FORECAST))
                bag.write(forecasts, received + 1, data + junk)
    return path


@pytest.mark.parametrize("junk", [b"", b"\7" * 80], ids=["exact", "padded as by rclpy"])
def test_recorded_forecasts_are_scored(run_json, tmp_path, junk):
    models = run_json("evaluate", write_bag(tmp_path / "bag", junk=junk), "--recorded")["models"]
    recorded = models["recorded"]
    assert recorded["count"] == 160
    assert recorded["mae"] == pytest.approx([0.25] * 10)
    assert recorded["coverage"] == [1] * 10
    assert recorded["ratio"] == pytest.approx(0.25 / 2.75, rel=0.005)


def test_another_topic(run, run_json, tmp_path):
    bag = write_bag(tmp_path / "bag", "/car/forecast")
    assert "no forecast was recorded" in run("evaluate", bag, "--recorded", status=2)
    assert "does not hold" in run("evaluate", bag, "--recorded-topic", "/can/speed", status=2)
    assert "recorded" in run_json("evaluate", bag, "--recorded-topic", "/car/forecast")["models"]


def test_missing_horizons_are_named(run, tmp_path):
    bag = write_bag(tmp_path / "bag", horizons=3)
    assert "no point at 4 s" in run("evaluate", bag, "--recorded", status=2)
