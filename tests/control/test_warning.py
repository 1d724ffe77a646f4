from math import inf
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.prediction.forecast import State

DANGER = State(20, 0, True, gap=50, lead_speed=0, lead_accel=0, lead_age=5)
EMPTY_ROAD = State(20, 0, False, 0, 0, 0, 0)


def at(time, state, trust=1.0, confirmed=None):
    confirmed = state.lead_age if confirmed is None else confirmed
    return SimpleNamespace(time=time, state=state, lead_trust=trust, lead_confirmed=confirmed)


def test_a_threat_carries_its_figures():
    assert CollisionWarning().update(at(0, DANGER)) == (True, 2.5, 4.0)
    assert CollisionWarning().update(at(0, EMPTY_ROAD)) == (False, inf, 0.0)


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({"gap": 80}, False),
        ({"lead_age": 0.4}, False),
        ({"ego_accel": -1}, False),
        ({"ego_accel": -1, "gap": 30}, True),  # Braking, but far too little.
        ({"ego_accel": -6, "gap": 35}, False),
        ({"ego_speed": 0.5, "gap": 0.6}, False),  # Parking.
        ({"gap": 6, "lead_speed": 20, "lead_accel": -6}, True),  # Not even closing yet.
        ({"gap": 0}, True),
        ({"gap": 12, "lead_speed": 19, "lead_accel": -2.5}, False),  # Soon, but closing slowly.
        ({"gap": 15, "lead_speed": 16.5, "lead_accel": -1.7}, True),
    ],
)
def test_when_it_warns(change, warns):
    assert CollisionWarning().update(at(0, DANGER._replace(**change))).warning is warns


def test_a_warning_is_held_and_then_ends():
    warning = CollisionWarning()
    warning.update(at(10, DANGER))
    assert [warning.update(at(t, EMPTY_ROAD)).warning for t in (10.2, 10.9, 11.2)] == [1, 1, 0]


def test_a_clock_that_goes_back_does_not_hold_a_warning():
    warning = CollisionWarning()
    warning.update(at(100, DANGER))
    assert not warning.update(at(0, EMPTY_ROAD)).warning


def test_thresholds_are_used_and_checked():
    assert not CollisionWarning(WarningSettings(time_to_collision=2)).update(at(0, DANGER)).warning
    with pytest.raises(ValidationError):
        WarningSettings(hold=float("nan"))


def test_only_a_lead_that_is_being_measured_begins_a_warning():
    warning = CollisionWarning()
    assert not warning.update(at(0, DANGER, confirmed=0.0)).warning
    assert warning.update(at(1, DANGER)).warning
    assert all(warning.update(at(t, DANGER, confirmed=0.0)).warning for t in (1.8, 2.6, 3.4))


@pytest.mark.parametrize(
    ("gap", "confirmed", "warns"), [(50, 5.0, False), (35, 5.0, True), (35, 1.0, False)]
)
def test_a_doubted_lead_warns_only_when_urgent_and_long_confirmed(gap, confirmed, warns):
    doubted = at(0, DANGER._replace(gap=gap), trust=0.3, confirmed=confirmed)
    assert CollisionWarning().update(doubted).warning is warns
