from dataclasses import replace

import numpy as np
import pytest

from speedcast.evaluation.scores import score_model
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model
from speedcast_training.data.dataset import track_routes
from speedcast_training.data.maps import redrawn
from speedcast_training.fitters import bends
from speedcast_training.fitters.adaptive import Settings
from speedcast_training.fitters.bends import with_bends
from speedcast_training.job import Job
from speedcast_training.presets import load_settings
from speedcast_training.simulation.sensors import as_degrees


def racing(seed):
    """A driver who takes every corner at a steady 14 m/s, which the shipped model never expects."""
    legs = np.random.default_rng(seed).uniform(150, 400, 40) * np.resize([1, 1j], 40)
    corners, along = np.r_[0, legs.cumsum()], np.r_[0, np.abs(legs).cumsum()]
    time = np.arange(600.0)
    north, east = as_degrees(np.interp(14 * time, along, corners)).T
    signals = {"ego_speed": 14 + 0.3 * np.sin(time / 3), "latitude": north, "longitude": east}
    return replace(Drive.of_columns(f"racing_{seed}", time, **signals), route=as_degrees(corners))


def test_each_origin_has_the_view_from_its_own_place():
    drive = racing(0)
    drive.column("ego_speed")[200:220] = np.nan  # A fault, which begins another piece.
    drive.column("latitude")[300:] = np.nan
    drive.column("ego_speed")[:] += drive.column("time") * 1e-3 - 0.3 * np.sin(np.arange(600) / 3)
    dataset = track_routes([drive])
    seconds = (dataset.column(0) - 14) * 1e3
    assert 280 < seconds.max() < 320
    corners = np.abs(np.diff(drive.route @ [1j, 1])).cumsum() * np.radians(6.371e6)
    to_corner = np.abs(14 * seconds[:, None] - corners).min(axis=1)
    turning = dataset.views[:, 1, 40]
    assert turning[(to_corner < 5) & (seconds < 295)].min() > 0.8
    assert turning[to_corner > 45].max() < 0.1


def test_routes_teach_the_route_network_and_nothing_else(monkeypatch):
    monkeypatch.setattr(
        bends, "_BAND_ORIGINS", 500
    )  # Fitting the band would take most of the time.
    shipped = load_model("adaptive")
    job = Job("adaptive", [racing(seed) for seed in range(8)], "forecast", 0, 0.0, False)
    fitted = with_bends(
        shipped, job, load_settings(Settings, "adaptive", None, {"route_hours": 0.2})
    )
    changed = {k for k, v in fitted.arrays.items() if not np.array_equal(v, shipped.arrays[k])}
    assert changed
    assert all(name.startswith("bends_") for name in changed)
    # Only the starts of drives, since any model soon learns to doubt bends that are raced through.
    starts = [racing(seed).between(0, 30) for seed in range(9, 15)]
    before, after = (score_model(file, starts) for file in (shipped, fitted))
    assert after.mean_mae < 0.7 * before.mean_mae


def test_routes_that_no_drive_follows_are_reported(caplog):
    drive = replace(racing(0), route=racing(0).route[::-1])
    job, shipped = Job("adaptive", [drive], "forecast", 0, 0.0, False), load_model("adaptive")
    fitted = with_bends(shipped, job, load_settings(Settings, "adaptive", None, {}))
    assert "no drive follows its route" in caplog.text
    np.testing.assert_array_equal(fitted.arrays["bends_last"], shipped.arrays["bends_last"])


def test_a_model_fitted_without_routes_gets_the_shipped_route_network(quickly, simulated):
    fitted, shipped = quickly("adaptive", simulated[:1]), load_model("adaptive")
    np.testing.assert_array_equal(fitted.arrays["bends_last"], shipped.arrays["bends_last"])
    assert fitted.fitted_on["route_credit"] == shipped.fitted_on["route_credit"]


def test_a_map_draws_a_junction_as_the_crossing_of_its_roads():
    arc = 200 - 15 + 15j - 15j * np.exp(1j * np.linspace(0, np.pi / 2, 6))
    drawn = redrawn(as_degrees(np.r_[0, arc, 200 + 200j]), sharp=True)
    assert drawn == pytest.approx(as_degrees(np.array([0, 200, 200 + 200j])), abs=1e-7)
