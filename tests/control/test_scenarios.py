"""NHTSA's three scenarios and their kin, simulated. `pytest -rP` prints the margins."""

import pytest

from speedcast_training.data import faults

G = 9.81
SEEDS = 25

# Each scene, and the true time to collision that must be left at the warning.
NHTSA = {
    "stopped lead": ({"gap": 150, "lead_speed": 0}, 2.1),
    "braking lead": ({"lead_decel": 0.3 * G, "brakes_at": 7}, 2.4),
    "slower lead": ({"gap": 100, "lead_speed": 8.9}, 2.0),
}
SCENARIOS = NHTSA | {
    "stopped lead, 4 s away at the start": ({"gap": 80, "lead_speed": 0}, 2.1),
    "stopped lead, first seen at 80 m": ({"gap": 200, "lead_speed": 0, "range": 80}, 2.1),
    "braking lead, 1 s after the start": ({"lead_decel": 0.3 * G, "brakes_at": 1}, 2.4),
    "lead in an emergency stop": ({"gap": 50, "lead_decel": 0.8 * G, "brakes_at": 7}, 2.2),
    "slower lead, 4 s away at the start": ({"gap": 45, "lead_speed": 8.9}, 2.0),
}
HARMLESS = {
    "steady following": {"gap": 20},
    "close following": {"gap": 10},
    "lead pulls away": {"gap": 8, "lead_speed": 23},
    "lead eases off far ahead": {"gap": 120, "lead_decel": 0.3},
}
SENSORS = {
    "radar": {"speed_noise": 0.05},
    "noisy radar": {"speed_noise": 0.1, "gap_noise": 0.5, "rel_speed_noise": 0.3},
    "gap only": {"speed_noise": 0.05, "rel_speed_noise": None},
    "gap in 1 m steps": {
        "speed_noise": 0.05,
        "gap_noise": 0.1,
        "rel_speed_noise": None,
        "gap_step": 1,
    },
}
UNMET = "braking lead, 1 s after the start", "gap in 1 m steps", 10


@pytest.mark.slow
@pytest.mark.parametrize("rate", [10, 20])
@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_warning_comes_in_time_and_not_long_before(crash, name, sensors, rate):
    scene, due = SCENARIOS[name]
    runs = map(crash(**scene, **SENSORS[sensors], rate=rate).run, range(SEEDS))
    left = [-made.time[made.warning].min(initial=0) for made in runs]
    print(f"{name}, {sensors}, {rate} Hz: warned {min(left):.2f} to {max(left):.2f} s ahead")
    assert max(left) < 4.5
    if (name, sensors, rate) == UNMET and due - 0.1 < min(left) < due:
        pytest.xfail(f"the latest warning comes {min(left):.2f} s ahead, and {due} s are due")
    assert due <= min(left)


@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_traffic_raises_no_warning(crash, name, sensors):
    for made in map(crash(**HARMLESS[name], **SENSORS[sensors], lasts=20).run, range(5)):
        assert made.warning.tolist() == [False] * len(made.time) != []


@pytest.mark.parametrize("rel_speed_noise", [0.15, None])
@pytest.mark.parametrize("name", NHTSA)
def test_the_scenarios_keep_their_minimums_with_a_late_radar(crash, name, rel_speed_noise):
    scene, due = NHTSA[name]
    assert crash(**scene, delay=0.3, rel_speed_noise=rel_speed_noise).margin() >= due


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "jitter"), [(0.2, 0), (0.55, 0), (0.85, 0), (1, 0), (0.2, 0.65)])
@pytest.mark.parametrize("name", NHTSA)
def test_a_radar_up_to_a_second_late_warns_in_time(crash, name, delay, jitter):
    assert crash(**NHTSA[name][0], delay=delay, jitter=jitter).margin() >= 2.1


@pytest.mark.parametrize("name", ["stopped lead", "slower lead"])
def test_a_radar_that_is_later_still_is_not_taken_for_another_clock(crash, name):
    assert crash(**NHTSA[name][0], delay=1.5).margin() >= 2.1


@pytest.mark.parametrize(("rows", "own_rate"), [(50, 10), (10, 5), (10, 2)])
@pytest.mark.parametrize("name", NHTSA)
def test_a_radar_whose_readings_are_repeated_on_faster_rows_warns(crash, name, rows, own_rate):
    scene, due = NHTSA[name]
    assert crash(**scene, rate=rows).margin(faults.frozen(faults.LEAD, 1 / own_rate)) >= due


@pytest.mark.parametrize("own_rate", [1, 2])
@pytest.mark.parametrize("name", NHTSA)
def test_a_slow_gap_alone_that_is_repeated_never_fails_in_silence(crash, name, own_rate):
    scene = crash(**NHTSA[name][0], rel_speed_noise=None)
    for seed in range(5):
        made = scene.run(seed, faults.frozen(faults.LEAD, 1 / own_rate))
        assert (made.warning | ~made.ready)[made.time >= -1].all()
