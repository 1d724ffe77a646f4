from dataclasses import replace

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model
from speedcast_training.release.public_data import drives_in
from speedcast_training.simulation.plans import carried_out, planned_speeds, with_the_next_plan

SECONDS = np.arange(11.0)
CHANGE = 200.0  # s


@pytest.fixture(scope="module")
def town():
    drive = Drive.of("town", simulate_drive(TOWN, "plans"))
    time = drive.column("time") - drive.table[0, 0]
    return Drive.of_columns("town", time, ego_speed=drive.column("ego_speed"))


def run(drive, forecaster=None):
    return [forecast for _, forecast in (forecaster or Forecaster()).run(drive.table)]


def between(forecasts, start, end):
    return [forecast for forecast in forecasts if start <= forecast.time < end]


def actual(drive, forecasts):
    times = np.array([forecast.time for forecast in forecasts])[:, None] + SECONDS[1:]
    return np.interp(times, drive.column("time"), drive.column("ego_speed"))


def error(drive, forecasts):
    return np.abs([forecast.speed for forecast in forecasts] - actual(drive, forecasts)).mean()


def weight(forecasts):
    return np.mean([forecast.plan_weight for forecast in forecasts])


@pytest.mark.parametrize("right_first", [True, False])
@pytest.mark.slow
def test_a_plan_is_believed_only_while_it_is_followed(town, right_first):
    time, right = town.column("time"), planned_speeds(town)
    is_right = (time[:, None] < CHANGE) == right_first
    # Several wrong plans, since one may happen to be right for a while.
    wrong = [np.roll(right, rows, axis=0) for rows in range(500, 3500, 500)]
    planned = [f for plans in wrong for f in run(town.with_plans(np.where(is_right, right, plans)))]
    unplanned = run(town)
    early, late = (CHANGE - 120, CHANGE - 10), (CHANGE + 30, CHANGE + 150)
    good, bad = (early, late) if right_first else (late, early)
    assert weight(between(planned, *good)) > 0.65
    assert weight(between(planned, *bad)) < 0.15
    for span, most in ((good, 0.5), (bad, 1.06)):
        assert error(town, between(planned, *span)) < most * error(town, between(unplanned, *span))


def test_band_scenarios_and_energy_follow_a_plan_and_are_as_ever_when_it_ends(town):
    drive = carried_out(town)
    drive.table[drive.column("time") > CHANGE, -len(SECONDS) :] = np.nan
    planned, unplanned = run(drive), run(town)
    figures = []
    for forecasts in (between(planned, 60, CHANGE)[::5], between(unplanned, 60, CHANGE)[::5]):
        truth = actual(town, forecasts)
        paths = np.array([forecast.scenarios for forecast in forecasts])
        figures.append(
            [
                np.mean([forecast.upper - forecast.lower for forecast in forecasts]),
                np.abs(paths - truth[:, None]).mean(),
                np.mean([f.energy.net_upper - f.energy.net_lower for f in forecasts]),
            ]
        )
    assert (np.divide(*figures) < 0.7).all()
    for ours, theirs in zip(planned, unplanned, strict=True):
        if ours.time > CHANGE + 2:
            assert np.array_equal(ours.speed, theirs.speed)
            assert ours.upper == pytest.approx(theirs.upper, rel=0.02, abs=0.05)


def test_the_running_error_is_that_of_the_forecasts_with_the_plan(town):
    planned, unplanned = Forecaster(), Forecaster()
    run(carried_out(town).between(0, CHANGE), planned)
    run(town.between(0, CHANGE), unplanned)
    assert planned.running_error[-1] < 0.7 * unplanned.running_error[-1]


def test_what_a_plan_has_earned_is_saved(town, tmp_path):
    first, second, drive = Forecaster(), Forecaster(), carried_out(town)
    run(drive.between(0, CHANGE), first)
    first.save_adaptation(tmp_path / "car")
    second.load_adaptation(tmp_path / "car")
    first.restart()
    start = drive.between(0, 20)
    carried, loaded, fresh = run(start, first), run(start, second), run(start)
    assert np.array_equal([f.upper for f in carried], [f.upper for f in loaded])
    assert np.abs(loaded[0].plan_weight - fresh[0].plan_weight).max() > 0.2


@pytest.fixture(scope="module")
def approach():
    """At 20 m/s, with no braking, up to a lead that does 8 m/s."""
    time = np.arange(0, 9, 0.1)
    return Drive.of_columns("", time, ego_speed=20, gap=115 - 12 * time, rel_speed=-12)


@pytest.mark.parametrize("model", ["adaptive", "idm"])
def test_a_plan_takes_no_forecast_through_the_lead(approach, model):
    drive = approach.with_plans(np.tile(20 + 3 * SECONDS, (len(approach.table), 1)))
    forecasts = between(run(drive, Forecaster(model)), 2, 6)
    assert all((f.trajectory.position < f.trajectory.lead_position).all() for f in forecasts)
    unplanned = between(run(approach, Forecaster(model)), 2, 6)
    assert forecasts[0].speed[2] > unplanned[0].speed[2] + 0.5


@pytest.mark.parametrize("accel", [-6, 0, 3])
def test_no_plan_changes_the_collision_warning(approach, accel):
    def threats(with_plan):
        forecaster, warning, found = Forecaster(), CollisionWarning(), []
        for sample in approach.samples():
            if with_plan:
                forecaster.set_plan(sample.time - 0.13, SECONDS, (20 + accel * SECONDS).clip(0))
            if forecast := forecaster.update(*sample):
                assert forecast.plan_weight.any() == with_plan
                found.append((forecast.time, warning.update(forecast), warning.ready))
        return found

    expected = threats(with_plan=False)
    assert any(threat.warning for _, threat, _ in expected)
    assert threats(with_plan=True) == expected


def test_a_model_that_cannot_use_a_plan_or_a_route_says_so(town):
    shipped = load_model("adaptive")
    no_bends = {name: array for name, array in shipped.arrays.items() if "bends" not in name}
    earlier = replace(shipped, arrays=no_bends)
    drive = carried_out(town).between(0, 5)
    for model, plan, route in ((shipped, True, True), (earlier, True, False), ("cs", False, False)):
        forecaster = Forecaster(model)
        assert forecaster.plan_problem == forecaster.route_problem == ""
        forecaster.set_route([[48, 11], [48.01, 11]])
        assert run(drive, forecaster)[-1].plan_weight.any() == plan
        assert ("cannot use" not in forecaster.plan_problem) == plan
        assert ("cannot use" not in forecaster.route_problem) == route


def test_a_real_planner_in_shadow_mode_helps(data):
    assert score_model("adaptive", drives_in(data, "planned")).ratio <= 0.69


def test_a_simulated_plan_on_the_commute(data):
    drives = drives_in(data, "town/commute/test")[:12]
    score = score_model("adaptive", map(carried_out, drives))
    assert score.ratio <= 0.27
    assert 0.86 <= score.coverage.min() <= score.coverage.max() <= 0.94
    wrong = score_model("adaptive", with_the_next_plan(drives), carry_over=True)
    assert wrong.ratio <= score_model("adaptive", drives, carry_over=True).ratio + 0.015
