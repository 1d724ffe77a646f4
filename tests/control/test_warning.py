from math import inf
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.control.warning_settings import settings_range
from speedcast.tracking.leads.hazard import Hazard

EMPTY_ROAD = Hazard(**dict.fromkeys(Hazard._fields, 0))._replace(sensor_ready=True, ego_speed=20)
DANGER = EMPTY_ROAD._replace(has_lead=True, lead_score=5.0, gap=50)
COASTING = DANGER._replace(coasting=True, lead_score=0.0)


def at(time, hazard):
    return SimpleNamespace(time=time, hazard=hazard)


def warns(hazard, **settings):
    return CollisionWarning(WarningSettings(**settings)).update(at(0, hazard)).warning


def test_a_threat_carries_its_figures():
    assert CollisionWarning().update(at(0, DANGER)) == (True, 2.5, 4.0)
    assert CollisionWarning().update(at(0, EMPTY_ROAD)) == (False, inf, 0.0)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"gap": 80}, False),
        ({"lead_score": 0.4}, False),
        ({"ego_accel": -0.35, "gap": 70}, True),  # Coasting is not braking.
        ({"ego_accel": -1, "gap": 70}, False),
        ({"ego_accel": -1, "gap": 60}, True),  # Braking, but far too little.
        ({"ego_accel": -6, "gap": 35}, False),
        ({"ego_speed": 0.5, "gap": 0.6}, False),  # Parking.
        ({"ego_speed": 3, "gap": 5}, True),  # Creeping.
        ({"ego_speed": 3, "gap": 5, "ego_accel": -1}, False),
        ({"gap": 6, "lead_speed": 20, "lead_accel": -6}, True),  # Not even closing yet.
        ({"gap": 0}, True),
        ({"gap": 12, "lead_speed": 19, "lead_accel": -2.5}, False),  # Soon, but closing slowly.
        ({"gap": 15, "lead_speed": 16.5, "lead_accel": -1.7}, True),
    ],
)
def test_when_it_warns(change, expected):
    assert warns(DANGER._replace(**change)) is expected


@pytest.mark.parametrize(
    ("settings", "seconds"), [({}, 0.9), ({"sensitivity": "early"}, 1.3), ({"reaction_time": 2}, 2)]
)
def test_it_warns_where_only_hard_braking_would_do_after_the_reaction_time(settings, seconds):
    last_chance = 30 * seconds + 30**2 / (2 * 3.8)
    fast = DANGER._replace(ego_speed=30)
    assert warns(fast._replace(gap=last_chance - 0.1), **settings)
    assert not warns(fast._replace(gap=last_chance + 0.1), **settings)


def test_a_warning_is_held_and_then_ends():
    warning = CollisionWarning()
    warning.update(at(10, DANGER))
    assert [warning.update(at(t, EMPTY_ROAD)).warning for t in (10.2, 10.9, 11.2)] == [1, 1, 0]


def test_a_clock_that_goes_back_does_not_hold_a_warning():
    warning = CollisionWarning()
    warning.update(at(100, DANGER))
    assert not warning.update(at(0, EMPTY_ROAD)).warning


@pytest.mark.parametrize(
    ("settings", "change", "expected"),
    [
        ({"time_to_collision": 2}, {}, False),
        ({"time_to_collision": 5}, {"gap": 95}, True),
        ({"time_to_collision": 5}, {"gap": 95, "ego_accel": -0.35}, False),
        ({"closing_speed": 25}, {}, False),
        ({"closing_speed": 25}, {"gap": 39}, True),
        ({"urgent_time_to_collision": 4.5}, {"gap": 75, "ego_accel": -1}, True),
        ({"needed_decel": 6}, {"gap": 35}, False),
        ({"needed_decel": 6}, {"gap": 30}, True),
        ({"time_to_collision": 2, "sensitivity": "early"}, {}, True),
        ({"confirm": 0.2}, {"lead_score": 0.3}, True),
    ],
)
def test_a_changed_threshold_means_what_it_says(settings, change, expected):
    assert warns(DANGER._replace(**change), **settings) is expected


@pytest.mark.parametrize("settings", [{"hold": float("nan")}, {"sensitivity": "late"}])
def test_settings_are_checked(settings):
    with pytest.raises(ValidationError):
        WarningSettings(**settings)


def test_settings_can_be_replaced_while_it_runs():
    warning = CollisionWarning()
    warning.settings = WarningSettings(time_to_collision=2)
    assert not warning.update(at(0, DANGER)).warning


@pytest.mark.parametrize("given", [{}, {"sensitivity": "early"}, {"time_to_collision": 3.0}])
def test_the_range_of_settings_runs_from_late_to_early_and_holds_the_given_ones(given):
    def furthest(settings):
        gaps = range(200, 0, -1)
        return next(g for g in gaps if warns(DANGER._replace(gap=g), **settings.model_dump()))

    found = list(settings_range(WarningSettings(**given)).values())
    assert WarningSettings(**given) in found
    gaps = [furthest(settings) for settings in found]
    assert gaps == sorted(set(gaps))


def test_only_a_lead_that_is_being_measured_begins_a_warning():
    warning = CollisionWarning()
    assert not warning.update(at(0, COASTING)).warning
    assert warning.update(at(1, DANGER)).warning
    assert all(warning.update(at(t, COASTING)).warning for t in (1.8, 2.6, 3.4))


@pytest.mark.parametrize(
    ("hazard", "ready"),
    [
        (DANGER, True),
        (EMPTY_ROAD, True),
        (EMPTY_ROAD._replace(sensor_ready=False), False),
        (COASTING, False),
        (COASTING._replace(gap=150), True),
        (
            DANGER._replace(ego_speed=0.5, gap=0.5, may_hide_contact=True),
            False,
        ),  # Too slow to warn of.
        (DANGER._replace(may_hide_contact=True), True),
        (EMPTY_ROAD._replace(may_hide_contact=True), False),
    ],
)
def test_it_is_not_ready_while_it_would_let_a_danger_pass(hazard, ready):
    warning = CollisionWarning()
    assert not warning.ready
    warning.update(at(0, hazard))
    assert warning.ready is ready
