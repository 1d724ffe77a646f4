import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from speedcast.evaluation.truth import Truth

TIME = np.arange(301) / 10
SPEED = 5 + TIME / 2
AHEAD = np.arange(11) / 2


def after(drive, origin, row=150):
    return Truth(drive).after(np.array([origin]), np.array([row]))[0][0]


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_origins_run_from_4_s_after_the_start_to_10_s_before_the_end(drive_of, start):
    speed, _ = Truth(drive_of(start + TIME, SPEED)).after(start + TIME, np.arange(len(TIME)))
    assert TIME[np.isfinite(speed).all(axis=1)][[0, -1]].tolist() == [4, 20]


def test_a_short_dropout_is_bridged_but_a_hole_is_not(drive_of):
    speed = np.where((abs(TIME - 12) < 0.15) | (abs(TIME - 15) < 0.95), np.nan, SPEED)
    expected = 10 + AHEAD
    expected[5] = np.nan  # The samples at both edges of the hole still count.
    np.testing.assert_allclose(after(drive_of(TIME, speed), 10), expected)


def test_a_slow_sensor_has_no_holes(drive_of):
    np.testing.assert_allclose(after(drive_of(TIME[::10], SPEED[::10]), 10.5, 10), 10.25 + AHEAD)


@pytest.mark.parametrize("value", [np.nan, np.inf, 655.35, -1e9, 0, 60])
def test_one_bad_value_is_left_out(drive_of, value):
    np.testing.assert_allclose(
        after(drive_of(TIME, np.where(TIME == 15, value, SPEED)), 10), 10 + AHEAD
    )


@pytest.mark.parametrize("stamp", [np.nan, np.inf, 0, 12, 19, 1e9, -1e300])
def test_one_wrong_stamp_is_left_out(drive_of, stamp):
    drive = drive_of(np.where(TIME == 15, stamp, TIME), SPEED)
    np.testing.assert_allclose(after(drive, 10), 10 + AHEAD)
    assert Truth(drive).duration == 30


def test_late_samples_are_put_in_their_place(drive_of):
    order = np.argsort(TIME + np.random.default_rng(0).uniform(0, 0.4, len(TIME)))
    np.testing.assert_allclose(
        after(drive_of(TIME[order], SPEED[order] ** 1.5), 10), (10 + AHEAD) ** 1.5
    )


@pytest.mark.parametrize("second_start", [0, 1e6])
def test_each_lap_of_the_clock_is_its_own_truth(drive_of, second_start):
    truth = Truth(drive_of(np.r_[TIME, second_start + TIME], np.r_[SPEED, 2 * SPEED]))
    speed, elapsed = truth.after(np.array([10, second_start + 10]), np.array([100, 401]))
    np.testing.assert_allclose(speed, [10 + AHEAD, 20 + 2 * AHEAD])
    np.testing.assert_allclose([*elapsed, truth.duration], [10, 40, 60])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 300), st.floats(), st.floats()), max_size=60))
def test_any_damage_leaves_a_plausible_truth(drive_of, damage):
    time, speed = TIME.copy(), SPEED.copy()
    for row, stamp, value in damage:
        time[row], speed[row] = stamp, value
    measured, _ = Truth(drive_of(time, speed)).after(TIME, np.arange(len(TIME)))
    assert not ((measured < 0) | (measured > 120)).any()
