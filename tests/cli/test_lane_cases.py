"""Bends with a faulty yaw rate, through the commands. All of them are simulated."""

import numpy as np
import pytest

from tests.track_tests import braking_in_bend

START = 1767225600


@pytest.mark.parametrize("fault", ["absent", "always_zero", "clockwise"])
def test_the_warning_comes_as_with_a_sound_yaw_rate(run, data, tmp_path, fault):
    case = data / f"car_cases/bend_yaw_rate_{fault}"
    arguments = "--vehicle", case / "car.yaml", "--model", "cs", "--out", "out"
    output = run("predict", case / "drive.mcap", *arguments)
    table = np.genfromtxt(tmp_path / "out/drive.csv", delimiter=",", names=True)
    assert 54 < table["time"][table["warning"] > 0][0] - START <= 55.4 + 1e-3
    assert ("opposite sign" in output) == (fault == "clockwise")


@pytest.mark.slow
def test_inspect_names_a_wrong_sign_and_what_to_set(run, messages, tmp_path):
    bag, profile = braking_in_bend(150, 17, yaw_rate=lambda rate: -rate).write(tmp_path, messages)
    output = " ".join(run("inspect", bag, "--vehicle", profile).split())
    assert "Suspect: yaw_rate has the opposite sign" in output
    assert "scale: -1" in output
