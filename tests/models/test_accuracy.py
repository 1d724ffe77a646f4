"""The shipped models on the public test drives."""

import numpy as np
import pytest

from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model
from speedcast_training.fit import fit
from speedcast_training.release.public_data import drives_in


def test_the_baselines_match_the_reference_figures(data):
    drives = drives_in(data, "i24/test")
    assert score_model("cs", drives).mean_mae == pytest.approx(0.960, rel=0.01)
    assert score_model("decay", drives).mean_mae <= 0.79


def test_idm_fitted_on_the_training_drives(data):
    file = fit("idm", drives_in(data, "i24/train"), overrides={"evaluations": 600}, calibrate=False)
    assert score_model(file, drives_in(data, "i24/test")).mean_mae <= 0.84


@pytest.mark.parametrize(("folder", "most"), [("i24/test", 0.77), ("ngsim/test", 0.71)])
def test_the_default_on_roads_that_it_has_never_seen(data, folder, most):
    drives = drives_in(data, folder)
    score = score_model("adaptive", drives)
    assert score.ratio <= most
    assert (score.mae <= np.minimum(score.cs_mae, score_model("decay", drives).mae)).all()
    assert score.interval_ratio <= 0.75
    assert score.ratio == pytest.approx(load_model("adaptive").scores[folder]["ratio"], abs=0.002)
    if folder == "i24/test":
        assert score.coverage == pytest.approx([0.9] * 10, abs=0.03)


@pytest.mark.parametrize("name", ["gmr", "rbf", "lstm"])
def test_learned_models_hold_up_away_from_their_training_speeds(data, name):
    assert score_model(name, drives_in(data, "i24/test")[::4]).ratio < 0.95
    assert score_model(name, drives_in(data, "ngsim/test")[::2]).ratio < 0.95


def test_dropped_and_jittered_samples_cost_little(data):
    rng, drives, rough = np.random.default_rng(0), drives_in(data, "i24/test"), []
    for drive in drives:
        table = drive.table[rng.random(len(drive.table)) > 0.1]
        table[:, 0] += rng.uniform(-0.05, 0.05, len(table))
        rough.append(Drive(drive.name, table))
    assert score_model("adaptive", rough).mean_mae < 1.05 * score_model("adaptive", drives).mean_mae
