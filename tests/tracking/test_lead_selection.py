import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.signals import NO_LEAD
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.scan import Detection, Scan


def scan_of(objects, trusted=False):
    return Scan.of(Detection(*values)._replace(trusted=trusted) for values in objects)


def gaps(scene, seconds=4, speed=lambda t: 25.0, yaw_rate=lambda t: 0.0, of="gap", trust=False):
    """The selected gap by time, for a simulated radar at 20 Hz that sees `scene(t)`."""
    selector, selected = LeadSelector(), {}
    for step in range(20 * seconds):
        time = step / 20
        selector.note("ego_speed", time, speed(time))
        selector.note("yaw_rate", time, yaw_rate(time))
        sample = selector.select(time, scan_of(scene(time), trust))
        selected[time] = sample and getattr(sample, of)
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
    "spray at the bumper": lambda t: [(0.4, 0.1, 0)],
    "snow on the bumper": lambda t: [(1.8 + 0.3 * math.sin(9 * t), -0.4, 0.1)],
    "faster than any car": lambda t: [(5 + 70 * (t % 0.5), 0, 70)],
    "not a number": lambda t: [(math.nan, 0, 0), (math.inf, 0, 0), (10, math.inf, 0)],
}


@pytest.mark.parametrize("name", DISTRACTIONS)
def test_the_lead_is_kept_despite(name):
    assert settled(gaps(lambda t: [*DISTRACTIONS[name](t), LEAD])) == {50}


@pytest.mark.parametrize(
    "name", ["next lane", "bridge", "roadside", "oncoming", "spray at the bumper"]
)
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
    selected = gaps(lambda t: [(80, 0, 0)] * (t < 1.5) + [LEAD] * (not 1 <= t < 1.3 and t < 2))
    assert [selected[time] for time in (1.2, 1.3, 2.2, 2.6)] == [None, 50, None, NO_LEAD]


def test_it_starts_afresh_when_the_clock_jumps_back():
    selector = LeadSelector()
    selector.note("ego_speed", 0.0, 20)
    for time in (100, 100.05, 100.1, 0, 0.05, 0.1):
        sample = selector.select(time, scan_of([LEAD]))
    assert (sample.time, sample.gap) == (0.1, 50)


@given(st.lists(st.lists(st.tuples(st.floats(), st.floats(-3, 3), st.floats()), max_size=4)))
def test_any_gap_is_one_that_the_radar_just_reported(scans):
    selector = LeadSelector()
    selector.note("ego_speed", 0.0, 3)
    for step, scan in enumerate(scan for scan in scans for _ in range(3)):
        if sample := selector.select(step / 20, scan_of(scan)):
            assert sample.gap in [NO_LEAD, *(forward for forward, _, _ in scan if forward > 0)]


def after(start, selected):
    return {gap for time, gap in selected.items() if time >= start}


@pytest.mark.parametrize(
    "ghost",
    [
        pytest.param(lambda t: (25, 0, -15), id="closes and comes no nearer"),
        pytest.param(lambda t: (20 + 6 * t, 0, -6), id="closes and draws away"),
        pytest.param(lambda t: (9 + 8 * t + 20 * t * t, 0, 8 + 40 * t), id="gains 4 g"),
    ],
)
def test_motion_that_no_car_can_make_is_no_lead_and_no_empty_road(ghost):
    assert after(0.3, gaps(lambda t: [ghost(t), LEAD], seconds=1)) == {50}
    assert after(0.3, gaps(lambda t: [ghost(t)], seconds=1)) == {None}


def test_a_car_that_is_followed_right_up_to_the_bumper_stays_the_lead():
    crash = gaps(lambda t: [(20.1 - 5 * t, 0, -5)])
    assert crash[3.95] == pytest.approx(0.35)
    queue = gaps(lambda t: [(max(3.5 - t, 0.5), 0, -(t < 3))], speed=lambda t: 1.0 * (t < 3))
    assert queue[3.95] == 0.5


