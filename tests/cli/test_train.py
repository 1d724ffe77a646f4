import pytest

from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.recordings.tables.writer import write_table
from speedcast.storage.model_file import load_model, shipped_names

pytestmark = pytest.mark.slow


def test_a_trained_model_can_be_listed_and_scored(run, write_drive, tmp_path):
    write_drive("drives/a.csv")
    (tmp_path / "quick.yaml").write_text("krauss: {evaluations: 200, origins: 100}")
    options = ["--preset", "quick.yaml", "--optimiser", "annealing", "--seed", 3]
    run("train", "drives", "--model", "sumo", "--out", "out/[b]mine", *options)
    fitted_on = load_model("out/[b]mine").fitted_on
    assert (fitted_on["drives"], fitted_on["seed"], fitted_on["preset"]) == (["a"], 3, "quick")
    assert "out/[b]mine (krauss)" in run("models", "out/[b]mine")
    run("evaluate", write_drive("b.csv", period=20), "--model", "out/[b]mine", "--fail-above", 2.5)


def test_bad_requests_name_the_cause_and_write_nothing(run, write_drive, tmp_path):
    before = write_drive("a.csv").read_bytes()
    assert "did you mean 'idm'" in run("train", "a.csv", "--model", "idn", "--out", "m", status=2)
    assert "change an input" in run("train", "a.csv", "--model", "cs", "--out", "a.csv", status=2)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_routes_reach_the_fit_of_adaptive_and_no_other_model_takes_them(run, tmp_path):
    pytest.importorskip("torch")
    write_table(simulate_drive(TOWN, "a"), tmp_path / "town.csv")
    small = "simulated_hours: 0, steps: 5, units: 8, calibration_origins: 100, route_hours: 0.1"
    (tmp_path / "quick.yaml").write_text(f"adaptive: {{{small}}}")
    command = ["train", "town.csv", "--route", "driven", "--out", "m", "--model"]
    assert "no other model reads a route" in run(*command, "idm", status=2)
    run(*command, "adaptive", "--preset", "quick.yaml")
    assert load_model("m").fitted_on["routes"] == ["town"]


def test_models_lists_what_is_shipped_with_data_and_scores(run):
    rows = {line.split()[0]: line for line in run("models").splitlines() if line.strip()}
    for name in shipped_names():
        assert "openacc" in rows[name]
        assert f"{load_model(name).scores['i24/test']['ratio']:.3f}" in rows[name]
