import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.evaluation.replay import replay
from speedcast.samples import Drive


@pytest.fixture
def drive(drive_of):
    """A car that closes on its lead again and again, on a clock that loops once."""
    time = np.arange(1500) / 10
    rel_speed = -(3 + time / 40) * np.sin(time / 2)
    gap = 30 + np.cumsum(rel_speed) / 10
    lap = drive_of(time, 15 + 3 * np.sin(time / 2), gap - gap.min() + 1, rel_speed).table
    return Drive("made up", np.concatenate([lap, lap]))


@pytest.mark.parametrize("needed_decel", [0.5, 1.8])
def test_warnings_are_those_of_asking_at_every_forecast(drive, forecasts, needed_decel):
    settings = WarningSettings(needed_decel=needed_decel)
    warning = CollisionWarning(settings)
    expected = [warning.update(f).warning for f in forecasts("cs", drive.samples())]
    assert 0.02 < np.mean(expected) < 0.5
    assert replay(Forecaster("cs"), drive, CollisionWarning(settings)).warning.tolist() == expected


@pytest.mark.parametrize("lead", ["constant", "decay"])
def test_the_baseline_runs_into_the_lead_where_cs_does(drive, lead):
    made = replay(Forecaster("cs", lead=lead), drive)
    assert 0.1 < made.hits_lead.mean() < 0.9
    assert made.held(lead).hits_lead.tolist() == made.hits_lead.tolist()
