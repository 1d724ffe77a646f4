from dataclasses import replace

import gmr
import numpy as np
import pytest
import torch

from speedcast import SpeedcastError
from speedcast.models import gmr as gmr_runner
from speedcast.models.registry import RUNNERS
from speedcast.models.regression import input_indices
from speedcast.prediction.transition import LEAD_MODEL
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.storage.model_file import ModelFile, load_model, save_model
from speedcast.tracking import state as s
from speedcast_training.data import following
from speedcast_training.data.dataset import track
from speedcast_training.fit import fit
from speedcast_training.fitters import network, rollouts
from speedcast_training.fitters.gradient import closed_loop
from speedcast_training.job import Job
from speedcast_training.presets import load_settings
from speedcast_training.registry import FITTERS

QUICK = {
    "adaptive": {"simulated_hours": 0.2, "steps": 150, "tuning_steps": 10, "units": 16},
    "closed_form": {"evaluations": 300, "origins": 100},
    "gmr": {"components": [1, 2], "em_steps": 2, "steps": 5},
    "rbf": {"units": 24, "placing_steps": 10, "steps": 10},
    "gp": {"inducing_points": 15, "tuning_samples": 300, "steps": 5},
    "krr": {"cells": 30, "lengths": [5], "alphas": [0.1, 1]},
    "trees": {"rates": [0.3], "depths": [3], "reaction_times": [0, 1], "most_trees": 20},
    "neighbours": {"samples": 1000},
    "network": {"simulated_hours": 0, "teacher_steps": 0, "steps": 3, "batch": 32, "units": 4},
}


def quickly(name, drives, **options):
    overrides = QUICK.get(FITTERS[name], {}) | {"calibration_origins": 300}
    return fit(name, drives, overrides=overrides | options.pop("overrides", {}), **options)


def test_every_kind_can_be_both_fitted_and_run():
    assert set(FITTERS) == set(RUNNERS)


@pytest.mark.parametrize("name", FITTERS)
def test_train_save_load_forecast(forecasts, simulated, tmp_path, name):
    file = quickly(name, simulated)  # Fitting also checks the export against its library.
    save_model(file, tmp_path / "model")
    assert load_model(tmp_path / "model").fitted_on["drives"] == [d.name for d in simulated]
    if name not in ("cs", "ca"):
        assert file.scores["training data"]["ratio"] < 1
    for speed, gap in [(15, 25), (15, None), (0, 3), (0, None)]:
        samples = [Sample(k / 10, speed, gap=gap) for k in range(30)]
        fitted, loaded = (forecasts(model, samples)[-1] for model in (file, tmp_path / "model"))
        np.testing.assert_array_equal(loaded.upper, fitted.upper)
        assert (loaded.lower >= 0).all()
        assert loaded.speed[0] == pytest.approx(speed, abs=1.5)


@pytest.mark.parametrize("target", ["accel", "speed", "gap"])
@pytest.mark.parametrize(
    ("name", "preset"),
    [("gmr", "lefevre"), ("rbf", "lefevre"), ("krr", "shahid"), ("lstm", "shahid"),
     ("gbrt", "dabiri"), ("conv-lstm", "yang"), ("frnn", "yang")],
)  # fmt: skip
def test_the_papers_settings_fit_each_target(simulated, name, preset, target):
    run = following.record(simulated[0])[:300]
    file = quickly(name, simulated[:2], target=target, preset=preset, calibrate=False)
    driven = following.simulate(file, run)
    assert driven.gap[0] == run.gap[0]
    assert np.isfinite(driven.gap).all()
    assert np.ptp(driven.ego_speed) > 0


@pytest.mark.parametrize("optimiser", ["evolution", "annealing"])
@pytest.mark.parametrize("target", ["accel", "speed", "gap"])
def test_calibration_finds_the_driver_who_made_the_data(simulated, optimiser, target):
    truth = {"speed_gain": 0.2, "rel_gain": 0.6, "desired_speed": 45, "min_gap": 3, "time_gap": 1.4}
    driver = ModelFile("fvdm-cth", truth | {"carry_time": 0})
    run = following.simulate(driver, following.record(simulated[0]))
    rows = zip(run.time, run.ego_speed, run.gap, run.lead_speed, strict=True)
    drive = Drive.of("made", (Sample(t, v, gap=d, lead_speed=u) for t, v, d, u in rows))
    overrides = {"optimiser": optimiser, "evaluations": 3000}
    found = fit("fvdm-cth", [drive], target=target, overrides=overrides, calibrate=False).settings
    for name in ("speed_gain", "rel_gain", "time_gap"):
        assert found[name] == pytest.approx(truth[name], rel=0.1)


