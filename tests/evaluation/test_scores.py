import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.ranking import rank
from speedcast.evaluation.replay import replay
from speedcast.evaluation.scores import Score, interval_score, score, score_model
from speedcast.evaluation.situations import situations
from speedcast.evaluation.truth import Truth

TIME = np.arange(1201) / 10
HORIZONS = np.arange(1, 11)


def outcomes_of(drive, model="cs"):
    return Outcomes.of(replay(Forecaster(model), drive), Truth(drive))


def test_constant_speed_on_a_ramp_worked_by_hand(drive_of):
    result = score_model("cs", [drive_of(TIME, 5 + 0.2 * TIME)])
    assert result.count == 5 * 106 + 1
    np.testing.assert_allclose([result.mae, result.rmse], [0.2 * HORIZONS] * 2, atol=2e-3)
    np.testing.assert_allclose(result.plain_interval_score, 0.8 * HORIZONS)
    assert result.ratio == pytest.approx(1)
    assert np.isnan(result.into_lead)


def test_coverage_and_interval_score_worked_by_hand(drive_of):
    outcomes = outcomes_of(drive_of(TIME, 10))
    lower = outcomes.actual + np.where(HORIZONS > 5, 0.5, -1)
    forecasts = outcomes.forecasts._replace(lower=lower, upper=lower + 2)
    result = score(outcomes._replace(forecasts=forecasts))
    assert result.coverage.tolist() == [1] * 5 + [0] * 5
    assert result.interval_score == pytest.approx([2] * 5 + [12] * 5)
    assert interval_score(1.0, 3.0, 4.0) == pytest.approx(22)


@pytest.mark.parametrize("lead", ["constant", "decay"])
def test_the_baseline_from_another_replay_equals_the_real_cs(drive_of, lead):
    drive = drive_of(
        TIME, 15 + np.sin(TIME / 3), 20 + 12 * np.sin(TIME / 5), 2.4 * np.cos(TIME / 5)
    )
    real, held = (
        replay(Forecaster("cs", lead=lead), drive),
        replay(Forecaster("ca"), drive).held(lead),
    )
    np.testing.assert_allclose(held.speed, real.speed)
    np.testing.assert_array_equal(held.hits_lead, real.hits_lead)
    assert 0.05 < real.hits_lead.mean() < 0.6


def test_situations(drive_of):
    speed = np.interp(TIME, [70, 76, 78, 90], [15, 3, 3, 15])
    gap = np.select([TIME < 20, TIME < 35, TIME < 50], [40, 15, 45], np.nan)
    outcomes = outcomes_of(drive_of(TIME, speed, gap))
    spans = {name: outcomes.elapsed[mask][[0, -1]] for name, mask in situations(outcomes).items()}
    expected = {
        "first_minute": (4, 60),
        "following": (4, 52),
        "no_lead": (52, 110),
        "braking": (70, 76),
        "stop_and_go": (75, 110),
        "after_cut_in": (20, 25),  # The change of lead at 35 s is a cut-out.
    }
    assert spans == {name: pytest.approx(span, abs=0.7) for name, span in expected.items()}


def scores_with(*maes):
    return [
        Score(100, np.vstack([np.full(10, 100 * mae), np.full((7, 10), 100.0)])) for mae in maes
    ]


def test_ranking_tells_a_steady_lead_from_a_lucky_one():
    models = {
        "steadily worse": scores_with(0.6, 0.8, 1.0, 0.6, 0.8, 1.0),
        "best": scores_with(0.5, 0.7, 0.9, 0.5, 0.7, 0.9),
        "erratic": scores_with(0.9, 0.4, 1.3, 0.2, 1.1, 0.5),
    }
    best, erratic, worse = rank(models, 1, 3)["models"]
    assert (best["model"], best["ratio"]) == ("best", pytest.approx(0.7))
    assert 0.5 < best["mae_interval"][0] < 0.7 < best["mae_interval"][1] < 0.9
    assert erratic["behind_best_interval"][0] < 0
    assert worse["behind_best_interval"] == pytest.approx([0.1, 0.1])


def test_one_drive_gives_no_interval():
    assert rank({"only": [*scores_with(0.5), Score()]}, 4, 10)["models"][0]["mae_interval"] is None


def test_an_uneven_slow_drive_scores_like_the_same_drive_at_10_hz(drive_of):
    fast = np.arange(9000) / 10
    slow = np.cumsum(np.random.default_rng(0).uniform(0.6, 1.3, 940))
    scores = [
        score_model("cs", [drive_of(time, 12 + 4 * np.sin(time / 6))]) for time in (fast, slow)
    ]
    assert scores[1].count > 0.97 * len(slow)
    assert scores[1].mae == pytest.approx(scores[0].mae, rel=0.03)


def test_carry_over_keeps_what_the_drive_before_taught(drive_of):
    time = np.arange(1200) / 10
    drives = [drive_of(time, 12 + 4 * np.sin(time / 4))] * 2
    assert score_model("adaptive", drives, True).ratio < score_model("adaptive", drives).ratio
