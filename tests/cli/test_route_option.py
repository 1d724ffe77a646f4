"""`--route` in the commands that replay, on a simulated town route."""

import json
from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.routes import driven_route, read_route, write_gpx
from speedcast.recordings.drives import read_drive


@pytest.fixture(autouse=True)
def drives(run, write_route):
    """Two drives, and a folder beside them with the route of the first."""
    first, _ = (read_drive(write_route(f"in/{name}.csv"), load_profile(None)) for name in "ab")
    write_gpx(driven_route(first), Path("in/routes/a.gpx"))
    return first


def predicted(run, *options):
    run("predict", "in/a.csv", "--out", "out", *options)
    return np.loadtxt("out/a.csv", delimiter=",", skiprows=1, usecols=range(1, 11))


def test_predict_gives_what_python_does_with_that_route(run, drives):
    forecaster = Forecaster()
    forecaster.set_route(read_route("in/routes/a.gpx"))
    expected = [forecast.speed for _, forecast in forecaster.run(drives.table)]
    for route in ("in/routes", "driven"):
        np.testing.assert_allclose(predicted(run, "--route", route), expected, atol=0.01)
    assert np.abs(predicted(run) - expected).max() > 0.5


def test_a_drive_with_no_route_in_the_folder_does_not_keep_the_last(run_json):
    summary = run_json("evaluate", "in", "--route", "in/routes", "--carry-over")
    first, second = summary["drives"]
    assert first["on_route"] > 0.8
    assert second["on_route"] is None
    assert "goes without a route" in second["notes"][0]
    assert summary["route"] == {"source": "routes", "drives": 1, "on_route": first["on_route"]}
    write_gpx(read_route("in/routes/a.gpx") + 5, Path("in/routes/a.gpx"))
    far = run_json("evaluate", "in", "--route", "in/routes", "--carry-over")["drives"]
    assert far[0]["notes"]
    assert far[1]["notes"] == second["notes"]


def test_the_gain_of_a_route_compares_with_a_run_that_has_none(run, run_json):
    options = "in/a.csv", "--route", "driven"
    assert "path that was then driven" in run("evaluate", *options)
    gain = run_json("evaluate", *options, "--report", "r.html")["models"]["adaptive"]["gains"]
    assert gain["route"]["mean_gain"] > 0.02
    for without in (["in/a.csv"], [*options, "--without", "route"]):
        ratio = run_json("evaluate", *without)["models"]["adaptive"]["ratio"]
        assert gain["route"]["ratio_without"] == pytest.approx(ratio)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["evaluate"], ["predict", "--out", "o"], ["learn", "--out", "o"]]
)
def test_a_wrong_route_is_named(run, command):
    swapped = read_route("in/routes/a.gpx").tolist()  # GeoJSON has the longitude first.
    Path("wrong.json").write_text(json.dumps({"type": "LineString", "coordinates": swapped}))
    assert "swapped" in run(*command, "in/a.csv", "--route", "wrong.json")
    assert "Warning" not in run(*command, "in/a.csv", "--route", "in/routes/a.gpx")
    assert "absent.gpx" in run(*command, "in/a.csv", "--route", "absent.gpx", status=2)


def test_a_route_is_never_overwritten(run):
    options = "--route", "in/routes", "--json", "in/routes/a.gpx"
    assert "would change an input" in run("evaluate", "in", *options, status=2)


def test_a_path_in_a_bag_is_the_route(run, run_json, messages, tmp_path):
    """The car drives straight on, and from 5 s on a planner says that a turn lies ahead."""
    written = []
    for time in np.arange(100, 120, 0.1).tolist():
        speed = messages.new("geometry_msgs/TwistStamped", time, {"twist.linear.x": 12.0})
        written.append(("/can/speed", time, speed))
        if time > 105:
            ahead = 12 * (122 - time)
            poses = [
                messages.new(
                    "geometry_msgs/PoseStamped", time, {"pose.position.x": x, "pose.position.y": y}
                )
                for x, y in ((0.0, 0.0), (ahead, 0.0), (ahead, 200.0))
            ]
            values = {"header.frame_id": "base_link", "poses": poses}
            written.append(("/plan", time + 0.01, messages.new("nav_msgs/Path", time, values)))
    messages.write(tmp_path / "a", written)
    profile = "ego_speed: {topic: /can/speed, field: twist.linear.x}\n"
    ends = []
    for more in ("", "route: {topic: /plan}"):
        Path("car.yaml").write_text(profile + more)
        run("predict", "a", "--vehicle", "car.yaml", "--out", "out")
        ends.append(np.genfromtxt("out/a.csv", delimiter=",", names=True)["speed_4s"][-5])
    assert ends[1] < ends[0] - 1
    route = run_json("evaluate", "a", "--vehicle", "car.yaml")["route"]
    assert route == {"source": None, "drives": 1, "on_route": pytest.approx(0.72, abs=0.08)}