def test_a_stopped_car_is_the_lead_at_speed_only_for_a_sensor_that_is_trusted():
    stopped, oncoming = DISTRACTIONS["bridge"], DISTRACTIONS["oncoming"]
    assert gaps(stopped, trust=True)[1.0] == 76
    assert gaps(stopped)[1.0] == NO_LEAD
    assert settled(gaps(oncoming, trust=True)) == {NO_LEAD}


def test_objects_with_no_speed_are_told_apart_by_how_they_move():
    def scene(time):
        return [(101 - 25 * time, 0.5), (95 - 3 * time, 0)]

    selected = gaps(scene, seconds=3)
    assert all(selected[time] == scene(time)[1][0] for time in selected if time >= 0.3)
    assert after(0, gaps(scene, of="rel_speed")) == {None}


def swaying(time, forward, share=1.0):
    """A car whose speed swings by 1 m/s against the ego's."""
    return forward + 2 * share * math.sin(time / 2), 0, share * math.cos(time / 2)


NO_SECOND_CAR = {
    "one car in two slots": lambda t: [swaying(t, 20), swaying(t, 23.5)],
    "a truck's axle": lambda t: [swaying(t, 20), swaying(t, 29)],
    "a truck's cab": lambda t: [swaying(t, 20), swaying(t, 36 + 0.5 * math.sin(7 * t))],
    "a double bounce": lambda t: [swaying(t, 22), swaying(t, 44, share=2)],
    "the next lane": lambda t: [swaying(t, 20), (60, 3.5, 0)],
    "a bridge": lambda t: [swaying(t, 20), (140 - 25 * t, 0, -25)],
}


@pytest.mark.parametrize("name", NO_SECOND_CAR)
def test_there_is_no_second_lead_in(name):
    assert settled(gaps(NO_SECOND_CAR[name], of="lead2_gap")) == {NO_LEAD}


def test_the_second_lead_is_the_nearest_car_beyond_a_truck():
    def scene(time):
        return [swaying(time, 20), swaying(time, 30), (60, 0.3, 0), (90, 0, 0)]

    assert settled(gaps(scene, of="lead2_gap")) == {60}


def test_a_car_close_ahead_of_the_lead_counts_once_it_has_moved_on_its_own():
    selected = gaps(lambda t: [(10, 0, 0), (18 + t, 0, 1)], speed=lambda t: 6, of="lead2_gap")
    assert (selected[0.5], selected[2.0]) == (NO_LEAD, 20)


def test_a_second_lead_that_drops_out_is_first_unmeasured_and_then_gone():
    selected = gaps(lambda t: [LEAD] + [(90, 0, 0)] * (t < 2), of="lead2_gap")
    assert [selected[time] for time in (1.9, 2.2, 2.6)] == [90, None, NO_LEAD]


def test_the_second_lead_on_the_rav4_log(data, read):
    samples = read(data / "can/rav4_highway.log", data / "can/rav4.yaml")
    seen = {s.time - samples[0].time: s.lead2_gap + 2.7 for s in samples if s.lead2_gap}
    assert seen[min(seen, key=lambda time: abs(time - 26))] == pytest.approx(71, abs=1)
    assert seen[min(seen, key=lambda time: abs(time - 46))] == pytest.approx(74, abs=1)
    assert 0.5 < sum(gap < NO_LEAD for gap in seen.values()) / len(seen) < 0.7
    assert min(s.lead2_gap - s.gap for s in samples if s.lead2_gap and s.gap < NO_LEAD) > 19


def test_a_biased_yaw_rate_takes_no_second_lead_from_the_next_lane_but_a_bend_does():
    def second(left, yaw_rate):
        scene = [(30, 0.18 * left, 0), (70, left, 0)]
        return settled(gaps(lambda t: scene, 2, lambda t: 12, lambda t: yaw_rate, "lead2_gap"))

    assert second(3.0, 0.009) == {NO_LEAD}
    assert second(8.2, 0.04) == {70}


@pytest.mark.parametrize(("sideways", "is_lead"), [(0.0, True), (0.7, False), (-0.7, True)])
def test_a_car_that_is_being_passed_is_no_lead(sideways, is_lead):
    selected = gaps(lambda t: [(50 - 10 * t, 0.9 + sideways * (t - 1.5), -10)], seconds=2)
    assert (selected[1.5] == 35) is is_lead


