from dataclasses import replace

import numpy as np
import pytest

from speedcast import SpeedcastError
from speedcast.models.registry import RUNNERS
from speedcast.signals import Sample
from speedcast.storage.model_file import load_model, save_model
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS


def test_every_kind_can_be_both_fitted_and_run():
    assert set(FITTERS) == set(RUNNERS)


@pytest.fixture(scope="module")
def drives(follower, linear_law, simulated):
    """Clean following, which any model can learn, and noisy drives with most and least lead."""
    noisy = [drive.between(0, 100) for drive in (simulated[0], simulated[-1])]
    return [*(follower(linear_law, 200, seed) for seed in range(3)), *noisy]


@pytest.mark.parametrize("name", FITTERS)
def test_train_save_load_forecast(quickly, forecasts, drives, tmp_path, name):
    file = quickly(name, drives, calibrate=True)  # A fit checks its export against its library.
    save_model(file, tmp_path / "model")
    assert load_model(tmp_path / "model").fitted_on["drives"] == [d.name for d in drives]
    if name not in ("cs", "ca", "decay"):
        assert file.scores["training data"]["ratio"] < 1
    for speed, gap in [(15, 25), (15, None), (0, 3), (0, None)]:
        samples = [Sample(k / 10, speed, gap=gap) for k in range(30)]
        fitted, loaded = (forecasts(model, samples)[-1] for model in (file, tmp_path / "model"))
        np.testing.assert_array_equal(loaded.upper, fitted.upper)
        assert (loaded.lower >= 0).all()
        assert loaded.speed[0] == pytest.approx(speed, abs=1.5)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [("idm", {}), ("gmr", {"components": [4], "steps": 1}), ("lstm", {"window": 3, "steps": 1})],
)
def test_a_seed_repeats_and_another_differs(quickly, drives, tmp_path, name, overrides):
    made = []
    for seed in (1, 1, 2):
        file = quickly(name, drives[:1], overrides, seed=seed)
        save_model(replace(file, fitted_on={}), tmp_path / "model")
        made.append((tmp_path / "model").read_bytes())
    assert made[0] == made[1] != made[2]


def test_a_drive_too_short_to_fit_on_is_named(simulated):
    with pytest.raises(SpeedcastError, match=f"{simulated[0].name}: too short"):
        fit("idm", [simulated[0].between(0, 12)])
