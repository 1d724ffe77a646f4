import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.storage.archive import Archive, read_archive, write_archive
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


@pytest.mark.slow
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


def first_minute_coverage(forecaster):
    drive = Drive.of("", simulate_drive(TOWN, "band"))
    time, speed = drive.column("time"), drive.column("ego_speed")
    forecaster.restart()
    made = [forecast for _, forecast in forecaster.run(drive.table[:600])]
    outcomes = [np.interp(f.time + f.horizons, time, speed) for f in made]
    return np.mean([(f.lower <= v) & (v <= f.upper) for f, v in zip(made, outcomes, strict=True)])


@pytest.mark.slow
def test_a_steady_stretch_narrows_the_band_only_while_it_lasts():
    time = np.arange(0, 1200, 0.2)
    steady = np.random.default_rng(3).normal(25, 0.05, len(time))
    forecaster = Forecaster()
    made = [f for _, f in forecaster.run(Drive.of_columns("", time, ego_speed=steady).table)]
    assert made[-1].upper[-1] - made[-1].lower[-1] < (made[600].upper[-1] - made[600].lower[-1]) / 2
    assert first_minute_coverage(forecaster) > first_minute_coverage(Forecaster()) - 0.1


@pytest.mark.slow
def test_a_cruise_whose_set_speed_changes_leaves_the_band_too():
    time = np.arange(0, 1200, 0.2)
    speed = np.interp(time, np.arange(0, 1200, 10), np.repeat(np.resize([27, 30, 33, 30], 12), 10))
    forecaster = Forecaster()
    list(forecaster.run(Drive.of_columns("", time, ego_speed=speed).table))
    assert first_minute_coverage(forecaster) > first_minute_coverage(Forecaster()) - 0.1


@pytest.mark.slow
def test_a_cruise_on_a_known_road_leaves_the_route_memorys_band(tmp_path):
    time, forecaster = np.arange(0, 600, 0.2), Forecaster()
    position = {"latitude": 48 + 1.26e-4 * time, "longitude": 11 + 0 * time}
    drive = Drive.of_columns("", time, ego_speed=14 + 0 * time, **position)
    for _ in range(3):
        forecaster.restart()
        list(forecaster.run(drive.table))
    forecaster.save_adaptation(tmp_path / "car")
    hint_log_scale = read_archive(tmp_path / "car", "adaptation").arrays["adaptive/bands"][-1]
    assert -0.3 < hint_log_scale.min() < 0


@pytest.mark.parametrize(("log_scale", "kept"), [(-2.0, False), (-1.0, True)])
def test_a_band_that_an_earlier_release_saved_collapsed_starts_afresh(tmp_path, log_scale, kept):
    Forecaster().save_adaptation(tmp_path / "car")
    bands = read_archive(tmp_path / "car", "adaptation").arrays["adaptive/bands"].copy()
    bands[0] = log_scale
    write_archive(tmp_path / "car", "adaptation", Archive({}, {"adaptive/bands": bands}))
    resumed = Forecaster()
    resumed.load_adaptation(tmp_path / "car")
    loaded, fresh = (each.update(0.0, 20.0) for each in (resumed, Forecaster()))
    factor = np.exp(log_scale) if kept else 1.0
    assert loaded.upper - loaded.speed == pytest.approx(factor * (fresh.upper - fresh.speed))
