import json

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_samples


def test_figures_agree_with_those_worked_out_from_predict(run, run_json, write_drive):
    speed = np.loadtxt(write_drive("trip.csv"), delimiter=",", skiprows=1)[:, 1]
    run("predict", "trip.csv", "--model", "decay", "--out", "out")
    rows = np.loadtxt("out/trip.csv", delimiter=",", skiprows=1, usecols=range(32))[20:251]
    actual = speed[np.rint(10 * rows[:, :1]).astype(int) + 10 * np.arange(1, 11)]
    error = rows[:, 1:11] - actual
    covered = (rows[:, 11:21] <= actual) & (actual <= rows[:, 21:31])
    models = run_json("evaluate", "trip.csv", "--model", "decay")["models"]
    decay = models["decay"]
    assert decay["mae"] == pytest.approx(abs(error).mean(axis=0), abs=1e-4)
    assert decay["rmse"] == pytest.approx((error**2).mean(axis=0) ** 0.5, abs=1e-4)
    assert decay["coverage"] == pytest.approx(covered.mean(axis=0), abs=0.01)
    assert decay["ratio"] == pytest.approx(decay["mean_mae"] / models["cs"]["mean_mae"])
    assert decay["worst"][0]["time"] == rows[abs(error).mean(axis=1).argmax(), 0]


def test_a_clock_that_loops_scores_like_two_drives(run_json, write_drive, tmp_path):
    first, second = write_drive("a.csv"), write_drive("b.csv", period=40)
    (tmp_path / "loop.csv").write_text(first.read_text() + second.read_text().split("\n", 1)[1])
    apart = run_json("evaluate", first, second, "--model", "decay")["models"]["decay"]
    looped = run_json("evaluate", "loop.csv", "--model", "decay")["models"]["decay"]
    assert looped["count"] == pytest.approx(apart["count"], abs=1)
    assert looped["mae"] == pytest.approx(apart["mae"], rel=0.01)


@pytest.mark.slow
def test_parallel_equals_serial_and_keeps_the_good_drives(run_json, write_drive, in_parallel):
    write_drive("in/a.csv")
    write_drive("in/b.csv").write_bytes(bytes(range(256)))
    write_drive("in/c.csv", period=40)
    serial, parallel = (run_json("evaluate", "in", *more, status=2) for more in ([], in_parallel))
    for summary in (serial, parallel):
        (failure,) = summary.pop("failed")
        assert "b.csv" in failure["error"]
    assert [drive["drive"] for drive in serial["drives"]] == ["a", "c"]

    # Under Numba 0.59, code that was just compiled and its cached copy differ in the last digit.
    def rounded(summary):
        return json.loads(json.dumps(summary), parse_float=lambda text: round(float(text), 8))

    assert rounded(parallel) == rounded(serial)


@pytest.mark.slow
def test_each_drive_is_fresh_unless_told_otherwise(run_json, write_drive):
    drives = [write_drive("a.csv", 120), write_drive("b.csv", 120)]

    def errors(*options):
        return [d["models"]["adaptive"] for d in run_json("evaluate", *drives, *options)["drives"]]

    forecaster = Forecaster()
    for sample in read_samples(drives[0], load_profile(None)):
        forecaster.update(*sample)
    forecaster.save_adaptation("learned")
    fresh, carried = errors(), errors("--carry-over")
    resumed = errors("--adaptation", "learned", "--model", "idm", "--model", "adaptive")
    assert fresh[0] == fresh[1] == carried[0]
    assert carried[1]["mean_mae"] < fresh[1]["mean_mae"]
    assert resumed[0] == resumed[1] == pytest.approx(carried[1], rel=0.02)


@pytest.mark.parametrize(
    ("limit", "status"),
    [("100", 0), ("0.01", 1), ("ratio=5", 0), ("mae_1s=0.4", 0), ("mae_10s=0.4", 1)],
)
def test_fail_above(run_json, write_drive, limit, status):
    # At 1 s cs is above 0.4 m/s, but only the models that were asked for are gated.
    arguments = write_drive("trip.csv"), "--model", "decay", "--fail-above", limit
    assert run_json("evaluate", *arguments, status=status)["models"]["cs"]["mae"][0] > 0.4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fail-above", "nan"], "not a number"),
        (["--fail-above", "mae_11s=1"], "no figure 'mae_11s'"),
        (["--model", "imd"], "did you mean 'idm'"),
        (["--json", "trip.csv"], "would change an input"),
        (["--json", "a", "--report", "a"], "two outputs"),
        (["--cluster", "nonsense://"], "cannot reach a Dask scheduler"),
        (["--carry-over", "--jobs", 2], "in turn"),
        (["--adaptation", "trip.csv"], "trip.csv"),
        (["--recorded"], "trip.csv: only a bag"),
    ],
)
def test_bad_options_are_named(run, write_drive, options, message):
    assert message in run("evaluate", write_drive("trip.csv"), *options, status=2)


def test_a_short_drive_is_named_and_not_scored(run, write_drive):
    short = write_drive("short.csv", 13)
    assert "nothing to score" in run("evaluate", short, status=2)
    assert "short.csv: not scored" in run("evaluate", short, write_drive("long.csv"))


def test_the_time_that_is_not_scored_is_told_with_its_reasons(run, run_json, write_drive):
    lines = write_drive("holed.csv", 100).read_text().splitlines(keepends=True)
    write_drive("holed.csv").write_text("".join(lines[:400] + lines[460:700] + lines[760:]))
    summary = run_json("evaluate", "holed.csv", write_drive("whole.csv", 100), "--model", "cs")
    holed, whole = (drive["unscored"] for drive in summary["drives"])
    assert whole["reasons"] == {"the first 4 s and the last 10 s": pytest.approx(14)}
    assert holed["seconds"] == pytest.approx(14 + 2 * 16, abs=1)
    assert "holes" in next(iter(holed["reasons"]))
    scored = summary["models"]["cs"]["count"] / 5
    assert summary["unscored"]["share"] == pytest.approx(1 - scored / 200, abs=0.01)
    output = run("evaluate", "holed.csv", "whole.csv", "--model", "cs")
    assert "holed.csv: 46 % is not scored" in output
    assert "whole.csv" not in output
    assert "Not scored: 14 s, or 14.0 %" in run("evaluate", "whole.csv", "--details")


def test_a_speed_that_comes_too_slowly_gets_that_as_its_reason(run, tmp_path):
    rows = "".join(f"{5 * k},{10 + k % 7}\n" for k in range(100))
    (tmp_path / "slow.csv").write_text("time,ego_speed\n" + rows)
    assert "too slowly" in run("evaluate", "slow.csv", "--model", "cs", status=2).split("Error")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["evaluate", "--report", "old/a.csv", "a.csv"],
        ["evaluate", "--json", "old/a.csv", "a.csv"],
        ["predict", "a.csv", "--out", "old"],
        ["train", "a.csv", "--model", "cs", "--out", "old/a.csv"],
    ],
    ids=" ".join,
)
def test_an_output_replaces_an_earlier_output_but_no_recording(run, write_drive, arguments):
    write_drive("a.csv")
    other = write_drive("old/a.csv", 30)
    before = other.read_bytes()
    assert "would replace a recording" in run(*arguments, status=2)
    assert other.read_bytes() == before
    other.unlink()
    run(*arguments)
    run(*arguments)


def test_forecasts_in_a_folder_of_drives_are_passed_over(run, run_json, write_drive):
    write_drive("drives/a.csv")
    run("predict", "drives", "--out", "drives/forecasts")
    assert len(run_json("evaluate", "drives")["drives"]) == 1
