from dataclasses import replace

import gmr
import numpy as np
import pytest

from speedcast.models import gmr as gmr_runner
from speedcast.models.regression import input_indices
from speedcast.storage.model_file import load_model
from speedcast_training.data.dataset import track
from speedcast_training.fit import fit
from speedcast_training.fitters import rollouts


@pytest.fixture(scope="module")
def two_regimes(drive_of):
    """`gmr` fitted to a driver who speeds up at 0.3 m/s² for 30 s, and slows at 0.9 for 10 s."""
    accel = np.tile(np.repeat([0.3, -0.9], [300, 100]), 8)
    overrides = {"inputs": {"ego_accel": [0]}, "components": [1, 2, 12], "em_steps": 3}
    return fit("gmr", [drive_of(accel)], target="accel", overrides=overrides, calibrate=False)


def test_bic_finds_the_number_of_regimes(two_regimes):
    assert two_regimes.fitted_on["components"] == 2
    assert np.sort(two_regimes.arrays["means"][:, 0]) == pytest.approx([-0.9, 0.3], abs=0.1)


def test_em_finds_how_long_each_regime_lasts(two_regimes):
    order = np.argsort(two_regimes.arrays["means"][:, 0])
    seconds = 0.2 / (1 - np.diag(two_regimes.arrays["transitions"]))
    assert seconds[order] == pytest.approx([10, 30], rel=0.2)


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
