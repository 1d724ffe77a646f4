import numpy as np
import pytest

pytestmark = pytest.mark.slow


def test_ten_folds_with_their_spread_beside_cs(run_json, write_drive):
    models = run_json("crossval", write_drive("trip.csv", 200), "--model", "decay")["models"]
    assert list(models) == ["decay", "cs"]
    errors = [fold["mean_mae"] for fold in models["decay"]["folds"]]
    assert len(errors) == 10
    assert models["decay"]["mean_mae"] == pytest.approx(np.mean(errors))
    assert models["decay"]["mean_mae_sd"] == pytest.approx(np.std(errors, ddof=1))
    assert models["cs"]["ratio"] == pytest.approx(1)


def test_parallel_equals_serial_despite_a_bad_recording(
    run_json, write_drive, quick_krauss, in_parallel
):
    write_drive("in/good.csv", 80)
    write_drive("in/bad.csv").write_text("no drive\n")
    command = "crossval", "in", *quick_krauss, "--folds", 2
    serial = run_json(*command, status=2)
    assert serial["models"]["krauss"]["ratio"] < 1
    assert "bad.csv" in serial["failed"][0]["error"]
    assert run_json(*command, *in_parallel, status=2) == serial


def test_a_misspelt_model_is_refused(run, write_drive):
    assert "'idm'" in run("crossval", write_drive("trip.csv"), "--model", "imd", status=2)
