"""Each judgement of the verdict, on both sides of its threshold."""

import numpy as np
import pytest

from speedcast.report.verdict import verdict


def judged(
    *,
    hours=1.0,
    ratio=0.7,
    decay_ratio=0.9,
    baseline_mae=1.0,
    coverage=0.9,
    ready=0.99,
    energy_error=50.0,
    met=19,
    deadlines=20,
    false_per_hour=1.0,
    **others,
):
    """The judgement of each topic, for a good result with these changes."""
    model = {
        "count": 1000,
        "mae": np.full(10, ratio * baseline_mae),
        "mean_mae": ratio * baseline_mae,
        "ratio": ratio,
        "decay_ratio": decay_ratio,
        "coverage": np.full(10, coverage),
        "energy": {"net": {"mae": energy_error}},
    }
    summary = {
        "hours": hours,
        "unscored": {"share": 0.02},
        "models": {"mine": model, "cs": {"count": 1000, "mean_mae": baseline_mae}},
        "drives": [{"inputs": {"ego_speed": {"accepted": 1}}, "suspects": [], "warnings": []}],
        "lead": {"doubted": 0.0, "silent": 1 - ready},
        "warning_ready": ready,
        "energy": {"drives": 1, "last_minute": {"net": {"mae": 60.0}}},
        "events": {
            "met": met,
            "met_early": 0,
            "deadlines": deadlines,
            "false_warnings": 1,
            "false_per_hour": false_per_hour,
            "hours_outside": 1.0,
            "kinds": {},
        },
        **dict.fromkeys(("route", "without", "failed", "ignores_stationary")),
    }
    return {statement.topic: statement.judgement.words for statement in verdict(summary | others)}


def test_a_good_result():
    assert judged() == {
        "Events": "The warning came when needed.",
        "Read": "",
        "Forecast": "Good.",
        "Band": "It held.",
        "Collision": "The warning was available.",
        "Energy": "Good.",
    }


@pytest.mark.parametrize(
    ("change", "topic", "words"),
    [
        ({"ratio": 0.99}, "Forecast", "Poor"),
        ({"decay_ratio": 0.99}, "Forecast", "Fair"),
        ({"baseline_mae": 0.01}, "Forecast", "hardly changed"),
        ({"coverage": 0.8}, "Band", "Too narrow"),
        ({"coverage": 0.99}, "Band", "too wide"),
        ({"ready": 0.8}, "Collision", "too seldom ready"),
        ({"ready": 0.0}, "Collision", "never ready"),
        ({"energy_error": 60.0}, "Energy", "Poor"),
        ({"met": 17}, "Events", "missed too many"),
        ({"met": 2, "deadlines": 2}, "Events", "Too few"),
        ({"false_per_hour": 30.0}, "Events", "often falsely"),
    ],
)
def test_one_weakness_changes_its_own_judgement(change, topic, words):
    changed = dict(judged(**change).items() - judged().items())
    assert list(changed) == [topic]
    assert words in changed[topic]


@pytest.mark.parametrize(("rate", "words"), [(2, "untested"), (30, "too often")])
def test_without_events_the_warning_is_never_called_good(rate, words):
    assert words in judged(events=None, warnings_per_hour=rate)["Collision"]


def test_a_short_drive_is_not_praised():
    short = [topic for topic, words in judged(hours=0.1).items() if "Too short" in words]
    assert short == ["Forecast", "Band", "Energy"]
