import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.samples import Drive


@pytest.mark.parametrize(("heeded", "status"), [(1.0, "measured"), (0.0, "doubted")])
def test_a_lead_that_the_driver_ignores_stops_counting(heeded, status):
    time = np.arange(2000) / 10
    lead_speed = 25 + 2 * np.sin(time / 4)
    speed = 25 + heeded * 2 * np.sin((time - 2) / 4)
    gap = 30 + np.cumsum(lead_speed - speed) / 10
    drive = Drive.of_columns("", time, ego_speed=speed, gap=gap, rel_speed=lead_speed - speed)
    led, blind = (
        [forecast for _, forecast in Forecaster("fvdm-cth").run(given.table)][-200:]
        for given in (drive, drive.without("gap"))
    )
    assert {(forecast.lead, forecast.lead_trust) for forecast in led} == {(status, 1.0)}
    apart = np.mean([np.abs(a.speed - b.speed).mean() for a, b in zip(led, blind, strict=True)])
    assert (apart > 0.3) if heeded else (apart < 0.01)
