"""Energy and scenarios against what was measured, scored apart from `evaluate`."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from speedcast import Forecaster
from speedcast.control.energy import Car, energy_of
from speedcast.evaluation.truth import Truth
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import find_drives, read_drive


def replayed(folder):
    """A forecast for each second, the speeds at 0 to 10 s, and the watts in each of the seconds."""
    forecasts, speeds, watts = [], [], []
    for path in find_drives([folder]):
        drive, forecaster = read_drive(path, load_profile(None)), Forecaster()
        made = []
        for number, (row, forecast) in enumerate(forecaster.run(drive.table)):
            if number % 5 == 2:
                made.append((row, forecast.time, forecast))
                assert not forecaster.power_problem
        rows, times, made = map(np.array, zip(*made, strict=True))
        speed = Truth(drive).after(times, rows)[0]
        known, time = np.isfinite(speed).all(axis=1), drive.column("time")
        joules = cumulative_trapezoid(drive.column("power"), time, initial=0)
        forecasts.extend(made[known])
        speeds.append(speed[known])
        watts.append(np.diff(np.interp(times[known, None] + np.arange(11), time, joules)))
    return forecasts, np.concatenate(speeds), np.concatenate(watts)


@pytest.fixture(scope="module")
def munich(data):
    return replayed(data / "drives/town/tum/test")


def test_the_learned_car_foresees_the_battery(munich):
    forecasts, _, watts = munich
    energy, net = energy_of(forecasts), watts.sum(axis=1)
    assert np.abs(energy.net - net).mean() <= 54e3
    assert abs(np.mean(energy.net - net)) <= 5e3
    assert np.abs(energy.power[:, 0] - watts[:, 0]).mean() <= 2.3e3
    assert abs(np.mean(energy.recoverable - (-watts).clip(0).sum(axis=1))) <= 2e3
    assert abs(np.mean(energy.peak_power - watts.max(axis=1).clip(0))) <= 2e3
    assert 0.87 <= np.mean((energy.net_lower <= net) & (net <= energy.net_upper)) <= 0.93
    covered = (energy.power_lower <= watts) & (watts <= energy.power_upper)
    assert covered.mean(axis=0) == pytest.approx([0.9] * 10, abs=0.03)


def test_the_road_load_serves_without_the_signal(munich):
    forecasts, _, watts = munich
    net = [Car(None, None).energy(forecast).net for forecast in forecasts]
    assert np.abs(net - watts.sum(axis=1)).mean() <= 63e3


@pytest.mark.parametrize("folder", ["town/tum/test", "i24/test"])
def test_the_scenarios_are_sharp_and_calibrated(data, munich, folder):
    forecasts, speeds, _ = munich if "tum" in folder else replayed(data / "drives" / folder)
    paths, truth = np.array([f.scenarios for f in forecasts]), speeds[:, 1:]
    spread = np.mean([np.abs(paths - paths[:, [k]]).mean() for k in range(20)])
    crps = np.abs(paths - truth[:, None]).mean() - spread / 2
    assert crps <= 0.755 * np.abs([f.speed for f in forecasts] - truth).mean()
    now = np.array([f.state.ego_speed for f in forecasts])
    distances = paths.sum(axis=2) + (now[:, None] - paths[:, :, -1]) / 2
    driven = truth.sum(axis=1) + (speeds[:, 0] - speeds[:, -1]) / 2
    lower, upper = np.quantile(distances, [0.05, 0.95], axis=1)
    assert 0.87 <= np.mean((lower <= driven) & (driven <= upper)) <= 0.93
