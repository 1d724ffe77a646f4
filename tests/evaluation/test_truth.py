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


ENDS = "the first 4 s and the last 10 s"
HOLES = "holes in the speed or jumps of its clock, and the time around each"
LONG = np.arange(1001) / 10


@pytest.mark.parametrize(
    ("missing", "expected"),
    [
        (LONG < 0, {ENDS: 14}),
        (abs(LONG - 50) < 2.45, {HOLES: 15, ENDS: 14}),
        (abs(LONG - 50) < 9.95, {HOLES: 34, ENDS: 14}),
        (LONG > 60, {HOLES: 40, ENDS: 14}),
        (np.arange(1001) % 50 > 0, {"the speed comes too slowly to forecast, every 5 s": 100}),
    ],
)
def test_all_that_is_not_scored_is_accounted_for(drive_of, missing, expected):
    truth = Truth(drive_of(LONG, np.where(missing, np.nan, 5 + LONG / 9)))
    assert truth.unscored == pytest.approx(expected, abs=0.3)
    assert list(truth.unscored) == list(expected)
    scored = np.isfinite(truth.after(LONG, np.arange(len(LONG)))[0]).all(axis=1).sum() / 10
    assert scored + sum(truth.unscored.values()) == pytest.approx(truth.span, abs=0.5)


def test_a_repeated_speed_is_its_measurements_also_where_it_is_steady(drive_of):
    speeds = 15 + 5 * np.sin(np.minimum(np.arange(101), 60) / 4)
    truth = Truth(drive_of(LONG, np.repeat(speeds, 10)[:1001]))
    np.testing.assert_allclose(truth.segments[0].time, np.arange(101))
    assert truth.unscored == {ENDS: 14}


def test_whole_kmh_reversing_and_a_hard_stop_are_all_measurements(drive_of):
    speed = np.interp(LONG, [0, 30, 32, 40, 42, 45, 47, 100], [9, 20, 0, 0, -2, -2, 0, 20])
    for step in (1, 10):
        (segment,) = Truth(drive_of(LONG[::step], (np.round(3.6 * speed) / 3.6)[::step])).segments
        assert len(segment.time) == len(LONG[::step])
