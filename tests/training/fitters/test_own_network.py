"""A simulated driver whose habit the planner cannot know: their road has one speed limit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from speedcast import Forecaster, SpeedcastError
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model, save_model

pytestmark = pytest.mark.slow


def in_town(seed, minutes=20, limit=14.0):
    """From stop to stop: up to the limit, on for exactly 20 s, and down again."""
    rng, profile = np.random.default_rng(seed), []
    while len(profile) < 300 * minutes:
        rising = np.linspace(0, limit, rng.integers(40, 70))
        profile += [*np.zeros(rng.integers(10, 80)), *rising, *[limit] * 100, *rising[::-1]]
    speed = gaussian_filter1d(profile, 3)
    return Drive.of_columns(f"town_{seed}", np.arange(len(speed)) / 5, ego_speed=speed)


@pytest.fixture(scope="module")
def fitted(quickly, tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.model"
    drives = [in_town(seed, minutes=31) for seed in range(4)]
    save_model(quickly("adaptive", drives, {"own_steps": 200}), path)
    return load_model(path)


def without_own(file):
    return replace(file, settings={k: v for k, v in file.settings.items() if k != "own_share"})


def test_it_learns_a_habit_that_the_planner_cannot(fitted):
    unseen = [in_town(9, minutes=5)]
    assert score_model(fitted, unseen).ratio < 0.8 * score_model(without_own(fitted), unseen).ratio


@pytest.mark.parametrize(
    ("signals", "counts"),
    [
        ({"ego_speed": 14.0}, True),
        ({"ego_speed": 30.0}, False),
        ({"ego_speed": 14.0, "gap": 30.0, "rel_speed": 0.0}, False),
    ],
    ids=["as fitted", "on a freeway", "behind a lead"],
)
def test_it_has_no_say_in_driving_unlike_its_own(fitted, signals, counts):
    def last_speeds(file):
        forecaster = Forecaster(file)
        # Too short for the online correction to have learned from the start, which has no lead.
        return [forecaster.update(k / 5, **signals) for k in range(5)][-1].speed

    assert np.array_equal(last_speeds(fitted), last_speeds(without_own(fitted))) != counts


def test_a_short_recording_gets_none(quickly):
    assert "own_share" not in quickly("adaptive", [in_town(0)]).settings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"own_share": 1.5}, "share"),
        ({"own_inputs": [["no_such_feature", 0]]}, "no_such_feature"),
        ({"own_inputs": [["ego_speed", 0]]}, "own_first"),
    ],
)
def test_a_damaged_one_is_refused_by_name(fitted, settings, cause):
    with pytest.raises(SpeedcastError, match=f"damaged model.*{cause}"):
        Forecaster(replace(fitted, settings=fitted.settings | settings))
