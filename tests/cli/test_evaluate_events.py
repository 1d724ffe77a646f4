"""`--warning` and `--events`, on a simulated car that drives at a stopped one."""

from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def walls(run):
    """Each drive would end in a crash at 120 s."""
    rows = [f"{100 + k / 10},20,{400 - 2 * k},-20" for k in range(198)]
    Path("in").mkdir()
    for name in "abc":
        Path(f"in/{name}.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))


def write_events(*rows):
    Path("in/events.csv").write_text("\n".join(["drive,start,end,deadline,kind", *rows, ""]))
    return "--events", "in/events.csv"


def onset(run, *options):
    run("predict", "in/a.csv", "--model", "cs", "--out", "out", *options)
    table = np.genfromtxt("out/a.csv", delimiter=",", names=True)
    return table["time"][table["warning"] > 0][0]


def test_figures_are_those_of_the_column_that_predict_writes(run, run_json):
    begins = onset(run)
    events = write_events("a,105,120,119,crash", "b,105,120,110,late", "c,100,101,,other")
    summary = run_json("evaluate", "in", "--model", "cs", *events)
    found = summary["events"]
    assert [row["lead_time"] for row in found["list"]] == [pytest.approx(119 - begins), None, None]
    assert [kind["met"] for kind in found["kinds"].values()] == [1, 0, 0]
    assert [kind["warned"] for kind in found["kinds"].values()] == [1, 1, 0]
    counts = [found[key] for key in ("count", "deadlines", "met", "met_early", "false_warnings")]
    assert counts == [3, 2, 1, 1, 1]
    assert 3600 * found["hours_outside"] == pytest.approx(5 + 5 + 15.6, abs=0.3)
    assert [drive["warnings"][0]["false"] for drive in summary["drives"]] == [False, False, True]
    assert 3600 * summary["hours"] == pytest.approx(3 * 19.7, abs=0.5)
    assert summary["warnings_per_hour"] == pytest.approx(3 / summary["hours"])
    assert "1 false warning " in run("evaluate", "in", "--model", "cs", *events)


def test_each_point_of_the_curve_is_a_run_with_those_settings(run_json):
    events = write_events("a,105,120,117,crash", "b,105,120,115.5,crash")
    curve = run_json("evaluate", "in", "--model", "cs", *events)["events"]["curve"]
    assert curve[0]["met"] < curve[-1]["met"]
    for point in (curve[0], curve[-1]):
        setting = "reaction_time=" + point.pop("settings").removesuffix(" s")
        alone = run_json("evaluate", "in", "--model", "cs", *events, "--warning", setting)["events"]
        assert point.pop("kinds")["crash"].items() <= alone["kinds"]["crash"].items()
        assert point.items() <= alone.items()


def test_the_warning_is_not_ready_once_the_radar_has_died(run, run_json):
    rows = [f"{k / 10},20,{'40,0' if k < 100 else ','}" for k in range(400)]
    Path("dies.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    run("predict", "dies.csv", "--model", "cs", "--out", "out")
    ready = np.genfromtxt("out/dies.csv", delimiter=",", names=True)["warning_ready"]
    assert ready[10:50].all()
    assert not ready[60:].any()
    events = write_events("dies,3,8,,before", "dies,20,30,,after")
    summary = run_json("evaluate", "dies.csv", "--model", "cs", *events)
    assert summary["warning_ready"] == pytest.approx(ready.mean())
    assert [event["ready"] for event in summary["events"]["list"]] == [1, 0]


def test_a_setting_reaches_predict_and_evaluate(run, run_json):
    option = "--warning", "time_to_collision=6", "--warning", "warning.needed_decel=1"
    begins = onset(run, *option)
    assert begins < onset(run) - 1
    summary = run_json("evaluate", "in/a.csv", "--model", "cs", *option)
    assert summary["drives"][0]["warnings"][0]["time"] == begins
    assert summary["warning_settings"]["time_to_collision"] == 6
    assert summary["events"] is None


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("hold", "is not NAME=VALUE"),
        ("holt=1", "did you mean 'hold'"),
        ("hold=long", "hold=long: Input should be a valid number"),
        ("hold=nan", "hold=nan"),
        ("hold=-1", "hold=-1"),
        ("sensitivity=high", "'normal' or 'early'"),
    ],
)
def test_a_bad_setting_is_named(run, setting, message):
    assert message in run("predict", "in", "--out", "out", "--warning", setting, status=2)


def test_events_on_another_clock_are_never_counted_as_missed(run, run_json):
    evaluate = "evaluate", "in", "--model", "cs"
    assert "runs from 100.00 to 119.60 s" in run(*evaluate, *write_events("a,5,20,19"), status=2)
    found = run_json(*evaluate, *write_events("a,5,20,19", "b,105,120,119"))["events"]
    assert (found["deadlines"], found["met"], found["not_scored"]) == (1, 1, 1)


def test_clips_too_short_for_a_forecasts_score_still_score_the_warning(run_json):
    header, *rows = Path("in/a.csv").read_text().splitlines()
    Path("clip.csv").write_text("\n".join([header, *rows[-90:], ""]))
    options = *write_events("clip,112,120,119"), "--report", "report.html"
    assert run_json("evaluate", "clip.csv", "--model", "cs", *options)["events"]["met"] == 1


def test_each_car_of_a_table_is_a_drive_with_its_own_events(run, run_json):
    header, *rows = Path("in/a.csv").read_text().splitlines()
    lines = [f"id,{header}", *(f"{car},{row}" for row in rows for car in ("x", "y")), ""]
    Path("cars.csv").write_text("\n".join(lines))
    Path("car.yaml").write_text("drive: {column: id}")
    options = "cars.csv", "--vehicle", "car.yaml", "--model", "cs"
    run("predict", *options, "--out", "out")
    first, second = sorted(path.stem for path in Path("out").iterdir())
    summary = run_json("evaluate", *options, *write_events(f"{second},105,120,119"))
    verdicts = {drive["drive"]: drive["warnings"][0]["false"] for drive in summary["drives"]}
    assert verdicts == {first: True, second: False}


def test_the_table_of_events_is_never_overwritten(run):
    options = *write_events("a,105,120"), "--json", "in/events.csv"
    assert "would change an input" in run("evaluate", "in", *options, status=2)
