from math import inf, isnan, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster, plans

SECONDS = np.arange(11.0)
BRAKING = np.maximum(20 - 1.5 * SECONDS, 0)


def last_forecast(forecaster, plan=None, start=0.0, end=3.0):
    """At a steady 20 m/s. `plan` gives the arguments of `set_plan` for each time, or None."""
    for time in np.arange(start, end + 0.1, 0.2):
        if arguments := plan and plan(time):
            forecaster.set_plan(*arguments)
        forecast = forecaster.update(time, 20.0)
    return forecast


@pytest.fixture(scope="module")
def unplanned():
    return last_forecast(Forecaster()).speed


@pytest.mark.parametrize("grid", [SECONDS, np.arange(0.1, 12, 0.1), [-1, 0.3, 2.2, 7, 10]])
def test_any_grid_gives_the_same_plan(grid):
    assert plans.by_times(grid, 20 - 1.5 * np.array(grid)) == pytest.approx(BRAKING)


def test_a_plan_says_nothing_outside_its_own_times():
    plan = plans.by_times([2, 3, 4.5, 6], [9, 8, 5, None])
    np.testing.assert_array_equal(plan, [nan, nan, 9, 8, 6, *[nan] * 6])


def test_distances_become_times_and_the_plan_stays_at_its_first_stop():
    distances = np.arange(-5.0, 60.0, 0.5)
    speeds = np.sqrt(np.maximum(100 - 4 * distances, 0))  # 2 m/s² from 10 m/s, for 25 m.
    speeds[0], speeds[distances > 30] = 0, 8
    assert plans.by_distances(distances, speeds) == pytest.approx(np.maximum(10 - 2 * SECONDS, 0))


def test_a_last_point_of_zero_that_no_braking_leads_to_is_no_stop():
    distances = np.arange(46.0)
    plan = plans.by_distances(distances, np.where(distances < 45, 10.0, 0.0))
    np.testing.assert_array_equal(plan, [*[10] * 5, *[nan] * 6])
    assert plans.by_distances(np.r_[0, 25], np.r_[10, 0])[4:] == pytest.approx([2, *[0] * 6])


BAD_PLANS = {
    "no points": (0, [], [], "malformed"),
    "lengths that differ": (0, SECONDS, BRAKING[:5], "malformed"),
    "words": (0, "soon", "fast", "malformed"),
    "a huge integer": (0, [0, 1], [10**400, 1], "malformed"),
    "a hole": (0, [0, 1, 2], [20, nan, 10], "malformed"),
    "an infinite speed": (0, [0, 1, 2], [20, inf, 10], "malformed"),
    "times that go back": (0, SECONDS[::-1], BRAKING, "malformed"),
    "times that are all 0": (0, 0 * SECONDS, BRAKING, "malformed"),
    "under a second": (0, [0, 0.5], [20, 19], "malformed"),
    "an absurd speed between two seconds": (0, [0, 0.4, 0.8, 9], [20, 900, 20, 5], "out of range"),
    "a leap": (0, [0, 1, 9], [20, 110, 110], "spike"),
    "a climb that no car makes": (0, [0, 3, 9], [20, 110, 110], "spike"),
    "no time": (nan, SECONDS, BRAKING, "bad stamp"),
    "a stale stamp": (-2.5, SECONDS, BRAKING, "late"),
    "a stamp from the future": (60, SECONDS, BRAKING, "other clock"),
}


@pytest.mark.parametrize("case", BAD_PLANS)
def test_a_bad_plan_is_dropped_and_counted(case, unplanned):
    shift, seconds, speeds, reason = BAD_PLANS[case]
    forecaster = Forecaster()
    forecast = last_forecast(forecaster, lambda time: (time + shift, seconds, speeds))
    np.testing.assert_array_equal(forecast.speed, unplanned)
    assert forecaster.health.inputs["plan"].rejected == {reason: 16}
    assert reason in forecaster.plan_problem


@pytest.mark.parametrize("plan", [(20.0, 19.0), 20.0])
def test_update_counts_a_plan_of_another_shape_and_keeps_the_speed(plan):
    forecaster = Forecaster()
    assert forecaster.update(0.0, 20.0, plan=plan)
    assert forecaster.health.inputs["plan"].rejected == {"malformed": 1}


def test_a_plan_outlasts_bad_ones_but_holds_for_two_seconds_at_most(unplanned):
    forecaster = Forecaster()
    forecaster.set_plan(0.0, SECONDS, BRAKING)
    held = last_forecast(forecaster, lambda time: time and (time + 60, SECONDS, BRAKING), end=2.0)
    assert held.speed[7] < unplanned[7] - 2
    assert (forecaster.health.inputs["plan"].accepted, forecaster.plan_problem) == (1, "")
    after = last_forecast(forecaster, start=2.2)
    np.testing.assert_array_equal(after.speed, unplanned)
    assert not after.plan_weight.any()


def test_an_older_plan_does_not_replace_a_newer():
    forecaster = Forecaster()
    given_plans = {0.4: (0.4, SECONDS, BRAKING), 0.6: (0.2, SECONDS, 40 - BRAKING)}
    forecast = last_forecast(forecaster, lambda time: given_plans.get(round(time, 1)), end=1.0)
    assert forecast.speed[7] < 17
    assert forecaster.health.inputs["plan"].rejected == {"late": 1}


def test_a_plan_may_start_a_little_off_the_speed_but_not_far():
    def slowing(offset):
        forecast = last_forecast(Forecaster(), lambda t: (t, SECONDS, BRAKING + offset), end=0.4)
        return 20 - forecast.speed[-1]

    assert slowing(2) == pytest.approx(slowing(0), rel=0.1)
    assert slowing(25) < 0.1 * slowing(0)


def test_a_plan_that_has_no_start_begins_at_the_measured_speed():
    whole = last_forecast(Forecaster(), lambda time: (time, SECONDS, BRAKING))
    late = last_forecast(Forecaster(), lambda time: (time, SECONDS[2:], BRAKING[2:]))
    assert late.speed == pytest.approx(whole.speed)


def test_any_plan_gives_a_finite_forecast_inside_its_band():
    forecaster = Forecaster()
    speeds = st.lists(st.floats(-1, 40) | st.floats(-1, 40) | st.floats(), max_size=12)

    @given(st.lists(st.tuples(st.floats(-2.5, 1.5), st.floats(0.1, 3), speeds), max_size=12))
    def check(given_plans):
        forecaster.restart()
        for step, (shift, spacing, planned) in enumerate(given_plans):
            forecaster.set_plan(step + shift, spacing * np.arange(len(planned)), planned)
            forecast = forecaster.update(step, 12.0 - step, gap=30.0, rel_speed=0.0)
            path = forecast.trajectory
            assert not isnan(forecast.energy.net)
            assert (
                np.diff([0 * path.lower, path.lower, path.speed, path.upper], axis=0) >= 0
            ).all()
            assert (np.abs(path.accel) <= 9 + 1e-9).all()

    check()
