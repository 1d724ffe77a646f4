"""The lane and the radar's checks of itself, in simulated track tests."""

from dataclasses import replace
from math import degrees, inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.tracking.leads.lane import Source
from speedcast.tracking.leads.path_lane import PathLane, Pose
from speedcast.tracking.leads.yaw_check import Verdict, YawCheck
from tests.track_tests import LANE, Car, Track, braking_in_bend, in_lane, slow_car_in_bend_entry

FAULTS = {
    "none": ({}, []),
    "absent": ({"yaw_rate": lambda rate: None}, ["silent"]),
    "invalid": ({"yaw_rate": lambda rate: 327.67}, ["silent"]),
    "zero": ({"yaw_rate": lambda rate: 0.0}, ["mismatch"]),
    "clockwise": ({"yaw_rate": lambda rate: -rate}, ["sign"]),
    "radar counts to the right": ({"mirrored": True}, ["sign"]),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("radius", "speed"), [(-130, 17), (330, 25)])
def test_a_lead_that_brakes_in_a_bend_is_warned_of_whatever_the_yaw_rate(fault, radius, speed):
    changes, findings = FAULTS[fault]
    result = braking_in_bend(radius, speed, **changes).run(seed=speed)
    assert 2.8 <= result.ahead < 4.5
    assert list(result.findings) == findings


def test_a_car_with_no_yaw_rate_sensor_gets_its_lane_from_the_roadside_without_a_finding():
    result = braking_in_bend(180, 20, yaw_rate=lambda rate: None).run(expects_yaw_rate=False)
    assert result.ahead >= 2.8
    assert not result.findings


@pytest.mark.parametrize("is_promised", [True, False])
def test_a_lead_in_a_bend_that_nothing_shows_is_no_empty_road(is_promised):
    track = braking_in_bend(180, 20, yaw_rate=lambda rate: None, posts=False, seconds=5)
    result = track.run(expects_yaw_rate=is_promised)
    assert (result.right_gaps, result.ready) == (0, False)


def test_with_no_yaw_rate_a_car_that_no_bend_puts_in_the_lane_leaves_the_road_empty():
    track = Track(Car(speed=25), [Car(15, 25, LANE)], yaw_rate=lambda rate: None, posts=False)
    assert replace(track, seconds=3).run(expects_yaw_rate=False).ready


@pytest.mark.parametrize(("aim", "side"), [(3.5, "right"), (-1.8, "left")])
def test_a_radar_that_is_aimed_off_is_allowed_for_and_named(aim, side):
    result = Track(Car(speed=26), [Car(145, 10)], aim=aim).run(seed=1)
    assert result.ahead >= 2.9
    assert degrees(result.selector.lane.roadside.aim.correction) == pytest.approx(aim, abs=0.4)
    assert list(result.findings) == ["aim"]
    assert f"to the {side}" in result.findings["aim"]


@pytest.mark.parametrize("speed", [8, 25])
def test_a_yaw_rates_bias_is_not_taken_for_the_radars_aim(speed):
    track = Track(Car(speed=speed), [Car(40, speed)], yaw_rate=lambda rate: rate + 0.007)
    result = track.run(seed=2)
    assert abs(degrees(result.selector.lane.roadside.aim.correction)) < 0.1
    assert (result.findings, result.right_gaps) == ({}, 1)


@pytest.mark.parametrize("speedometer", [0.97, 1.05])
def test_a_crawling_queue_is_told_from_what_stands(speedometer):
    def approach(speed):
        return Track(Car(speed=30), [Car(220, speed)], speedometer=speedometer).run(seed=3)

    assert approach(2.8).ahead >= 2.9
    assert approach(0.0).ahead == 0


def test_a_standing_lead_stays_the_lead_as_the_ego_pulls_away():
    assert Track(Car(accel=2.5, from_time=1), [Car(38)]).run().ahead >= 1.6


