"""The node's logic, without ROS."""

from types import SimpleNamespace as Fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.ros.pipeline import Pipeline
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import seconds_of, split
from speedcast.ros.status import Level
from speedcast.signals import Sample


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


@given(st.floats(-2e9, 2e9))
def test_stamps_keep_the_time(seconds):
    assert 0 <= stamp(seconds).nanosec < 10**9
    assert seconds_of(stamp(seconds)) == pytest.approx(seconds, abs=1e-6)


@pytest.mark.parametrize(("step", "first"), [(0.1, 0), (0, 1e9)])
def test_zero_is_a_time_only_if_the_clock_runs_on_from_it(step, first):
    bench = Bench(model="cs")
    for k in range(5):
        message = Fields(header=Fields(stamp=stamp(k * step)), twist=Fields(linear=Fields(x=9.0)))
        bench.pipeline.take_message("/can/speed", message, 1e9 + k / 10)
    assert [time - first for time in bench.times] == pytest.approx([0, 0.2, 0.4], abs=1e-6)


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
    assert "cannot write" in bench.review()["adaptation"].message
