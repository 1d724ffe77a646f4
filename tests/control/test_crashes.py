"""Simulated crashes, seen by sensors that are late, noisy or faulty."""

from math import inf

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.signals import Sample
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.scan import Detection, Scan
from speedcast_training.data import faults

BRAKING = {"lead_decel": 3, "brakes_at": 40}


@pytest.mark.parametrize("delay", [0.5, 1.5, -0.8])
def test_the_time_to_collision_is_from_the_newest_stamp(forecasts, delay):
    """With a negative delay it is the speed that comes late."""
    samples = []
    for now in np.arange(0, 5.81, 0.1):
        seen, driven = now - max(delay, 0), now + min(delay, 0)
        samples += [Sample(seen, gap=20 * (8 - seen), rel_speed=-20.0), Sample(driven, 20.0)]
    forecaster = Forecaster("cs")
    last = forecasts(forecaster, samples)[-1]
    left = 8 - last.time + min(delay, 0)
    assert CollisionWarning().update(last).time_to_collision == pytest.approx(left, abs=0.05)
    assert forecaster.health.inputs["gap"].delay == pytest.approx(delay, abs=0.06)
    assert not forecaster.health.other_clock


@pytest.mark.parametrize(("offset", "ready"), [(-3.0, False), (-1000.0, True), (3.0, True)])
def test_an_offset_that_could_be_a_delay_warns_but_is_not_ready(forecasts, offset, ready):
    samples = []
    for now in np.arange(0, 6, 0.1):
        samples += [Sample(now + offset, gap=20 * (8 - now), rel_speed=-20.0), Sample(now, 20.0)]
    warning = CollisionWarning()
    assert [warning.update(forecast) for forecast in forecasts("cs", samples)][-1].warning
    assert warning.ready is ready


def test_a_gap_alone_at_2_hz_warns_of_a_stopped_car(crash):
    assert crash(gap=150, lead_speed=0, rate=2, rel_speed_noise=None).margin() >= 2.1


def frozen_from(seconds_before):
    def fault(drive):
        first = np.searchsorted(drive.column("time"), -seconds_before)
        for signal in faults.LEAD:
            drive.column(signal)[first:] = drive.column(signal)[first - 1]
        return drive

    return fault


def with_ghost(seconds_before, frames=1):
    def fault(drive):
        first = np.searchsorted(drive.column("time"), -seconds_before)
        drive.column("gap")[first : first + frames] = 3.0
        drive.column("rel_speed")[first : first + frames] *= 0
        drive.column("rel_speed")[first : first + frames] -= 20.0
        return drive

    return fault


@pytest.mark.parametrize(
    ("scene", "due"),
    [
        ({"gap": 150, "lead_speed": 0, "ego_decel": 0.35}, 2.1),
        ({"gap": 90, "ego_speed": 13, "lead_speed": 0, "ego_decel": 0.35}, 2.1),
        ({"gap": 25, "ego_speed": 3, "lead_speed": 0, "gap_noise": 0.1}, 1.3),
        ({**BRAKING, "wander": 1}, 2.1),
        ({**BRAKING, "wander": 1, "gap_noise": 0.02, "rel_speed_noise": 0.02}, 2.1),
        ({**BRAKING, "swing": 2, "rel_speed_noise": None}, 1.5),
        ({**BRAKING, "swing": 2, "rel_speed_noise": None, "gap_noise": 0}, 1.5),
    ],
    ids=[
        "coasting",
        "coasting slowly",
        "creeping",
        "wander",
        "wander alone",
        "swing",
        "clean swing",
    ],
)
def test_it_warns_in_time(crash, scene, due):
    assert crash(**scene).margin() >= due


@pytest.mark.parametrize("frames", [1, 5])
@pytest.mark.parametrize("before", [200, 8])
def test_an_earlier_ghost_takes_nothing_from_the_warning(crash, before, frames):
    scene = crash(lead_decel=3, brakes_at=205, wander=1)
    assert scene.margin(with_ghost(before, frames), seeds=2) >= 2.1


@pytest.mark.parametrize(
    ("scene", "fault"),
    [
        ({"wander": 1}, with_ghost(41)),
        ({"gap_noise": 1.0, "rel_speed_noise": 0.5}, lambda drive: drive),
        ({"swing": 2, "rel_speed_noise": None}, lambda drive: drive),
        ({}, faults.camera_noise()),
    ],
    ids=["wander and a ghost", "white noise", "lively lead", "camera"],
)
def test_noise_never_switches_the_warning_off(crash, scene, fault):
    for seed in range(4):
        made = crash(**BRAKING, **scene).run(seed, fault)
        assert made.ready[(made.time > -40) & (made.time < -5)].all()
        assert not made.warning[made.time < -5].any()
        assert made.warning[made.time > -1].all()


@pytest.mark.parametrize(
    "fault",
    [
        faults.wrong_rel_speed(scale=-1),
        faults.wrong_rel_speed(bias=3),
        frozen_from(38),
    ],
    ids=["sign", "bias", "frozen"],
)
def test_a_sensor_that_contradicts_itself_is_not_ready(crash, fault):
    made = crash(**BRAKING, swing=2).run(0, fault)
    assert made.ready[made.time > -35].mean() < 0.1


