"""The node's logic, without ROS."""

import itertools
import shutil
import time
from pathlib import Path
from threading import Event, Thread
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster
from speedcast.ros import pipeline
from speedcast.ros.diagnostics import Level
from speedcast.ros.pipeline import Pipeline
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import seconds_of, split
from speedcast.signals import Sample
from speedcast.storage import adaptation
from speedcast.storage.archive import read_archive


class Bench:
    def __init__(self, **settings):
        self.now, self.times = 0.0, []
        self.pipeline = Pipeline(Settings(**settings), self, lambda: self.now)

    def send_forecast(self, forecast):
        self.times.append(forecast.time)
        self.last = forecast

    def send_control(self, *_):
        pass

    def review(self):
        return {status.name: status for status in self.pipeline.review()}


def stamp(seconds):
    sec, nanosec = split(seconds)
    return Fields(sec=sec, nanosec=nanosec)


def speed_message(seconds):
    return Fields(header=Fields(stamp=stamp(seconds)), twist=Fields(linear=Fields(x=9.0)))


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@given(st.floats(-2e9, 2e9))
def test_stamps_keep_the_time(seconds):
    assert 0 <= stamp(seconds).nanosec < 10**9
    assert seconds_of(stamp(seconds)) == pytest.approx(seconds, abs=1e-6)


@pytest.mark.parametrize(("step", "first"), [(0.1, 0), (0, 1e9)])
def test_zero_is_a_time_only_if_the_clock_runs_on_from_it(step, first):
    bench = Bench(model="cs")
    for k in range(5):
        bench.pipeline.take_message("/can/speed", speed_message(k * step), 1e9 + k / 10)
    assert [t - first for t in bench.times] == pytest.approx([0, 0.2, 0.4], abs=1e-6)


def test_rates_ages_and_missing_inputs():
    bench = Bench(model="cs")
    for k in range(1, 201):
        bench.now = k / 50
        bench.pipeline.take_sample(Sample(bench.now, 9.0, gap=20.0 if k % 5 == 0 else None))
        if k % 10 == 0:
            statuses = bench.review()
    assert [statuses[name].values["rate_hz"] for name in ("ego_speed", "gap")] == ["50.0", "10.0"]
    assert {status.level for status in statuses.values()} == {Level.OK}
    bench.now += 3
    statuses = bench.review()
    assert statuses["gap"].values["age_s"] == "3.00"
    levels = [statuses[name].level for name in ("ego_speed", "gap", "ego_accel")]
    assert levels == [Level.ERROR, Level.WARN, Level.OK]


def drive_with(bench, model, start):
    """Half a minute with a telling pedal, brake and power, on a model."""
    bench.pipeline.apply(bench.pipeline.settings.changed({"model": model}))
    for t in start + np.arange(150) / 5:
        speed, accel = 15 + 3 * np.sin(t / 2), 1.5 * np.cos(t / 2)
        controls = {"accel_pedal": 0.4 + 0.2 * accel, "power": 5000 + 1500 * speed * accel}
        bench.pipeline.take_sample(Sample(t, speed, **controls))


@pytest.fixture(scope="module")
def learned_by_three(tmp_path_factory):
    file = tmp_path_factory.mktemp("three") / "learned"
    bench = Bench(model="cs", adaptation_file=str(file))
    for number, model in enumerate(["cs", "adaptive", "idm"]):
        drive_with(bench, model, 100 * number)
    assert bench.pipeline.close() == ""
    return file


ORDERS = list(itertools.product(["adaptive", "cs", "idm"], repeat=3))


@pytest.mark.slow
@pytest.mark.parametrize("order", ORDERS, ids="-".join)
def test_no_order_of_starts_and_switches_loses_what_was_learned(learned_by_three, tmp_path, order):
    file = shutil.copy(learned_by_three, tmp_path)
    learned = read_archive(learned_by_three, "adaptation")[1]
    first, second, restarted = order
    bench = Bench(model=first, adaptation_file=str(file))
    bench.pipeline.apply(bench.pipeline.settings.changed({"model": second}))
    assert (bench.review()["adaptation"].message, bench.pipeline.close()) == ("resumed", "")
    assert Bench(model=restarted, adaptation_file=str(file)).pipeline.close() == ""
    np.testing.assert_equal(read_archive(Path(file), "adaptation")[1], learned)


def test_a_start_on_another_model_forecasts_as_if_it_had_resumed_at_once(tmp_path):
    def last_forecast(model, file):
        bench = Bench(model=model, adaptation_file=str(tmp_path / file))
        drive_with(bench, "adaptive", 100)
        assert bench.pipeline.close() == ""
        return bench.last.speed.tolist()

    fresh = last_forecast("cs", "a")
    shutil.copy(tmp_path / "a", tmp_path / "b")
    assert last_forecast("cs", "a") == last_forecast("adaptive", "b") != fresh


def test_the_profile_s_road_load_is_used_and_a_faulty_power_is_reported(tmp_path):
    (profile := tmp_path / "truck.yaml").write_text("road_load: {mass: 20000, drag_area: 0}\n")
    bench = Bench(model="cs", vehicle=str(profile))
    bench.pipeline.take_sample(Sample(1, 10.0))
    assert bench.last.energy.power[0] == pytest.approx(20_000 * 9.81 * 0.01 * 10 / 0.9, rel=0.01)
    for sign, level in ((1, Level.OK), (-1, Level.WARN)):
        bench = Bench(model="cs")
        for t in np.arange(0, 240, 0.2):
            speed, accel = 15 + 5 * np.sin(t / 5), np.cos(t / 5)
            power = sign * (5000 + 1700 * speed * accel)
            bench.pipeline.take_sample(Sample(t, speed, power=power))
        assert (status := bench.review()["power"]).level == level
    assert "sign" in status.message


