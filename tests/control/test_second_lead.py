"""The warning of the car ahead of the lead, and of a lead's first braking. All simulated."""

from math import inf

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.samples import Drive

TIME = np.arange(0, 12, 0.05)
SPEED = 24.0


def car(gap, speed=SPEED, brakes_at=inf, decel=0.0):
    """Its gap and its relative speed over time."""
    rel_speed = np.maximum(speed - decel * (TIME - brakes_at).clip(0), 0) - SPEED
    return gap + np.cumsum(rel_speed) * 0.05, rel_speed


def threats(lead, lead2=(np.nan, np.nan), seed=0, speed_noise=0.1):
    """The time, warning, time to collision and needed braking of each forecast, up to contact."""
    rng = np.random.default_rng(seed)
    names = "gap", "rel_speed", "lead2_gap", "lead2_rel_speed"
    columns = {
        name: values + rng.normal(0, noise, len(TIME))
        for name, values, noise in zip(names, (*lead, *lead2), (0.15, speed_noise) * 2, strict=True)
    }
    table = Drive.of_columns("", TIME, ego_speed=SPEED + 0 * TIME, **columns).table[lead[0] > 1]
    warning = CollisionWarning()
    return np.array([(f.time, *warning.update(f)) for _, f in Forecaster("cs").run(table)]).T


def first_warning(*cars, **options):
    time, warning, *_ = threats(*cars, **options)
    return time[warning > 0].min(initial=inf)


@pytest.mark.parametrize("seed", range(3))
def test_it_warns_before_the_lead_has_reacted_to_the_second_lead(seed):
    lead, lead2 = car(18, brakes_at=5.4, decel=7), car(42, brakes_at=4, decel=6)
    assert 4 < first_warning(lead, lead2, seed=seed) < 5.4 < first_warning(lead, seed=seed)


def test_the_figures_are_those_of_the_more_urgent_car():
    # At 4 s the slower car is 60 m ahead and closes at 5 m/s. Of a second lead's gap, 5 m is taken.
    for cars, room in (((car(30), car(80, 19)), 55), ((car(80, 19), car(120, 23)), 60)):
        _, warning, seconds, decel = threats(*cars)[:, 20]
        assert not warning
        assert seconds == pytest.approx(room / 5, rel=0.1)
        assert decel == pytest.approx(5**2 / (2 * room), abs=0.1)


def test_what_never_moved_beyond_the_lead_raises_no_warning():
    def until_passed(gap, rel_speed):
        return np.where(gap > 35, gap, inf), rel_speed

    assert first_warning(car(25), until_passed(*car(200, 0))) == inf
    assert first_warning(car(25), until_passed(*car(170, 12, brakes_at=0.5, decel=6))) < 6


@pytest.mark.parametrize(("seen_for", "warns"), [(0.5, False), (1.0, True)])
def test_the_second_lead_must_be_confirmed(seen_for, warns):
    gap, rel_speed = car(130, 6)
    gap = np.where((TIME > 4) & (4 + seen_for > TIME), gap, inf)
    assert (first_warning(car(20), (gap, rel_speed)) < inf) == warns


def test_a_second_lead_whose_gap_contradicts_its_speed_raises_no_warning():
    assert first_warning(car(20), (car(50)[0], car(50, 6)[1])) == inf


def test_the_start_of_hard_braking_is_warned_of_within_half_a_second():
    lead = car(14, brakes_at=4, decel=5)
    assert all(4 < first_warning(lead, seed=seed, speed_noise=0.02) < 4.5 for seed in range(3))


@pytest.mark.parametrize("speed_noise", [0.3, 0.8])
def test_a_noisy_speed_is_not_taken_for_braking(speed_noise):
    time, warning, _, decel = threats(car(12), speed_noise=speed_noise)
    assert not warning.any()
    assert decel[time > 2].max() < 0.3
