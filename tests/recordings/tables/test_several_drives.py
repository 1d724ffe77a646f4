"""Rows that take turns: two sensors of one car are one drive, and two cars are not."""

import numpy as np
import pytest

from speedcast.errors import DriveError
from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.recordings.drives import read_drive

TIME = np.arange(600) / 10
NOISE = np.random.default_rng(2).normal(size=len(TIME))


def waves(time):
    return 16 + 4 * np.sin(time / 6) + np.sin(time / 2.2)


SPEED, STEADY = waves(TIME), 25 + np.sin(TIME / 9) / 10


@pytest.fixture
def mingled(tmp_path):
    """A table of some sources in order of time. Each is its times, its speeds and maybe its x."""

    def write(column, *sources):
        rows = np.vstack([np.c_[(np.full(len(s[0]), k), *s)] for k, s in enumerate(sources)])
        header = ",".join([column, "time", "ego_speed", "x"][: rows.shape[1]])
        rows = rows[np.argsort(rows[:, 1], kind="stable")]
        np.savetxt(tmp_path / "a.csv", rows, "%.10g", ",", header=header, comments="")
        return tmp_path / "a.csv"

    return write


def with_x(speeds, start):
    return TIME, speeds, start + speeds.cumsum() / 10


_LOST = NOISE > 1.2
ONE_CAR = {
    "msg_id": [(TIME, SPEED), (TIME, SPEED + 0.001)],
    "sensor_id": [(TIME, SPEED), (TIME, 1.035 * SPEED), (TIME, (3.6 * SPEED).round() / 3.6)],
    "source_id": [(TIME, SPEED), (TIME[::10] + 0.03, (waves(TIME - 0.5) + NOISE / 5)[::10])],
    "id": [with_x(SPEED, 0), with_x(SPEED + 0.03, 1)],
    "device_id": [(TIME, STEADY), (TIME + 0.05, STEADY + 0.3 + NOISE / 3)],
    "can_id": [(TIME, STEADY), (TIME, STEADY + 0.1)],
    "object_id": [(TIME, STEADY), (TIME, STEADY)],
    "hybrid": [(TIME[::2], SPEED[::2]), (TIME[::2], SPEED[::2] + 0.1)],
    "gps_valid": [(TIME[_LOST], 0 * SPEED[_LOST]), (TIME[~_LOST], SPEED[~_LOST])],
    "vehicle_id": [(TIME, SPEED, 9 + SPEED.cumsum() / 10), with_x(SPEED, 60)],  # Its neighbours.
}
SEVERAL_CARS = {
    "sensor_id": [(TIME, SPEED), (TIME, 30 - SPEED / 2)],
    "id": [(TIME, waves(TIME - 1.2 * k)) for k in range(4)],
    "node_id": [(TIME, 12 + SPEED / 3), (TIME, 12 + waves(TIME - 1.5) / 3)],  # A gentle follower.
    "Fahrzeug": [(TIME, SPEED), (TIME + 0.03, SPEED + 1.5)],
    "track_id": [(TIME, STEADY), (TIME, STEADY + 1)],
    "unit_id": [with_x(STEADY, 0), with_x(STEADY + 0.1, 40)],
    "vehicle_id": [(TIME, SPEED), (TIME, SPEED + 0.08)],
    "objectId": [(TIME, SPEED), (TIME, 0 * SPEED)],
    "ID": [(TIME, STEADY), (TIME, STEADY + 0.1 + NOISE / 30)],  # Platoons at nearly one speed.
    "truck_id": [(TIME, STEADY), (TIME, STEADY + 0.01)],
    "object_id": [with_x(STEADY, 0), with_x(STEADY + 0.01, 30)],
    "bus_id": [(TIME, 24 + SPEED / 20), (TIME, 24 + waves(TIME - 1.5) / 20)],
    "Wagen": [
        (TIME[TIME % 8 < 4], SPEED[TIME % 8 < 4]),
        (TIME[TIME % 8 >= 4], STEADY[TIME % 8 >= 4]),
    ],
}
PROFILES = Profile(), parse_profile({"time": {"column": "time"}, "ego_speed": {"column": 3}})


@pytest.mark.parametrize("column", ONE_CAR)
def test_sensors_that_agree_are_one_car(mingled, caplog, column):
    path = mingled(column, *ONE_CAR[column])
    for profile in PROFILES:
        assert np.ptp(read_drive(path, profile).column("time")) > 59
    assert not caplog.messages


@pytest.mark.slow
@pytest.mark.parametrize("column", SEVERAL_CARS)
def test_several_cars_are_never_read_as_one(mingled, column):
    path = mingled(column, *SEVERAL_CARS[column])
    for profile in PROFILES:
        with pytest.raises(DriveError, match=f"column '{column}' names"):
            read_drive(path, profile)


def test_the_noise_of_a_short_table_is_no_follower(mingled):
    for noise in np.random.default_rng(0).normal(20, 0.05, (12, 2, 120)):
        path = mingled("sensor_id", (TIME[:120], noise[0]), (TIME[:120:10], noise[1, ::10]))
        assert len(read_drive(path, Profile()).table) >= 120


def test_the_public_table_of_two_sensors_is_one_car(data, caplog):
    assert len(read_drive(data / "car_cases/two_speed_sources/drive.csv", Profile()).table) >= 400
    assert not caplog.messages
