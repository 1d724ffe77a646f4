"""The energy that the next 10 s will draw and give back."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple, get_type_hints

import numpy as np

from speedcast.compiled import Record, blend, formula, jit
from speedcast.control import power_model as p
from speedcast.prediction import scenarios
from speedcast.prediction.forecast import Energy, Forecast, outlines
from speedcast.samples import Array
from speedcast.tracking.state import SECONDS

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad

# What compiled code fills in: a record with the fields of `Energy`.
_ENERGY = np.dtype(
    [
        (name, float, () if kind is float else (SECONDS,))
        for name, kind in get_type_hints(Energy).items()
    ]
)
_NET = SECONDS  # The column after a scenario's ten seconds, which holds their sum.

# Each side of a band joins the scenarios' spread on that side with the power model's own error.
# These factors on the two were tuned to cover 90 % on town/tum/train.
_SPREAD_FACTORS = np.array([1.5, 2.1, *[2.5] * 8])  # For each second's power.
_DRIFT_FACTORS = np.array([0.6, 1.7, 3.0, 3.8, 4.2, 4.5, 4.7, 4.9, 5.0, 5.0])
_NET_SPREAD_FACTOR = 2.6  # For their sum.
_NET_DRIFT_FACTOR = 30.0


class EnergyPreview(NamedTuple):
    traction: float
    """Joules drawn from the battery or tank."""
    recoverable: float
    """Joules that braking can store again."""
    peak_power: float
    """Watts drawn in the hardest second."""


class Car(NamedTuple):
    """What was known of the car when a forecast was made. It never changes."""

    road_load: RoadLoad | None
    learned: Array | None

    def parameters(self) -> Array:
        return p.described_by(self.road_load) if self.learned is None else self.learned

    def energy(self, forecast: Forecast) -> Energy:
        return Energy._make(_energies(outlines([forecast]), np.array([self.parameters()])).item())


def preview(forecast: Forecast, road_load: RoadLoad) -> EnergyPreview:
    """The energy over the whole horizon, for the learned car or else for `road_load`."""
    car = forecast.car
    assert isinstance(car, Car)
    same = car.learned is not None or car.road_load is road_load
    energy = forecast.energy if same else Car(road_load, None).energy(forecast)
    return EnergyPreview(energy.traction, energy.recoverable, energy.peak_power)


def energy_of(forecasts: Sequence[Forecast]) -> Energy:
    """`Forecast.energy` for many forecasts at once: each field gains a first axis."""
    cars = [forecast.car.parameters() for forecast in forecasts]
    energies = _energies(outlines(forecasts), np.array(cars).reshape(-1, p.PARAMETERS))
    return Energy._make(energies[name] for name in Energy._fields)


def prepare_energy() -> None:
    """Compile now what the first reading of an energy or of scenarios would."""
    _energies(np.zeros((1, 3, SECONDS + 1)), np.zeros((1, p.PARAMETERS)))


def _energies(outlined: Array, cars: Array) -> Record:
    energies, watts = np.zeros(len(cars), _ENERGY), np.empty((scenarios.COUNT, _NET + 1))
    _integrate(outlined, scenarios.draw(outlined), cars, watts, energies)
    return energies


@jit
def _integrate(outlined: Array, paths: Array, cars: Array, watts: Array, energies: Record) -> None:
    """`watts` is room for the power along each scenario."""
    for i in range(len(cars)):
        car, speed = cars[i], outlined[i, scenarios.SPEED]
        _write_scenario_power(watts, car, speed[0], paths[i])
        _write_expected(energies[i], car, speed, watts)
        _write_bands(energies[i], car, speed, watts)
        _write_totals(energies[i], watts)


@formula
def _write_scenario_power(watts: Array, car: Array, present_speed: float, paths: Array) -> None:
    for k in range(len(watts)):
        before, net = present_speed, 0.0
        for h in range(SECONDS):
            watts[k, h] = p.KILO * p.power_ahead(car, before, paths[k, h], h)
            before = paths[k, h]
            net += watts[k, h]
        watts[k, _NET] = net


@formula
def _write_expected(energy: Record, car: Array, speed: Array, watts: Array) -> None:
    """The power follows the forecast, which has the least error, and leans to the scenarios'."""
    for h in range(SECONDS):
        mean = 0.0
        for k in range(len(watts)):
            mean += watts[k, h] / len(watts)
        along = p.KILO * p.power_ahead(car, speed[h], speed[h + 1], h)
        energy.power[h] = blend(along, mean, car[p.BLEND])
        energy.net += energy.power[h]


@formula
def _write_bands(energy: Record, car: Array, speed: Array, watts: Array) -> None:
    growth = 0.0
    for h in range(SECONDS):
        growth += p.error_growth(speed[h + 1]) / SECONDS
    drift, unseen = p.KILO * growth * car[p.DRIFT], p.KILO * growth * car[p.UNSEEN]
    for h in range(SECONDS):
        variance = (_DRIFT_FACTORS[h] * drift) ** 2 + unseen**2
        lower, upper = _band(energy.power[h], watts[:, h], _SPREAD_FACTORS[h], variance)
        energy.power_lower[h], energy.power_upper[h] = max(lower, car[p.FLOOR]), upper
    variance = (_NET_DRIFT_FACTOR * drift) ** 2 + (SECONDS * unseen) ** 2
    lower, upper = _band(energy.net, watts[:, _NET], _NET_SPREAD_FACTOR, variance)
    energy.net_lower, energy.net_upper = max(lower, car[p.FLOOR]), upper


@formula
def _band(
    expected: float, outcomes: Array, spread_factor: float, model_variance: float
) -> tuple[float, float]:
    below = above = model_variance
    for k in range(len(outcomes)):
        apart = spread_factor * (outcomes[k] - expected)
        below += apart * min(apart, 0.0) / len(outcomes)
        above += apart * max(apart, 0.0) / len(outcomes)
    return expected - sqrt(below), expected + sqrt(above)


@formula
def _write_totals(energy: Record, watts: Array) -> None:
    """One smooth path underrates the braking and the peak, so they are the scenarios' means."""
    mean_stored = mean_peak = 0.0
    for k in range(len(watts)):
        stored, peak = _stored_and_peak(watts[k])
        mean_stored += stored / len(watts)
        mean_peak += peak / len(watts)
    # The totals must agree with one another and with the ten seconds.
    stored, peak = _stored_and_peak(energy.power[:])
    energy.recoverable = max(mean_stored, stored)
    energy.traction = max(energy.net + energy.recoverable, 0.0)
    energy.peak_power = min(max(mean_peak, peak), energy.traction)


@formula
def _stored_and_peak(watts: Array) -> tuple[float, float]:
    """The joules that go back in the ten seconds, and the most watts that are drawn in one."""
    stored = peak = 0.0
    for h in range(SECONDS):
        stored += max(-watts[h], 0.0)
        peak = max(peak, watts[h])
    return stored, peak


def road_load_power(speed: Array, road_load: RoadLoad) -> Array:
    """The watts in each second between speeds that are a second apart, along the last axis.

    Finer steps would count the noise of a measured speed as traction and braking in turn.
    """
    car = p.described_by(road_load)
    work = p.KILO * p.work(car, speed[..., :-1], speed[..., 1:], 0.0)
    watts: Array = work * np.where(work > 0, car[p.DRIVE], car[p.REGEN])
    return watts
