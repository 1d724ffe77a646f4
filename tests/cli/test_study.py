import json
import sys

import numpy as np
import pytest
from matplotlib.image import imread

pytestmark = pytest.mark.slow

PAPER_GAP_RMSE = {
    "idm": (1.05, {"astazero": 2.52, "jiang": 2.51, "napoli": 1.63}),
    # astazero alone takes over twice as long as these two.
    "gipps": (1.3, {"jiang": 2.81, "napoli": 2.44}),
    "fvdm-cth": (1.3, {"jiang": 3.66, "napoli": 1.83}),
    "fvdm-sigmoid": (1.3, {"jiang": 5.05, "napoli": 1.92}),
}


@pytest.mark.parametrize("model", PAPER_GAP_RMSE)
def test_the_papers_gap_errors_are_reproduced(run_json, data, model):
    most, paper = PAPER_GAP_RMSE[model]
    drives = [data / f"drives/shahid2024/{name}.csv" for name in paper]
    summary = run_json("study", *drives, "--model", model, "--target", "gap")
    assert [row["drive"] for row in summary["rows"]] == list(paper)
    ratios = np.array([row["rmse_gap"] for row in summary["rows"]]) / list(paper.values())
    assert (ratios <= most).all()
    assert model != "idm" or (ratios >= 0.95).all()


def test_constant_speed_worked_by_hand(run_json):
    # The recorded ego slows with its lead, at a steady gap; the simulated one drives through it.
    time = np.arange(1000) / 10
    table = np.c_[time, 20 - 0.19 * time, np.full(1000, 30), np.zeros(1000)]
    np.savetxt(
        "slowing.csv", table, "%.4f", ",", header="time,ego_speed,gap,rel_speed", comments=""
    )
    (row,) = run_json("study", "slowing.csv", "--model", "cs", "--target", "gap")["rows"]
    last = time[800:]
    assert row["rmse_accel"] == pytest.approx(0.19, rel=0.01)
    assert row["one_step_mse"] == pytest.approx(0.19**2, rel=0.01)
    assert row["rmse_speed"] == pytest.approx(np.mean((0.19 * last) ** 2) ** 0.5, rel=0.01)
    assert row["rmse_gap"] == pytest.approx(np.mean((0.095 * last**2) ** 2) ** 0.5, rel=0.01)
    assert row["collisions"] == 1
    assert [regime["count"] for regime in row["regimes"].values()] == [0, 200]


def test_parallel_equals_serial_despite_a_drive_with_no_lead(
    run_json, write_drive, quick_krauss, in_parallel
):
    write_drive("in/good.csv", 40)
    rows = "".join(f"{k / 10},{10 + k / 100}\n" for k in range(300))
    write_drive("in/alone.csv").write_text("time,ego_speed\n" + rows)
    command = "study", "in", *quick_krauss, "--target", "speed", "--target", "gap"
    serial = run_json(*command, status=2)
    assert [row["target"] for row in serial["rows"]] == ["speed", "gap"]
    assert "alone" in serial["failed"][0]["error"]
    assert run_json(*command, *in_parallel, status=2) == serial


def test_cleaning_plots_and_the_analysis_of_variance(run_json, write_drive):
    drives = write_drive("$x^$.csv", 40), write_drive("b.csv", 40, period=15)
    options = "--model", "cs", "--model", "decay", "--target", "gap", "--clean", "--plots", "plots"
    summary = run_json("study", *drives, *options)
    assert list(summary["anova"]["rmse_gap"]) == ["drive", "model"]
    for kind in ("trajectories", "hysteresis"):
        assert imread(f"plots/$x^$_1_{kind}.png").std() > 0.05


def test_closed_form_models_are_studied_without_statsmodels(
    run, write_drive, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "statsmodels.formula.api", None)
    drives = write_drive("a.csv"), write_drive("b.csv", period=20)
    models = "--model", "cs", "--model", "decay", "--target", "speed"
    assert "no analysis of variance" in run("study", *drives, *models, "--json", "out.json")
    assert len(json.loads((tmp_path / "out.json").read_text())["rows"]) == 4