def random_crash(crash, rng):
    speed = rng.uniform(3, 35)
    lead_speed = rng.choice([0.0, rng.uniform(0, speed - 2), speed, speed])
    following = lead_speed == speed
    return crash(
        gap=rng.uniform(0.8, 2.5) * speed + 4 if following else 12 * (speed - lead_speed),
        ego_speed=speed,
        ego_decel=rng.choice([0.0, rng.uniform(0, 0.012) * (speed - lead_speed + 5)]),
        lead_speed=lead_speed,
        lead_decel=rng.uniform(1.5, 8) * following,
        brakes_at=20.0 * following,
        rate=rng.choice([5, 10, 10, 20, 50]),
        delay=rng.choice([0.0, rng.uniform(0, 1)]),
        jitter=rng.choice([0.0, 0.0, 0.1]),
        gap_noise=rng.uniform(0.02, 0.5),
        rel_speed_noise=rng.choice([rng.uniform(0.02, 0.3), rng.uniform(0.02, 0.3), None]),
        wander=rng.choice([0.0, 0.0, 1.0]),
    )


def dropouts(rng):
    def fault(drive):
        time, nothing = drive.column("time"), rng.choice([np.nan, inf])
        for start in np.arange(-15, 0, 4) + rng.uniform(0, 2.4, 4):
            # A sensor that reports an empty road for over 2 s is believed.
            hidden = (time > start) & (time < start + rng.uniform(0.1, 1.5 if nothing > 0 else 3))
            drive.column("gap")[hidden], drive.column("rel_speed")[hidden] = nothing, np.nan
        return drive

    return fault


# Stale readings under fresh stamps, and another car's, are all that a sound sensor could give too.
UNREVEALED = ("2 s late", "another car's readings")
FAULTS = {
    "none": lambda rng: lambda drive: drive,
    "dropouts": dropouts,
    "ghost": lambda rng: with_ghost(rng.uniform(0, 12), rng.integers(1, 6)),
    "frozen for a minute at a time": lambda rng: frozen_from(rng.uniform(0, 8)),
} | {
    name: lambda rng, fault=fault: lambda drive: fault(dropouts(rng)(drive))
    for name, fault in faults.RADAR_FAULTS.items()
    if name not in (*UNREVEALED, "frozen for a minute at a time")
}


@pytest.mark.parametrize("name", FAULTS)
def test_in_the_last_second_it_warns_or_says_that_it_cannot(crash, name):
    silent, warned = [], []
    for seed in range(40):
        rng = np.random.default_rng([seed, len(name)])
        scene = random_crash(crash, rng)
        if len(scene.motion()[0]):
            made = scene.run(seed, FAULTS[name](rng))
            last = made.select(made.time >= -1)
            warned.append(last.warning.all())
            silent += [(seed, scene)] * bool((last.ready & ~last.warning).any())
    assert silent == []
    assert name != "none" or np.mean(warned) > 0.85


def seen_as_objects(scene, seconds, yaw_rate=lambda time: 0.0, speed=20.0):
    """The times of the warnings and of being ready, and the selector. `scene` gives one object."""
    selector, forecaster, warning = LeadSelector(), Forecaster("cs"), CollisionWarning()
    warned, ready = [], []
    for time in np.arange(0, seconds, 0.05).tolist():
        selector.note("ego_speed", time, speed)
        if (rate := yaw_rate(time)) is not None:
            selector.note("yaw_rate", time, rate)
        scan = Scan.of([Detection(*seen)] if (seen := scene(time)) else [])
        if sample := selector.select(time, scan):
            forecaster.update(*sample)
        if forecast := forecaster.update(time, speed):
            warned += [time] * warning.update(forecast).warning
            ready += [time] * warning.ready
    return warned, ready, selector


@pytest.mark.parametrize(("lost_at", "lost_for"), [(4.2, 0.6), (3.6, 0.6), (4.2, 1.9), (4.2, 3.0)])
def test_a_lead_that_has_stopped_is_known_again_after_a_dropout(lost_at, lost_for):
    def scene(time):  # It stops after 4 s, and is hit after 11 s.
        braking = min(time, 4)
        gap = 180 + 20 * braking - 2.5 * braking**2 - 20 * time
        return None if lost_at < time < lost_at + lost_for else (gap, 0.0, -5 * braking)

    warned, *_ = seen_as_objects(scene, 11)
    assert 11 - warned[0] >= 2.1
    assert warned[-1] > 10.7


@pytest.mark.parametrize("bend_ends", [6.0, inf])
def test_a_yaw_rate_that_dies_in_a_bend_is_reported_and_the_lead_is_kept(bend_ends):
    def scene(time):  # The lead brakes after 10 s, and is hit after 15.2 s.
        braking = max(time - 10, 0)
        gap, bend = 40 - 1.5 * braking**2, np.clip(1 - (time - bend_ends) / 2, 0, 1) / 150
        return gap, bend * gap**2 / 2, -3 * braking

    warned, _, selector = seen_as_objects(scene, 15, lambda time: 20 / 150 if time < 4 else None)
    assert 2.1 <= 15.16 - warned[0] < 4.5
    assert [finding.signal for finding in selector.findings] == ["yaw_rate"]


def test_without_its_yaw_rate_a_radar_cannot_call_the_road_empty():
    _, ready, selector = seen_as_objects(lambda t: None, 12, lambda t: None if 4 < t < 8 else 0.0)
    assert {round(time) for time in ready} == {*range(6), *range(8, 13)}
    assert not selector.findings
