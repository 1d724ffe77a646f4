import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster
from speedcast.control.energy import preview, road_load_power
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
    described = Forecaster("cs", road_load=CAR).update(0.0, ego_speed=20.0)
    assert described.energy.power == pytest.approx([power] * 10)
    assert preview(described, CAR) == preview(forecast, CAR) != preview(described, NO_LOSSES)


def forecast_after(speeds, road_load):
    """What `ca` forecasts after these speeds, which are 0.2 s apart."""
    forecaster = Forecaster("ca", road_load=road_load)
    return [forecaster.update(k / 5, speed) for k, speed in enumerate(speeds)][-1]


def test_braking_to_a_stop_worked_by_hand():
    forecast = forecast_after(np.linspace(40, 20, 51), CAR)
    kinetic, rolling, drag = 200_000, 98.1 * 100, 0.3 * 20**4 / 8
    assert forecast.energy.net == pytest.approx(-0.5 * (kinetic - rolling - drag), rel=5e-3)


@given(st.floats(0, 50), st.floats(-6, 3))
def test_without_losses_energy_is_conserved(start, accel):
    forecast = forecast_after(np.maximum(start + accel * np.arange(15) / 5, 0), NO_LOSSES)
    gained = np.diff(500 * np.r_[forecast.state.ego_speed, forecast.speed] ** 2)
    assert forecast.energy.power == pytest.approx(gained, abs=1e-6)
    traction, recoverable, peak_power = preview(forecast, NO_LOSSES)
    assert traction - recoverable == pytest.approx(gained.sum(), abs=1e-6)
    assert 0 <= peak_power <= traction


@pytest.mark.parametrize("end", [5, 19.5, 25])
def test_a_forecast_is_scored_against_the_road_load_that_it_was_made_with(end):
    forecast = forecast_after(np.linspace(20, end, 51), CAR)
    path = np.r_[forecast.state.ego_speed, forecast.speed]
    assert forecast.energy.power == pytest.approx(road_load_power(path, CAR))


STEPS = st.lists(
    st.tuples(st.floats(-8, 5), st.one_of(st.none(), st.floats(-1e5, 2e5), st.floats())),
    max_size=30,
)


@given(st.floats(0, 60), STEPS, st.floats(0, 3))
def test_any_drive_gives_totals_that_agree(speed, steps, gain):
    """Where no power is drawn by the strategy, it is `gain` times the road load."""
    forecaster, time = Forecaster("ca"), 0.0
    for accel, power in steps:
        fitting = gain * road_load_power(np.array([speed, max(speed + accel, 0)]), CAR).item()
        for _ in range(5):
            time, speed = time + 0.2, min(max(speed + accel / 5, 0.0), 70.0)
            forecast = forecaster.update(time, speed, power=fitting if power is None else power)
        if forecast:
            energy = forecast.energy
            assert np.isfinite(np.hstack(energy)).all()
            assert (energy.power_lower <= energy.power).all()
            assert (energy.power <= energy.power_upper).all()
            assert energy.net_lower <= energy.net <= energy.net_upper
            assert energy.net == pytest.approx(energy.power.sum(), abs=1e-6)
            assert energy.net == pytest.approx(energy.traction - energy.recoverable, abs=1e-6)
            assert max(*energy.power, 0) - 1e-6 <= energy.peak_power <= energy.traction


def test_the_manuals_example_learns_the_power():
    page, names = (Path(__file__).parents[2] / "docs/energy.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["forecast"].energy.power[0] == pytest.approx(14e3, rel=0.05)
