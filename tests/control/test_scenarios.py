"""Simulated approaches by a driver who never reacts. `pytest -rP` prints the margins."""

from typing import NamedTuple

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.storage.model_file import load_model

EGO_SPEED = 20.1
G = 9.81
SEEDS = 25


class Scenario(NamedTuple):
    gap: float
    lead_speed: float
    due: float
    """The warning must come while the true time to collision is at least this."""
    lead_decel: float = 0.0
    brakes_at: float = 0.0
    range: float = np.inf


class Sensors(NamedTuple):
    gap_noise: float
    rel_speed_noise: float | None
    gap_step: float | None = None
    speed_noise: float = 0.05


SCENARIOS = {
    "stopped lead": Scenario(150, 0, due=2.1),
    "stopped lead, 4 s away at the start": Scenario(80, 0, due=2.1),
    "stopped lead, first seen at 80 m": Scenario(200, 0, due=2.1, range=80),
    "braking lead": Scenario(30, EGO_SPEED, due=2.4, lead_decel=0.3 * G, brakes_at=7),
    "braking lead, 1 s after the start": Scenario(30, EGO_SPEED, 2.4, 0.3 * G, brakes_at=1),
    "lead in an emergency stop": Scenario(50, EGO_SPEED, due=2.2, lead_decel=0.8 * G, brakes_at=7),
    "slower lead": Scenario(100, 8.9, due=2.0),
    "slower lead, 4 s away at the start": Scenario(45, 8.9, due=2.0),
}
HARMLESS = {
    "steady following": Scenario(20, EGO_SPEED, due=0),
    "close following": Scenario(10, EGO_SPEED, due=0),
    "lead pulls away": Scenario(8, 23, due=0),
    "lead eases off far ahead": Scenario(120, EGO_SPEED, due=0, lead_decel=0.3),
}
SENSORS = {
    "radar": Sensors(0.25, 0.15),
    "noisy radar": Sensors(0.5, 0.3, speed_noise=0.1),
    "gap only": Sensors(0.25, None),
    "gap in 1 m steps": Sensors(0.1, None, gap_step=1.0),
}


def approach(scenario, time):
    """The true gap and relative speed."""
    braking = np.maximum(time - scenario.brakes_at, 0)
    moving = np.minimum(braking, scenario.lead_speed / (scenario.lead_decel or 1e-9))
    lead_speed = scenario.lead_speed - scenario.lead_decel * moving
    travelled = (
        scenario.lead_speed * (time - braking) + (scenario.lead_speed + lead_speed) / 2 * moving
    )
    return scenario.gap + travelled - EGO_SPEED * time, lead_speed - EGO_SPEED


def first_warning(model, scenario, sensors, rate, seed, seconds):
    rng = np.random.default_rng(seed)
    time = np.arange(rng.uniform(0, 0.2), seconds, 1 / rate)
    gap, rel_speed = approach(scenario, time)
    seen = gap <= scenario.range
    gap = gap + rng.normal(0, sensors.gap_noise, len(time))
    if sensors.gap_step:
        gap = np.round(gap / sensors.gap_step + (shift := rng.random())) - shift
        gap *= sensors.gap_step
    rel_speed = rel_speed + rng.normal(0, sensors.rel_speed_noise or 0, len(time))
    ego_speed = EGO_SPEED + rng.normal(0, sensors.speed_noise, len(time))
    forecaster, warning = Forecaster(model), CollisionWarning()
    for k, now in enumerate(time):
        forecast = forecaster.update(
            now,
            ego_speed=ego_speed[k],
            gap=gap[k] if seen[k] else np.inf,
            rel_speed=rel_speed[k] if seen[k] and sensors.rel_speed_noise else None,
        )
        if forecast and warning.update(forecast).warning:
            return now
    return np.inf


@pytest.fixture(scope="module")
def model():
    return load_model("cs")  # The warning reads the tracked state, whatever the model.


@pytest.mark.parametrize("rate", [10, 20])
@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_warning_comes_in_time_and_not_long_before(model, name, sensors, rate):
    scenario = SCENARIOS[name]
    time = np.arange(0, 20, 0.001)
    impact = time[np.argmax(approach(scenario, time)[0] <= 0)]
    left = [
        impact - first_warning(model, scenario, SENSORS[sensors], rate, seed, impact)
        for seed in range(SEEDS)
    ]
    print(f"{name}, {sensors}, {rate} Hz: warned {min(left):.2f} to {max(left):.2f} s ahead")
    assert scenario.due <= min(left)
    assert max(left) < 4.5


@pytest.mark.parametrize("sensors", SENSORS)
@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_traffic_raises_no_warning(model, name, sensors):
    for seed in range(5):
        assert first_warning(model, HARMLESS[name], SENSORS[sensors], 10, seed, 20) == np.inf