def test_a_noisy_angle_does_not_lose_a_car_that_is_about_to_be_hit():
    rng = np.random.default_rng(0)
    selected = gaps(lambda t: [(50 - 10 * t, rng.normal(0.3, 0.25), -10)])
    assert all(gap == 50 - 10 * time for time, gap in selected.items() if time > 0.15)


@pytest.mark.parametrize(("radius", "gap"), [(60, 6), (12, NO_LEAD)])
def test_what_stands_in_a_sharp_turn_is_no_lead(radius, gap):
    def scene(time):
        return [(12 - 2 * time, (12 - 2 * time) ** 2 / (2 * radius), -3)]

    assert gaps(scene, speed=lambda t: 3, yaw_rate=lambda t: 3 / radius)[3.0] == gap


def test_a_late_scan_is_read_with_the_speed_of_its_own_time():
    selector = LeadSelector()
    for step in range(100):
        selector.note("ego_speed", step / 50, 20 - step / 10)
    assert [selector.speed_at(time) for time in (1.0, 5.0, -1e9)] == pytest.approx([15, 10.1, 10.1])


def test_a_radar_that_scans_less_than_twice_a_second_has_a_lead():
    selector = LeadSelector()
    for time in np.arange(0, 4, 0.8).tolist():
        selector.note("ego_speed", time, 20)
        sample = selector.select(time, scan_of([LEAD]))
    assert sample.gap == 50


def stopping_far_ahead(stamp):
    """The times at which a lead that stops by 2 s is missed, if `stamp` gives the scans' stamps."""
    selector, selected = LeadSelector(), {}
    for time in (step / 20 for step in range(100)):
        braking = min(time, 2)
        lead = 120 + 10 * braking - 2.5 * braking**2 - 20 * time, 0, -10 - 5 * braking
        selector.note("ego_speed", time, 20)
        sample = selector.select(stamp(time), scan_of([lead]))
        selected[time] = sample and sample.gap == lead[0]
    return [time for time, is_right in selected.items() if time >= 0.1 and not is_right]


@pytest.mark.parametrize("shift", [-1e6, -2, -0.5, 0.5, 2, 30, 1e9, math.nan])
def test_one_odd_stamp_costs_only_its_scan(shift):
    assert stopping_far_ahead(lambda time: time + shift if time == 3 else time) == [3]


@pytest.mark.parametrize("shift", [-100, -2, 2, 100])
def test_a_stopped_lead_is_kept_when_the_next_stamp_confirms_a_jump(shift):
    assert stopping_far_ahead(lambda time: time + shift * (time >= 3)) == [3]


@pytest.mark.parametrize(
    "stamp",
    [
        pytest.param(lambda time: time - 0.6 * (time >= 3), id="set back"),
        pytest.param(lambda time: time + 0.28 * (time >= 3), id="set on"),
        pytest.param(lambda time: 3.28 + (time - 3) / 20 if 3 <= time < 3.29 else time, id="burst"),
    ],
)
def test_a_stopped_lead_is_kept_when_the_stamps_are_off_by_less_than_a_jump(stamp):
    assert max(stopping_far_ahead(stamp), default=0) < 4.3


@pytest.mark.parametrize(
    ("forward", "left", "pause", "is_lead"),
    [(6, 0, 0, True), (0, 1.6, 0, True), (40, 0, 0, False), (15, 0, 1.5, False)],
)
def test_what_stands_where_a_stopped_lead_just_vanished_is_that_lead(forward, left, pause, is_lead):
    def scene(time):
        braking = min(time, 2)
        gap, rel_speed = 120 + 10 * braking - 2.5 * braking**2 - 20 * time, -10 - 5 * braking
        if time < 3:
            return [(gap, -0.8, rel_speed)]
        return [(gap + forward, left - 0.8, rel_speed)] * (time >= 3 + pause)

    selected = gaps(scene, seconds=6, speed=lambda t: 20)
    assert selected[5.5] == (scene(5.5)[0][0] if is_lead else NO_LEAD)


