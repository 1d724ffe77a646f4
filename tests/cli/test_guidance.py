"""What a newcomer is told where a result or a refusal could mislead."""

import re
import sys

import numpy as np
import pytest

from speedcast.cli.ros_support import check_ros_arguments
from speedcast.errors import SpeedcastError
from speedcast.inspection.names import hint
from speedcast.ros.settings import PARAMETERS


def write_speeds(path, heading, top):
    time = np.arange(300) / 10
    table = np.c_[time, top - 2 + 2 * np.cos(time / 3)]
    np.savetxt(path, table, "%.3f", ",", header=f"time,{heading}", comments="")


@pytest.mark.parametrize("top", [20, 110])
def test_a_suspect_signal_opens_the_report_and_ends_the_output(run, tmp_path, top):
    write_speeds("a.csv", "ego_speed", top)
    output = run("evaluate", "a.csv", "--model", "cs", "--report", "a.html")
    opening = (tmp_path / "a.html").read_text().partition('id="conclusion"')[0]
    assert ("looks like km/h" in opening) == (top == 110)
    assert ("Suspect signals on 1 drive" in output.splitlines()[0]) == (top == 110)
    assert ("looks like km/h" in output.partition("relative MAE")[2]) == (top == 110)


@pytest.mark.slow
@pytest.mark.parametrize("carry", [[], ["--carry-over"]], ids=["fresh", "carried over"])
def test_the_positions_gain_comes_with_a_hint_when_fresh(run, write_route, tmp_path, carry):
    options = "--model", "cs", "--details", "--report", "a.html"
    output = run("evaluate", write_route("a.csv"), *options, *carry)
    page = (tmp_path / "a.html").read_text()
    assert ("Add --carry-over" in output) == ("Add --carry-over" in page) == (not carry)
    assert ("--carry-over" in page.partition("</header>")[0]) == bool(carry)


def test_a_rate_leaves_out_the_time_with_no_lead(run, tmp_path):
    rows = [f"{k / 10},20," + ("inf," if 100 < k < 250 else "40,0") for k in range(300)]
    (tmp_path / "a.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    run("evaluate", "a.csv", "--model", "cs", "--report", "a.html")
    assert re.findall(r"<td>(\S+) Hz", (tmp_path / "a.html").read_text()) == ["10.0"] * 3


def test_inspect_says_what_it_assumed_and_what_it_corrected(run):
    write_speeds("a.csv", "speed", 25)
    output = run("inspect", "a.csv")
    assert "top speed is then 90 km/h" in output
    assert "Nothing suspect" not in output
    write_speeds("a.csv", "speed [m/s]", 25)
    assert "Nothing suspect" in run("inspect", "a.csv")
    write_speeds("a.csv", "speed", 110)
    output = run("inspect", "a.csv")
    assert "corrected in the draft with 'unit'" in output
    assert ": set" not in output
    assert "assumed" not in output


def test_abbreviated_pedals_are_nominated():
    for name in ("AccPedPos", "APP_Pct", "AccelPdlPos"):
        assert hint("accel_pedal", name)
        assert not hint("ego_accel", name)
    assert not any(hint("accel_pedal", name) for name in ("BrkPedPos", "PedDist"))


def test_a_profile_for_another_kind_of_recording_is_named_as_the_cause(run, write_drive, tmp_path):
    write_speeds("a.csv", "speed", 25)
    assert "not columns" in run("evaluate", "a.csv", "--vehicle", "float64", status=2)
    run("convert", write_drive("b.csv", 2), "--out", "b.mcap")
    (tmp_path / "car.yaml").write_text("ego_speed: {column: speed}")
    assert "for this bag" in run("evaluate", "b.mcap", "--vehicle", "car.yaml", status=2)


@pytest.mark.parametrize("arguments", [("--vehicle", "x"), ("--vehicle=x", "--model=idm")])
def test_an_option_of_the_node_is_shown_as_a_parameter(arguments):
    with pytest.raises(SpeedcastError, match=r"--ros-args -p vehicle:=x$"):
        check_ros_arguments(arguments)


def test_the_help_is_whole(run):
    assert "..." not in run("--help").partition("Commands:")[2]
    assert "Relative MAE (ratio) is" in " ".join(run("evaluate", "--help").split())
    listed = run("node", "--help")
    assert [name for name in PARAMETERS if f"\n  {name}" not in listed] == []


def test_inspect_accepts_only_its_own_unchanged_draft(run, tmp_path):
    write_speeds("a.csv", "speed", 25)
    inspect, draft = ("inspect", "a.csv", "--out", "car.yaml"), tmp_path / "car.yaml"
    assert "Wrote car.yaml" in run(*inspect)
    assert "already holds this draft" in run(*inspect)
    draft.write_text(edited := draft.read_text() + "# mine\n")
    assert "never replaces a file" in run(*inspect, status=2)
    assert draft.read_text() == edited


def test_simulate_accepts_only_its_own_unchanged_files(run, short_simulation, tmp_path):
    run("simulate")
    assert "already holds" in run("simulate")
    (tmp_path / "simulated/simulated_logger.csv").write_text("mine")
    assert "not empty" in run("simulate", status=2)


def test_a_library_that_does_not_load_is_named(run, write_drive, monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    output = run("evaluate", write_drive("a.csv", 20), "--jobs", 2, status=2)
    assert "does not load (import of joblib" in output