def test_a_blocked_radar_is_not_ready():
    result = Track(Car(speed=17), [Car(35, 17)], blind_from=3, seconds=8).run()
    assert (result.ready, list(result.findings)) == (False, ["blocked"])


def test_a_road_whose_objects_leave_one_by_one_is_empty():
    cars = [Car(60, 0, 5), Car(40, 0, -5), Car(80, 32)]
    result = Track(Car(speed=20), cars, posts=False, seconds=10).run()
    assert (result.ready, result.findings) == (True, {})


def test_a_path_shows_a_slow_car_in_the_entry_of_a_bend():
    assert slow_car_in_bend_entry(path=in_lane).run().ahead >= 2.6
    assert slow_car_in_bend_entry().run().ahead < 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_path_keeps_the_lead_among_parked_cars_in_an_s_bend(seed):
    parked = [Car(along, 0, side * LANE) for along in range(20, 220, 13) for side in (1, -1)]
    bends = (45, -65), (115, 65), (185, inf)
    track = Track(Car(speed=13), [Car(28, 13), *parked], bends, trusted=True, path=in_lane)
    result = track.run(seed)
    assert (result.ahead, result.right_gaps) == (0, 1)
    assert replace(track, path=None).run(seed).right_gaps < 0.9


def test_a_stale_path_gives_way_to_the_yaw_rate():
    def source(seconds):
        track = braking_in_bend(200, 15, path=in_lane, path_until=1, seconds=seconds)
        return track.run().selector.lane.source

    assert (source(2.5), source(3.5)) == (Source.PATH, Source.SENSOR)


@pytest.mark.parametrize(("lead_speed", "delay"), [(0, 1.0), (6, 0.0)])
def test_a_driver_who_ignores_a_path_round_the_car_ahead_is_warned(lead_speed, delay):
    def swerve(along):
        return LANE * np.clip((along - 70 - 9 * lead_speed) / 35, 0, 1)

    track = Track(Car(speed=17), [Car(120, lead_speed)], trusted=True, path=swerve)
    assert track.run().ahead + delay >= replace(track, path=None).run().ahead > 2.5


def test_a_radar_that_counts_to_the_right_does_not_use_the_path():
    assert braking_in_bend(150, 17, mirrored=True, path=in_lane).run().ahead >= 2.8


numbers = st.floats() | st.floats(-1, 60)


@given(st.lists(st.tuples(numbers, numbers), max_size=6), st.booleans())
def test_no_path_raises_an_error(points, begins_at_the_car):
    lane = PathLane()
    lane.add(0, np.array([(0, 0), (9, 0)] * begins_at_the_car + points, float).reshape(-1, 2))
    with np.errstate(all="ignore"):
        if lane.lay(0, 0.1, 10, Pose(0, 0, 0)):
            assert lane.offset(np.zeros(1), np.ones(1)) == pytest.approx(1)


def checked(*stretches):
    """The check after stretches of a count, the sensor's yaw rate and the radar's."""
    check = YawCheck()
    for count, sensor, radar in stretches:
        for _ in range(count):
            check.compare(sensor, radar)
    return check


def test_a_radar_that_is_slow_to_see_a_turn_does_not_condemn_the_sensor_but_a_stuck_one_is():
    assert checked((10, 0.4, 0.02), (10, 0, 0), (10, -0.4, 0)).verdict is Verdict.SOUND
    assert checked((50, 0.4, 0.0)).proven is Verdict.WRONG


def test_a_verdict_lasts_through_a_straight_and_ends_with_its_cause():
    clockwise, straight = (20, -0.1, 0.1), (500, 0, 0)
    assert checked(clockwise, straight).proven is Verdict.MIRRORED
    assert checked(clockwise, straight, (20, 0.1, 0.1)).proven is Verdict.SOUND


def test_a_verdict_that_is_not_proven_lapses_when_the_posts_end():
    check = checked((7, 0.0, 0.1))
    assert check.believed(0.0) is None
    check.pause()
    assert check.believed(0.0) == 0
