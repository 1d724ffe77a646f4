import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.inputs.radar.lead_selection import LeadSelector
from speedcast.inputs.radar.objects import Detection
from speedcast.signals import NO_LEAD


def gaps(scene, seconds=4, speed=lambda t: 25.0, yaw_rate=lambda t: 0.0):
    """The selected gap by time, for a simulated radar at 20 Hz that sees `scene(t)`."""
    selector, selected = LeadSelector(), {}
    for step in range(20 * seconds):
        time = step / 20
        selector.note("ego_speed", speed(time))
        selector.note("yaw_rate", yaw_rate(time))
        sample = selector.select(time, [Detection(*values) for values in scene(time)])
        selected[time] = sample and sample.gap
    return selected


def settled(selected):
    return {gap for time, gap in selected.items() if time >= 0.1}


LEAD = (50.0, 0.2, 0.0)
DISTRACTIONS = {
    "next lane": lambda t: [(20, 3.4, 0), (25, -3.2, 0)],
    "further car": lambda t: [(80, 0, 0)],
    "one-frame ghost": lambda t: [(15, 0, -2)] * (t == 2),
    "flickering ghost": lambda t: [(15, 0, 0)] * (round(20 * t) % 2),
    "duplicate": lambda t: [(50.4, 0.4, 0.1)],
    "bridge": lambda t: [(101 - 25 * t, 0, -25)],
    "roadside": lambda t: [(101 - 25 * t, -1.4, -24.5)],
    "oncoming": lambda t: [(201 - 50 * t, 1.0, -50)],
    "not a number": lambda t: [(math.nan, 0, 0), (10, 0, math.inf)],
}


@pytest.mark.parametrize("name", DISTRACTIONS)
def test_the_lead_is_kept_despite(name):
    assert settled(gaps(lambda t: [*DISTRACTIONS[name](t), LEAD])) == {50}


@pytest.mark.parametrize("name", ["next lane", "bridge", "roadside", "oncoming"])
def test_the_road_is_empty_with_only(name):
    assert settled(gaps(DISTRACTIONS[name])) == {NO_LEAD}


@pytest.mark.parametrize("side", [1, -1])
def test_the_path_bends_with_the_yaw_rate(side):
    def scene(time):  # On a 250 m radius, the car straight ahead is in the outer lane.
        return [(49.7, side * 5.0, 0), (42, 0, 0)]

    assert settled(gaps(scene, yaw_rate=lambda t: side * 25 / 250)) == {49.7}
    assert settled(gaps(scene)) == {42}


def test_a_steering_correction_does_not_swing_the_path():
    selected = gaps(lambda t: [(70, -0.5, 0), (65, 3.3, 0)], yaw_rate=lambda t: 0.02 * (1 < t < 2))
    assert settled(selected) == {70}


def test_a_car_on_the_lane_marking_does_not_flicker():
    def scene(start):
        return lambda t: [LEAD, (20, start if t < 1 else 1.7 + 0.15 * math.sin(9 * t), 0)]

    assert settled(gaps(scene(1.2))) == {20}
    assert settled(gaps(scene(2.2))) == {50}


def test_a_cut_in_takes_over_and_a_cut_out_hands_back():
    selected = gaps(lambda t: [LEAD, (20, abs(t - 3), 0)], seconds=6)
    assert [selected[time] for time in (1.4, 1.7, 4.8, 5.0)] == [50, 20, 20, 50]


def test_a_lead_that_brakes_to_a_stop_is_kept():
    def scene(time):
        braking = min(time, 2)
        return [(90 + 10 * braking - 2.5 * braking**2 - 20 * time, 0, 10 - 5 * braking - 20)]

    selected = gaps(scene, speed=lambda t: 20)
    assert all(selected[time] == scene(time)[0][0] for time in selected if time >= 0.1)


def test_a_standing_car_is_the_lead_in_slow_traffic():
    assert gaps(lambda t: [(12 - 2 * t, 0, -2)], speed=lambda t: 2)[3.0] == 6


def test_a_short_dropout_is_no_measurement_and_a_long_one_is_an_empty_road():
    selected = gaps(lambda t: [(80, 0, 0)] * (t < 2) + [LEAD] * (not 1 <= t < 1.3 and t < 2))
    assert [selected[time] for time in (1.2, 1.3, 2.2, 2.6)] == [None, 50, None, NO_LEAD]


def test_it_starts_afresh_when_the_clock_jumps_back():
    selector = LeadSelector()
    selector.note("ego_speed", 20)
    for time in (100, 100.05, 100.1, 0, 0.05, 0.1):
        sample = selector.select(time, [Detection(*LEAD)])
    assert (sample.time, sample.gap) == (0.1, 50)


@given(st.lists(st.lists(st.tuples(st.floats(), st.floats(-3, 3), st.floats()), max_size=4)))
def test_any_gap_is_one_that_the_radar_just_reported(scans):
    selector = LeadSelector()
    selector.note("ego_speed", 3)
    for step, scan in enumerate(scan for scan in scans for _ in range(3)):
        if sample := selector.select(step / 20, [Detection(*values) for values in scan]):
            assert sample.gap in [NO_LEAD, *(forward for forward, _, _ in scan if forward > 0)]