def test_a_failed_save_is_reported_and_stops_nothing(tmp_path):
    (tmp_path / "file").touch()
    bench = Bench(model="cs", adaptation_file=str(tmp_path / "file/learned"))
    bench.now = 61
    wait_for(lambda: "cannot write" in bench.review()["adaptation"].message)


class Held:
    """Makes a function wait, once called, until the test lets it go on."""

    def __init__(self, monkeypatch, module, name):
        self.entered, self.go_on, function = Event(), Event(), getattr(module, name)

        def held(*arguments):
            self.entered.set()
            assert self.go_on.wait(20)
            return function(*arguments)

        monkeypatch.setattr(module, name, held)


def test_a_slow_disk_holds_up_no_forecast(tmp_path, monkeypatch):
    bench = Bench(model="cs", adaptation_file=str(tmp_path / "learned"))
    saving = Held(monkeypatch, adaptation, "save_adaptation")
    for second in (61, 122):
        bench.now = second
        assert bench.review()["adaptation"].values["saves"] == "0"
        assert saving.entered.wait(20)
        bench.pipeline.take_sample(Sample(second / 100, 9.0))
    assert bench.times == [0.61, 1.22]
    saving.go_on.set()
    wait_for(lambda: bench.review()["adaptation"].values["saves"] != "0")


@pytest.mark.parametrize(
    ("module", "step"), [(pipeline, "prepare_model"), (adaptation, "save_adaptation")]
)
def test_the_old_model_forecasts_while_the_new_one_loads(tmp_path, monkeypatch, module, step):
    file = tmp_path / "learned"
    Bench(model="decay", adaptation_file=str(file)).pipeline.close()
    bench = Bench(model="cs", adaptation_file=str(file))
    loading = Held(monkeypatch, module, step)
    settings = bench.pipeline.settings.changed({"model": "decay"})
    switch = Thread(target=bench.pipeline.apply, args=[settings])
    switch.start()
    assert loading.entered.wait(20)
    bench.pipeline.take_sample(Sample(1, 9.0))
    assert (bench.times, bench.review()["forecast"].values["model"]) == ([1], "cs")
    loading.go_on.set()
    switch.join()
    statuses = bench.review()
    assert statuses["forecast"].values["model"] == "decay"
    assert statuses["adaptation"].message == "resumed"


def test_a_start_removes_what_a_killed_save_left(tmp_path):
    (tmp_path / f".{32 * 'a'}.partial").write_text("half")
    Bench(model="cs", adaptation_file=str(tmp_path / "learned"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("pace", [0.2, 0.01, 1])
def test_a_pedal_takes_the_time_of_the_speed_that_follows_it(pace, monkeypatch):
    bench, fed = Bench(model="cs"), []
    monkeypatch.setattr(Forecaster, "update", lambda _, *sample: fed.append(Sample(*sample)))
    for k in range(1, 4):
        for pedal in (k / 10, k / 10 + 0.05):
            bench.pipeline.take_message("/can/accel_pedal", Fields(data=pedal), 1e9 + k * pace)
        bench.pipeline.take_message("/can/brake", Fields(data=0.0), 1e9 + k * pace)
        bench.pipeline.take_message("/can/speed", speed_message(k / 5), 1e9 + k * pace)
    pedals = [(s.time, s.accel_pedal) for s in fed if s.accel_pedal is not None]
    expected = [(0.2, 0.15), (0.3, 0.2), (0.4, 0.25), (0.5, 0.3), (0.6, 0.35)]
    np.testing.assert_allclose(pedals[1:], expected)
    assert [s.ego_speed for s in fed] == [None, None, None, 9.0] * 3
    assert [s.time for s in fed if s.brake is not None] == [0.2, 0.4, 0.6]


def test_optional_signals_are_a_fault_only_once_they_have_come_and_gone():
    bench, levels = Bench(model="cs"), []
    everything = {"accel_pedal": 0.2, "latitude": 48.0, "longitude": 11.0, "lead2_gap": 60.0}
    for k in range(1, 76):
        bench.now = k / 5
        slow = everything if 20 <= k <= 50 and k % 6 == 2 else {}  # Every 1.2 s.
        bench.pipeline.take_sample(Sample(bench.now, 9.0, gap=20.0, **slow))
        levels.append({name for name, status in bench.review().items() if status.level})
    assert not set().union(*levels[:60])
    assert levels[-1] == {"accel_pedal", "latitude", "longitude"}
    assert "is silent; forecasting without it" in bench.review()["latitude"].message


@pytest.mark.parametrize(("offset", "is_doubted"), [(-5, True), (5, False)])
def test_a_long_delay_is_not_passed_off_as_a_clock_offset(offset, is_doubted):
    bench = Bench(model="cs")
    for k in range(100, 160):
        bench.pipeline.take_sample(Sample(k / 10 + offset, gap=20.0))
        bench.pipeline.take_sample(Sample(k / 10, 9.0))
    gap = bench.review()["gap"]
    assert (gap.level, gap.values["delay_s"]) == (Level.WARN, "unknown")
    assert ("cannot be told from a clock offset" in gap.message) == is_doubted


def test_a_dead_yaw_rate_is_a_fault():
    bench, levels = Bench(model="cs", vehicle="odometry_imu"), []
    for k in range(1, 60):
        bench.now = k / 10
        bench.pipeline.take_sample(Sample(bench.now, 9.0, 0.0, yaw_rate=0.1 if k < 30 else None))
        levels.append(bench.review()["yaw_rate"].level)
    assert (levels[25], levels[-1]) == (Level.OK, Level.WARN)
    assert "yaw_rate on /imu/data is silent" in bench.review()["yaw_rate"].message
