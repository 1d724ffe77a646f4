"""What `evaluate` prints by default: a verdict and one table, on one screen."""

import re
from pathlib import Path

import numpy as np
import pytest


def sentences(output):
    return " ".join(output.split())


def assert_fits_a_screen(output):
    lines = output.splitlines()
    assert len(lines) <= 24, output
    assert max(map(len, lines)) <= 100, output


@pytest.mark.slow
def test_the_verdict_has_the_figures_of_the_json_file(run, run_json, write_drive):
    write_drive("a.csv", 600)
    text = sentences(run("evaluate", "a.csv"))
    models = run_json("evaluate", "a.csv", "--model", "adaptive", "--model", "decay")["models"]
    ours, decay = models["adaptive"], models["decay"]
    assert text.startswith("Read 1 drive, 10.0 min (2 % not scored), using speed, gap and relative")
    assert f"Good. adaptive has {100 * (1 - ours['ratio']):.0f} % less error than constant" in text
    gain = 100 * (1 - ours["mean_mae"] / decay["mean_mae"])
    assert f"{gain:.0f} % less error than letting the acceleration fade (decay)" in text
    assert "{0:.2f} m/s at 1 s, {2:.2f} m/s at 3 s and {9:.2f} m/s".format(*ours["mae"]) in text
    assert f"90 % band {100 * np.mean(ours['coverage']):.0f} % of the time" in text
    assert "untested here. It was ready 100 % of the time" in text


def test_the_errors_of_decay_are_those_of_its_own_replay(run_json, write_route):
    models = run_json("evaluate", write_route("stops.csv"), "--model", "decay")["models"]
    assert models["cs"]["decay_mae"] == pytest.approx(models["decay"]["mae"], abs=1e-9)


def test_a_car_with_no_radar_is_not_told_of_0_warnings(run, write_drive):
    text = sentences(run("evaluate", write_drive("a.csv"), "--without", "gap"))
    assert "using speed alone" in text
    assert "The warning was never ready." in text
    assert "Forecast Too short to judge" in text


def test_events_energy_and_every_signal_fit_a_screen(run, write_route):
    header, *rows = write_route("a.csv").read_text().splitlines()
    drive = np.genfromtxt("a.csv", delimiter=",", names=True)
    watts = 900 + (1500 * drive["ego_accel"] + 300) * drive["ego_speed"]
    rows = [f"{row},{power:.0f}" for row, power in zip(rows, watts, strict=True)]
    Path("a.csv").write_text("\n".join([header + ",power", *rows, ""]))
    start = drive["time"][0]
    Path("events.csv").write_text(f"drive,start,end,deadline\na,{start},{start + 9},{start + 8}")
    output = run("evaluate", "a.csv", "--events", "events.csv")
    topics = re.findall(r"^(\w+)  ", output, re.MULTILINE)
    assert topics[:6] == ["Events", "Read", "Forecast", "Band", "Collision", "Energy"]
    assert "Against the measured power" in output
    assert_fits_a_screen(output)


def test_the_public_events_fit_a_screen(run, data):
    folder = data / "events/100car"
    bags = [folder / f"bags/car{number}.mcap" for number in (1001, 1003, 1011)]
    options = "--vehicle", folder / "car.yaml", "--events", folder / "events.csv"
    output = run("evaluate", *bags, *options)
    assert "never seen moving" in sentences(output)
    assert_fits_a_screen(output)


@pytest.mark.parametrize("command", [["evaluate"], ["predict", "--out", "out"]], ids=lambda c: c[0])
def test_what_many_drives_say_is_said_once_with_a_count(run, write_drive, command):
    for number in range(4):
        path = write_drive(f"in/cut{number}.csv", 20 + number)
        path.write_text(path.read_text() + "99.0,1")
        Path(f"in/bad{number}.csv").write_text("time,ego_speed\n0,1\n1,fast\n2,1\n")
    Path("in/other.csv").write_text("time,colour\n0,1\n")
    text = sentences(run(*command, "in", "--model", "cs", status=2))
    assert (text.count("cut off"), text.count("'fast'"), text.count("Error:")) == (1, 1, 2)
    assert "[4 times: cut0.csv, cut1.csv, cut2.csv, ...]" in text
    if command == ["evaluate"]:
        text = sentences(run("evaluate", "in", "--model", "cs", "--details", status=2))
        assert (text.count("cut off"), text.count("Error:")) == (4, 5)


def test_warnings_that_would_fill_the_screen_are_counted_and_errors_stay(run, write_drive):
    for name in "ab":
        path = write_drive(f"in/{name}.csv", 20)
        slips = "".join(f",{slip}" for slip in ("brak", "powr", "latitud", "yaw_rat", "ego_accl"))
        path.write_text(path.read_text().replace("\n", slips + "\n", 1))
    Path("in/z.csv").write_text("time,colour\n0,1\n")
    output = run("evaluate", "in", status=2)
    assert_fits_a_screen(output)
    hidden = int(re.search(r"--details shows (\d+) more warning", output)[1])
    assert output.count("did you mean") + hidden == 10
    assert "Error: in/z.csv" in output
    assert run("evaluate", "in", "--details", status=2).count("did you mean") == 10