@pytest.mark.parametrize(("seconds", "is_lead"), [(0.2, True), (1.5, False)])
def test_a_standing_lead_outlasts_a_poor_bearing_but_not_a_change_of_lane(seconds, is_lead):
    def scene(time):  # The ego pulls away at 3 m/s².
        return [(39.5 - 1.5 * time**2, 3.3 * ramp(time), -3 * time)]

    def ramp(time):
        return np.clip(min(time - 1.7, 2.1 + seconds - time) / 0.2, 0, 1)

    assert (gaps(scene, seconds=5, speed=lambda t: 3 * t)[4.9] < NO_LEAD) is is_lead


def test_a_lead_whose_speed_is_not_a_number_is_followed_by_its_distance():
    def scene(time):
        return [(40 - time, 0, -1 if time < 1 else math.nan)]

    assert all(gap == 40 - time for time, gap in gaps(scene).items() if time >= 0.1)
    assert after(1, gaps(scene, of="rel_speed")) == {None}


def test_an_object_with_no_bearing_is_no_empty_road():
    assert settled(gaps(lambda t: [(40, math.nan, 0)])) == {None}


def test_a_standing_object_must_be_trusted_in_three_scans_and_then_stays_the_lead():
    def last_gap(trusted_scans):
        selector = LeadSelector()
        for step in range(20):
            selector.note("ego_speed", step / 20, 20)
            scan = scan_of([(80 - step, 0, -20)], trusted=step in trusted_scans)
            sample = selector.select(step / 20, scan)
        return sample.gap

    assert (last_gap({5, 6, 8, 9}), last_gap({5, 6, 7})) == (NO_LEAD, 61)


@pytest.mark.parametrize(
    ("objects", "gap"),
    [
        pytest.param([LEAD, (80, 3.5, 0)], None, id="two cars"),
        pytest.param([LEAD], NO_LEAD, id="a lone car"),
        pytest.param([(50, -4, 0), (51, 4, 0)], NO_LEAD, id="side by side"),
    ],
)
def test_objects_that_vanish_at_once_leave_an_empty_road_unless_they_were_far_apart(objects, gap):
    def scene(time):  # What blocks the radar returns from the bumper, and a post ends it.
        return objects if time < 1 else [(0.3, 0, 0)] if time < 3 else [(150 - 25 * time, 6, -25)]

    selected = gaps(scene)
    assert (selected[2.9], selected[3.5]) == (gap, NO_LEAD)


def test_neither_a_dropout_before_nor_a_ghost_after_hides_that_the_sensor_is_blind():
    def scene(time):
        if time < 2:
            return [LEAD] + [(80, 3.5, 0)] * (time != 1.8)
        return [(30, 9, -5)] * (time == 3)

    assert after(2, gaps(scene)) == {None}


def test_the_lead_is_found_in_a_cloud_of_20000_points():
    rng = np.random.default_rng(0)
    forward, left = rng.uniform(1, 150, 20_000), rng.uniform(2, 40, 20_000)
    cloud = Scan(forward, left, np.full(20_000, -25.0), np.zeros(20_000, bool))
    cloud.forward[-1], cloud.left[-1], cloud.rel_speed[-1] = LEAD
    selector = LeadSelector()
    selector.note("ego_speed", 0, 25)
    assert [selector.select(step / 20, cloud) for step in range(4)][-1].gap == 50


def test_numbers_and_arrays_of_any_type_select_the_same():
    """Compiled code is fixed to the types of its first call."""

    def selected(number, array):
        selector, columns = LeadSelector(number(3)), [[50, 80], [0, 0], [-1, 2]]
        for step in range(8):
            selector.note("ego_speed", number(step), number(25))
            selector.note("yaw_rate", number(step), number(0))
            sample = selector.select(step / 8, Scan(*map(array, columns), np.zeros(2, bool)))
        return sample

    def strided(values):
        return np.frombuffer(np.repeat(values, 2).astype(">f4").tobytes(), ">f4")[::2]

    expected = selected(float, lambda values: np.array(values, float))
    assert (expected.gap, expected.lead2_gap) == (50, 80)
    assert selected(int, np.array) == selected(np.float32, strided) == expected