@pytest.mark.parametrize("name", ["idm", "gmr", "lstm"])
def test_a_seed_repeats_and_another_differs(simulated, tmp_path, name):
    made = []
    for seed in (1, 1, 2):
        file = quickly(name, simulated[:2], seed=seed, calibrate=False)
        save_model(replace(file, fitted_on={}), tmp_path / "model")
        made.append((tmp_path / "model").read_bytes())
    assert made[0] == made[1] != made[2]


@pytest.mark.parametrize("kind", ["lstm", "mlp"])
def test_training_rolls_a_network_exactly_as_the_node_does(simulated, kind):
    job = Job(kind, simulated[:2], "forecast", 0, 0.0, False)
    settings = load_settings(network.Settings, kind, None, {})
    torch.manual_seed(0)
    policy, few = network.Network(job, settings).eval(), job.dataset.thinned(20)
    torch.nn.init.normal_(policy.head[-1].weight, std=0.1)
    file = ModelFile(kind, graph=network.checked_graph(job, policy, settings), lead="model")
    node = np.array([rollouts.speeds(path) for path in rollouts.paths(file, few)])
    trained = closed_loop.roll(policy, few, LEAD_MODEL)[0].detach().numpy()
    np.testing.assert_allclose(node - few.column(s.EGO_SPEED)[:, None], trained, atol=2e-3)


def test_a_network_learns_more_from_a_teacher_who_knows_more(simulated):
    def error(teacher_steps):
        overrides = {"teacher_steps": teacher_steps, "steps": 25, "units": 8, "rate": 0.03}
        file = quickly("lstm", simulated, overrides=overrides, calibrate=False)
        return rollouts.forecast_error(file, track(simulated).thinned(300))

    assert error(300) < 0.95 * error(1)


def test_without_memory_gmr_equals_the_gmr_package(simulated):
    file = load_model("gmr")
    arrays = file.arrays
    slopes, spread, means = arrays["slopes"], arrays["covariances"], arrays["means"]
    cross = np.einsum("kij,kj->ki", spread, slopes)
    joint = [
        np.block([[c, x[:, None]], [x, x @ b + 1]])
        for c, x, b in zip(spread, cross, slopes, strict=True)
    ]
    levels = arrays["intercepts"] + (slopes * means).sum(axis=1)
    theirs = gmr.GMM(len(means), arrays["priors"], np.c_[means, levels], np.array(joint))
    inputs = track(simulated[:1]).thinned(30).inputs(input_indices(file.settings["inputs"]))
    forgetful = arrays | {"transitions": np.tile(arrays["priors"], (len(means), 1))}
    ours = rollouts.regressed(replace(file, arrays=forgetful), gmr_runner.regress, inputs)
    np.testing.assert_allclose(
        ours, theirs.predict(np.arange(means.shape[1]), inputs)[:, 0], atol=1e-6
    )


def test_whole_drives_are_held_out(simulated):
    fitted, held = track(simulated).split(0.3, np.random.default_rng(0))
    assert len(set(held.drive_numbers)) == 2
    assert not set(held.drive_numbers) & set(fitted.drive_numbers)


def test_a_wrong_export_is_refused():
    with pytest.raises(SpeedcastError, match="export differs"):
        Job("gp", [], "accel", 0, 0.0, False).check_export(np.array([1.0]), np.array([1.01]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lstn: {}", "did you mean 'lstm'"),
        ("gmr: {stepz: 3}", "gmr.stepz.*did you mean 'steps'"),
        ("gmr: {inputs: {gapp: [0]}}", "did you mean 'gap'"),
        ("gmr: {steps: -1}", "gmr.steps"),
    ],
)
def test_a_wrong_preset_is_refused_with_the_cause(simulated, tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(SpeedcastError, match=f"mine.yaml.*{message}"):
        fit("gmr", simulated, preset=tmp_path / "mine.yaml")


def test_a_drive_too_short_to_fit_on_is_named(simulated):
    with pytest.raises(SpeedcastError, match=f"{simulated[0].name}: too short"):
        fit("idm", [simulated[0].between(0, 12)])
