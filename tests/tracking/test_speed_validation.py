"""Repeated speeds and stand-ins, as the node meets them: from the past alone."""

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.samples import Drive
from speedcast.tracking import state
from speedcast.tracking.tracker import Tracker

TIME = np.arange(1200) / 20
WAVES = 15 + 5 * np.sin(TIME / 4)


def states(time, speed):
    """The time, speed and acceleration at each forecast."""
    forecaster = Forecaster("decay")
    made = filter(None, map(forecaster.update, time.tolist(), speed.tolist()))
    return np.array([(f.time, f.state.ego_speed, f.state.ego_accel) for f in made]).T


def repeated(speed, rows=20):
    return np.repeat(speed[::rows], rows)


@pytest.mark.parametrize(("step", "error"), [(0.01, 0.35), (1 / 3.6, 0.55)])
def test_a_repeated_speed_is_followed_smoothly_at_the_usual_rate(step, error):
    time, speed, accel = states(TIME, repeated(np.round(WAVES / step) * step))
    assert len(time) == 300
    assert np.percentile(abs(speed - np.interp(time, TIME, WAVES))[time > 8], 90) < error
    assert np.percentile(abs(accel - 1.25 * np.cos(time / 4))[time > 8], 90) < 0.5


def test_a_repeated_speed_that_is_steady_counts():
    time, speed, accel = states(TIME, repeated(np.where(TIME < 25, WAVES, WAVES[500])))
    np.testing.assert_allclose(speed[time > 30], WAVES[500], atol=0.05)
    np.testing.assert_allclose(accel[time > 30], 0, atol=0.05)


def test_a_hard_stop_in_a_repeated_speed_is_no_spike():
    true = np.where(TIME < 30, WAVES, np.maximum(WAVES[600] - 8 * (TIME - 30), 0))
    time, speed, _ = states(TIME, repeated(true))
    assert len(time) == 300
    assert speed[time >= 33].max() < 0.5


@pytest.mark.parametrize("rows", [1, 2, 5])
def test_every_sample_of_a_speed_in_whole_kmh_is_a_measurement(rows):
    speed = np.round(3.6 * WAVES) / 3.6
    tracker, drive = Tracker(), Drive.of_columns("", TIME[::rows], ego_speed=speed[::rows])
    sampled = [tracker.states[state.ORIGIN, state.SAMPLED] for _ in tracker.run(drive.table)]
    assert len(sampled) >= 240
    assert all(sampled)


@pytest.mark.parametrize("unknown", [-1, -1 / 3.6, 0])
@pytest.mark.parametrize("rows", [1, 20], ids=["repeated", "1 Hz"])
def test_an_unknown_speed_is_not_believed(unknown, rows):
    speed = repeated(np.where((TIME >= 19) & ((22 if unknown else 20) > TIME), unknown, WAVES))
    time, tracked, _ = states(TIME[::rows], speed[::rows])
    assert abs(tracked - np.interp(time, TIME, WAVES))[time > 8].max() < 1.5


@pytest.mark.parametrize(("speeds", "stopped"), [([20, 12, 4, 0, 0], 3), ([9, 9, 9, 0, 0], 4)])
def test_a_real_stop_at_1_hz_shows_at_once_or_with_its_second_0(speeds, stopped):
    time, speed, _ = states(np.arange(5.0), np.array(speeds, float))
    assert time[speed < 0.5][0] == stopped


@pytest.mark.parametrize("period", [0.1, 1])
def test_real_reversing_is_seen_even_at_exactly_minus_1(period):
    forecaster = Forecaster("decay")
    for number, speed in enumerate([1, 0, 0, -0.5, -1, -1, -1]):
        forecaster.update(number * period, speed)
        assert forecaster.health.reversing == (speed < 0)
    assert not any(forecaster.health.inputs["ego_speed"].rejected.values())
