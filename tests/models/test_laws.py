"""Each closed-form model against values worked out from its equation."""

from math import cos, exp, pi, sqrt, tanh

import numpy as np
import pytest

from speedcast.models.registry import build_model
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_CONSTANT, LEAD_RECORDED
from speedcast.tracking import state as s

PARAMETERS = {
    "desired_speed": 30,
    "max_accel": 1.5,
    "decel": 2,
    "lead_decel": 2.5,
    "min_gap": 2,
    "time_gap": 1.2,
    "exponent": 4,
    "reaction_time": 1,
    "margin_time": 0.5,
    "speed_gain": 0.2,
    "rel_gain": 0.5,
    "interaction_length": 15,
    "form_factor": 1.5,
    "cutoff_gap": 50,
    "sensitivity": 1.1,
    "speed_exponent": 0.9,
    "gap_exponent": 1.0,
    "carry_time": 0,
}


def path_at(gap, accel=0.0):
    """At 20 m/s, behind a lead at 18 m/s."""
    states = s.empty_states()
    states[:, s.EGO_SPEED], states[:, s.EGO_ACCEL] = 20, accel
    if gap:
        states[:, [s.HAS_LEAD, s.GAP, s.LEAD_POSITION, s.LEAD_SPEED]] = 1, gap, gap, 18
    return states


def accels(kind, states, lead_mode=LEAD_RECORDED, **changes):
    build_model(ModelFile(kind, PARAMETERS | changes)).roll(states, lead_mode, 0.2)
    return states[s.ORIGIN + 1 :, s.EGO_ACCEL]


@pytest.mark.parametrize(
    ("kind", "gap", "expected"),
    [
        ("idm", 30, 1.5 * (1 - (2 / 3) ** 4 - ((2 + 24 + 40 / (2 * sqrt(3))) / 30) ** 2)),
        ("idm", None, 1.5 * (1 - (2 / 3) ** 4)),
        ("krauss", 30, (-2 + sqrt(4 + 324 + 120) - 20) / 0.2),
        ("krauss", None, 1.5 / 3),
        ("gipps", 30, -2 + sqrt(4 + 2 * (56 - 20 + 324 / 2.5)) - 20),
        ("gipps", None, 2.5 * 1.5 / 3 * sqrt(0.025 + 2 / 3)),
        ("fvdm-cth", 30, 0.2 * (28 / 1.2 - 20) - 1),
        ("fvdm-cth", 1, 0.2 * -20 - 1),
        ("fvdm-cth", None, 2),
        ("fvdm-sigmoid", 30, 0.2 * (15 * (1 - cos(pi * 28 / 36)) - 20) - 1),
        ("fvdm-sigmoid", 90, 2 - 1),
        ("fvd", 30, 0.2 * (15 * (tanh(0.5) + tanh(1.5)) - 20) - 1),
        ("fvd", 60, 0.2 * (15 * (tanh(2.5) + tanh(1.5)) - 20)),
        ("fvd", None, 0.2 * (15 * (1 + tanh(1.5)) - 20)),
        ("ghr", 30, 1.1 * 20**0.9 * -2 / 30),
        ("ghr", None, 0),
    ],
)
def test_first_step(kind, gap, expected):
    assert accels(kind, path_at(gap))[0] == pytest.approx(expected)


def test_ghr_reacts_to_what_it_saw_a_reaction_time_ago():
    states = path_at(30)
    states[s.ORIGIN - 5, [s.GAP, s.LEAD_SPEED]] = 40, 23
    assert accels("ghr", states)[0] == pytest.approx(1.1 * 20**0.9 * 3 / 40)


@pytest.mark.parametrize(("carry_time", "kept"), [(0, 0), (2, exp(-0.1))])
def test_the_measured_acceleration_starts_a_forecast_and_fades(carry_time, kept):
    got = accels("ghr", path_at(None, accel=1.0), LEAD_CONSTANT, carry_time=carry_time)
    assert got[:3] == pytest.approx([1, kept, kept**2])


@pytest.mark.parametrize(("kind", "half_life"), [("cs", 1e-9), ("ca", np.inf), ("decay", 2.5)])
def test_kinematic_models(kind, half_life):
    expected = 0.5 ** (np.arange(1, 51) * 0.2 / half_life)
    assert accels(kind, path_at(30, accel=1.0), LEAD_CONSTANT) == pytest.approx(expected)
