import numpy as np
import pytest


def forecasts(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 31))


@pytest.mark.slow
def test_what_is_learned_gives_the_forecasts_of_carrying_over(run, write_route):
    drives = [write_route(f"{name}.csv") for name in "abc"]
    run("predict", *drives, "--carry-over", "--out", "carried")
    run("predict", "c.csv", "--out", "fresh")
    assert "location history" in run("learn", "b.csv", "a.csv", "--out", "both")
    run("learn", "a.csv", "--out", "grown")
    run("learn", "b.csv", "--adaptation", "grown", "--out", "grown")
    carried = forecasts("carried/c.csv")
    learning = np.abs(forecasts("fresh/c.csv") - carried).mean()
    assert learning > 0.02
    for adaptation in ("both", "grown"):
        run("predict", "c.csv", "--adaptation", adaptation, "--out", "resumed")
        assert np.abs(forecasts("resumed/c.csv") - carried).mean() < learning / 10


def test_a_bad_drive_is_named_and_the_rest_are_learned(run, write_drive, tmp_path):
    write_drive("in/good.csv", 20)
    (tmp_path / "in/bad.csv").write_text("time,colour\n0,red\n")
    output = run("learn", "in", "--out", "learned", status=2)
    assert "bad.csv" in output
    assert "101 forecasts on 1 drive" in output
    assert "location" not in output
    run("evaluate", "in/good.csv", "--adaptation", "learned")


def test_nothing_is_replaced_when_nothing_was_learned(run, write_drive, tmp_path):
    drive = write_drive("a.csv", 20)
    run("learn", drive, "--out", "learned")
    (tmp_path / "bad.csv").write_text("time,colour\n0,red\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run("learn", "bad.csv", "--out", "learned", status=2)
    assert "would change an input" in run("learn", drive, "--out", drive, status=2)
    assert "would replace a recording" in run("learn", drive, "--out", "bad.csv", status=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_adaptation_of_another_kind_of_model_is_pointed_out(run, write_drive):
    run("learn", write_drive("a.csv", 20), "--out", "learned")
    options = "a.csv", "--adaptation", "learned", "--model", "idm"
    assert "another kind of model than idm" in run("predict", *options, "--out", "out")
    assert "another kind of model than idm" in run("evaluate", *options)
    assert "another kind" not in run("evaluate", *options, "--model", "adaptive")
