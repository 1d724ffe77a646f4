import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.storage.model_file import ModelFile


@pytest.mark.parametrize("spread", [0.15, 0.6])
def test_a_wrong_band_is_recalibrated_online(forecasts, spread):
    rng = np.random.default_rng(1)
    time = np.arange(0, 2400, 0.2)
    waves = [np.sin(time * rng.uniform(0.05, 0.5) + rng.uniform(0, 6)) for _ in range(30)]
    speed = 25 + spread * np.sum(waves, axis=0)
    forecaster = Forecaster(ModelFile("cs"))
    made = forecasts(forecaster, map(Sample, time, speed))
    inside = [f.lower[4] <= true <= f.upper[4] for f, true in zip(made, speed[25:], strict=False)]
    assert np.mean(inside[4000:]) == pytest.approx(0.9, abs=0.02)
    recent = np.abs(speed[25:] - speed[:-25])[-600:].mean()
    assert forecaster.running_error[4] == pytest.approx(recent, rel=0.25)


def test_the_band_is_wider_when_the_driving_is_restless(forecasts):
    def width(swing):
        samples = [Sample(t, 15 + swing * np.sin(t / 2)) for t in np.arange(0, 9, 0.1)]
        last = forecasts("adaptive", samples)[-1]
        return (last.upper - last.lower).mean()

    assert width(3.0) > 2 * width(0.05)


@pytest.mark.parametrize("sensor", ["1 Hz, uneven", "2.5 Hz", "whole km/h", "bursts"])
def test_the_band_holds_whatever_the_speed_sensor(sensor):
    rng = np.random.default_rng(2)
    time = np.arange(0, 3000, 0.1)
    waves = [np.sin(time * rng.uniform(0.03, 0.5) + rng.uniform(0, 6)) for _ in range(30)]
    speed = np.maximum(7 + np.sum(waves, axis=0), 0)  # With standstills.
    number = np.arange(len(time))
    kept = {"1 Hz, uneven": np.cumsum(rng.integers(7, 12, 3000)), "2.5 Hz": number[::4]}
    rows = kept.get(sensor, number)
    rows = rows[rows < len(time)]
    if sensor == "whole km/h":
        speed = np.round(speed * 3.6) / 3.6
    if sensor == "bursts":
        time = time[number - number % 3] + number % 3 * 1e-3
    drive = Drive.of_columns(sensor, time[rows], ego_speed=speed[rows])
    # Never calibrated, so all that holds is learned while driving.
    assert score_model(ModelFile("decay"), [drive]).coverage == pytest.approx([0.9] * 10, abs=0.025)
