"""Each fault goes through one running node, on a stretch of the clock of its own."""

import itertools
import time
from math import inf, nan

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.signals import Sample
from speedcast.storage.archive import read_archive

_starts = itertools.count(1000, 1000)


@pytest.fixture(scope="module")
def node(make_rig):
    with make_rig() as rig:
        rig.start(model="decay", input_timeout=0.6)
        yield rig


@pytest.fixture
def start(node, following):
    """The time up to which the node has had two seconds of good data."""
    start = next(_starts)
    node.forecasts_of(following(start - 2, 2))
    return start


def assert_recovers(node, samples):
    """Within a second, forecasts come five times a second, with a lead and the right speed."""
    node.forecasts_of(samples)
    first, last = samples[0].time + 1, samples[-1].time
    times = np.array(node.times)
    settled = np.flatnonzero((times > first - 0.01) & (times < last + 0.01))
    assert times[settled[0]] < first + 0.21
    assert np.diff(times[settled]) == pytest.approx(0.2, abs=1e-3)
    speeds = np.interp(times[settled] + 1, *np.array([s[:2] for s in samples]).T)
    assert np.array(node.speeds)[settled, 0] == pytest.approx(speeds, abs=0.8)
    assert all("lead" in node.forecasts[index].joint_names for index in settled)


def keep_sending(node, samples, name, text, level):
    """Send in real time, more or less, until a status says `text`."""
    node.diagnostics.clear()
    for sample in samples:
        node.send([sample], pause=0.02)
        for status in (s for array in node.diagnostics for s in array.status):
            if status.name.endswith(name) and text in status.message:
                assert ord(status.level) == level
                return sample.time
    pytest.fail(f"{name} never said '{text}'")


@pytest.mark.parametrize("value", [nan, inf, -inf, 1e9, 90.0])
def test_bad_speeds_give_no_forecast_and_are_counted(node, start, following, value):
    before = int(node.status("ego_speed")["rejected"])
    node.forecasts.clear()
    node.send([Sample(start + k / 10, value, value, -abs(value), 1e9) for k in range(4)])
    node.until(lambda: int(node.status("ego_speed")["rejected"]) == before + 4)
    assert not node.forecasts
    assert_recovers(node, following(start + 0.4, 3))


def test_late_and_repeated_messages_change_nothing(node, start, following):
    samples = following(start, 3)
    for sample in samples[:20]:
        node.send([sample, sample, Sample(sample.time - 0.25, 3.0, gap=2.0)])
    assert_recovers(node, following(start + 2, 2))
    values = node.status("ego_speed")
    assert min(int(values["rejected: late"]), int(values["rejected: repeated"])) >= 20


@pytest.mark.parametrize("jump", [-500, 30, 500])
def test_a_clock_that_jumps(node, start, following, jump):
    assert_recovers(node, following(start + jump, 3))
    assert len(node.forecasts) <= 15


def test_one_wild_stamp(node, start, following):
    node.send([Sample(2e9, 15.0, gap=30.0)])
    assert_recovers(node, following(start, 3))
    assert max(node.times) < start + 3


def test_a_radar_on_another_clock(node, start, following):
    def apart(samples):
        radar = [s._replace(time=s.time + 3600, ego_speed=None) for s in samples]
        return [part for r, s in zip(radar, samples, strict=True) for part in (r, Sample(*s[:2]))]

    node.forecasts_of(apart(following(start, 4)))
    assert all("lead" in message.joint_names for message in node.forecasts)
    keep_sending(node, apart(following(start + 4, 20)), "gap", "another clock, +3600 s", 1)
    assert_recovers(node, following(start + 30, 3))


def test_reversing(node, start, following):
    backing = [Sample(start + 5 + k / 10, -1.5) for k in range(200)]
    end = keep_sending(node, backing, "ego_speed", "reversing", 0)
    assert node.speeds[-1] == [0] * 10
    assert_recovers(node, following(end + 3, 3))


def test_silent_speed_stops_the_forecasts_and_is_named(node, start, following):
    node.forecasts.clear()
    radar = [sample._replace(ego_speed=None) for sample in following(start, 20)]
    end = keep_sending(node, radar, "ego_speed", "ego_speed on /can/speed is silent", 2)
    assert not node.forecasts
    assert_recovers(node, following(end + 0.1, 3))


def test_a_dead_radar_is_not_an_empty_road(node, start, following):
    empty = [Sample(*s[:2], gap=inf) for s in following(start, 20)]
    end = keep_sending(node, empty, "gap", "the road is empty", 0)
    dead = [Sample(*s[:2]) for s in following(end + 0.1, 20)]
    end = keep_sending(node, dead, "gap", "gap on /radar/gap is silent", 1)
    assert "lead" not in node.forecasts[-1].joint_names
    assert_recovers(node, following(end + 0.1, 3))


def test_suspect_signals_are_reported(node, start):
    fast = [Sample(start + 5 + k / 10, 100 + k / 100) for k in range(300)]
    keep_sending(node, fast, "ego_speed", "km/h", 1)


def test_zero_stamps_get_the_receive_time_even_with_no_clock(rig):
    from geometry_msgs.msg import TwistStamped
    from rosgraph_msgs.msg import Clock

    speed, message = rig.node.create_publisher(TwistStamped, "/can/speed", 10), TwistStamped()
    message.twist.linear.x = 12.0

    def assert_timed_by_the_wall_clock():
        rig.forecasts.clear()
        began = time.time()
        while time.time() < began + 2:
            speed.publish(message)
            rig.spin(0.02)
        rig.until(lambda: len(rig.forecasts) >= 8)
        assert len(rig.forecasts) <= 11
        assert began <= rig.times[0] < rig.times[-1] <= time.time()
        assert rig.speeds[-1] == pytest.approx([12] * 10)

    rig.start(model="cs", use_sim_time=True)
    assert_timed_by_the_wall_clock()
    rig.status("clock", "/clock is silent", level=1)
    clock, tick = rig.node.create_publisher(Clock, "/clock", 10), Clock()
    rig.until(clock.get_subscription_count)
    for step in range(60):
        tick.clock.sec, tick.clock.nanosec = 50 + step // 10, step % 10 * 10**8
        clock.publish(tick)
        rig.spin(0.01)
        speed.publish(message)
        rig.spin(0.01)
    rig.until(lambda: 55 <= rig.times[-1] < 56)

    assert rig.set("use_sim_time", False).successful
    rig.status("forecast")  # By then the node has noticed.
    assert_timed_by_the_wall_clock()


def test_faults_do_not_poison_the_adaptation(rig, following, forecasts, tmp_path):
    rig.start(adaptation_file=tmp_path / "faulty")
    rig.send(following(10, 30))
    for lap, value in enumerate([nan, 1e9, 80.0, -5.0] * 3):
        rig.send([Sample(40 + k / 10, value, gap=0.01, rel_speed=value) for k in range(4)])
        rig.send([Sample(5000 * lap + k / 10 + 1, 3.0 * lap) for k in range(8)])
    rig.forecasts_of(following(100_000, 0.8))
    assert rig.stop() == 0

    forecasts(clean := Forecaster(), following(10, 30))
    clean.save_adaptation(tmp_path / "clean")
    faulty, expected = (read_archive(tmp_path / n, "adaptation")[1] for n in ("faulty", "clean"))
    assert expected["adaptive/correction"].any()
    for name, array in expected.items():
        np.testing.assert_allclose(faulty[name], array, rtol=1e-3, atol=1e-3)
