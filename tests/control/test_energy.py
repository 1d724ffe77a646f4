import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster
from speedcast.control.energy import energies, preview
from speedcast.control.road_load import RoadLoad

CAR = RoadLoad(
    mass=1000, drag_area=0.5, rolling_resistance=0.01, drive_efficiency=0.8, regen_efficiency=0.5
)
NO_LOSSES = RoadLoad(
    mass=1000, drag_area=0, rolling_resistance=0, drive_efficiency=1, regen_efficiency=1
)


def test_cruising_worked_by_hand():
    forecast = Forecaster("cs").update(0.0, ego_speed=20.0)
    power = (98.1 + 0.6 * 0.5 * 400) * 20 / 0.8
    traction, recoverable, _ = preview(forecast, CAR)
    assert traction - recoverable == pytest.approx(10 * power)


def test_braking_to_a_stop_worked_by_hand():
    kinetic, rolling, drag = 200_000, 98.1 * 100, 0.3 * 20**4 / 8
    expected = (0, 0.5 * (kinetic - rolling - drag), 0)
    assert energies(np.linspace(20, 0, 11), CAR) == pytest.approx(expected)


@given(st.lists(st.floats(0, 60), min_size=11, max_size=11))
def test_without_losses_energy_is_conserved(speed):
    traction, recoverable, peak_power = energies(np.array(speed), NO_LOSSES)
    gained = 500 * (speed[-1] ** 2 - speed[0] ** 2)
    assert traction - recoverable == pytest.approx(gained, abs=1e-6)
    assert 0 <= peak_power <= traction
