"""The node's logic, without ROS."""

import time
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


class Bench:
    def __init__(self, **settings):
        self.now, self.times = 0.0, []
        self.pipeline = Pipeline(Settings(**settings), self, lambda: self.now)

    def send_forecast(self, forecast):
        self.times.append(forecast.time)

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


def test_another_model_leaves_the_adaptation_alone(tmp_path):
    file = tmp_path / "learned"
    bench = Bench(adaptation_file=str(file))
    bench.pipeline.apply(bench.pipeline.settings.changed({"model": "cs"}))
    saved = file.read_bytes()
    assert "learned by model 'adaptive'" in bench.pipeline.close()
    assert file.read_bytes() == saved
    bench.pipeline.apply(bench.pipeline.settings.changed({"model": "adaptive"}))
    assert bench.review()["adaptation"].message == "resumed"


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
    ("module", "step"), [(pipeline, "prepare_model"), (adaptation, "load_adaptation")]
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
    bench.now = 61  # A save is due, which must not put the old model's state in the new one's file.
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
