"""The energy that the next 10 s will draw and give back."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from speedcast.compiled import blend, formula, jit
from speedcast.control import power_model as p
from speedcast.prediction import scenarios
from speedcast.prediction.forecast import Energy, Forecast, outlines
from speedcast.samples import Array
from speedcast.tracking.state import SECONDS

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad

# The results have a row for each of these. Its columns are the ten seconds, and then their sum.
_EXPECTED, _LOWER, _UPPER, _TOTALS = range(4)
_TRACTION, _RECOVERABLE, _PEAK = range(3)
"""The columns of `_TOTALS`."""
_EACH_PATH = (scenarios.COUNT, SECONDS + 1)

# Each side of a band joins the scenarios' spread on that side with the power model's own error.
# The factors give 90 % on town/tum/train: for each second's power, and then for the sum.
_SPREADS = np.array([1.5, 2.1, *[2.5] * 8, 2.6])
_DRIFTS = np.array([0.6, 1.7, 3.0, 3.8, 4.2, 4.5, 4.7, 4.9, 5.0, 5.0, 30.0])
_SECONDS_SUMMED = np.array([*[1.0] * SECONDS, SECONDS])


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
        rows = _results(outlines([forecast]), np.array([self.parameters()]))[0]
        totals = *rows[:_TOTALS, SECONDS].tolist(), *rows[_TOTALS, : _PEAK + 1].tolist()
        return Energy(rows[_EXPECTED, :-1], rows[_LOWER, :-1], rows[_UPPER, :-1], *totals)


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
    rows = _results(outlines(forecasts), np.array(cars).reshape(-1, p.PARAMETERS))
    fields: list[Any] = [*rows[:, :_TOTALS, :-1].swapaxes(0, 1), *rows[:, :_TOTALS, SECONDS].T]
    return Energy._make([*fields, *rows[:, _TOTALS, : _PEAK + 1].T])


def prepare_energy() -> None:
    """Compile now what the first reading of an energy or of scenarios would."""
    _results(np.zeros((1, 3, SECONDS + 1)), np.zeros((1, p.PARAMETERS)))


def _results(outlined: Array, cars: Array) -> Array:
    results = np.zeros((len(cars), _TOTALS + 1, SECONDS + 1))
    _integrate(outlined, scenarios.draw(outlined), cars, np.empty(_EACH_PATH), results)
    return results


@jit
def _integrate(outlined: Array, paths: Array, cars: Array, each: Array, results: Array) -> None:
    """`each` is room for the watts along each scenario."""
    for i in range(len(cars)):
        car, speed, rows = cars[i], outlined[i, scenarios.SPEED], results[i]
        _write_scenario_power(car, speed[0], paths[i], each)
        _write_expected(car, speed, each, rows)
        _write_band(car, speed, each, rows)
        _write_totals(each, rows)


@formula
def _write_scenario_power(car: Array, present_speed: float, paths: Array, each: Array) -> None:
    for k in range(len(each)):
        before, total = present_speed, 0.0
        for h in range(SECONDS):
            each[k, h] = p.KILO * p.power_ahead(car, before, paths[k, h], h)
            before = paths[k, h]
            total += each[k, h]
        each[k, SECONDS] = total


@formula
def _write_expected(car: Array, speed: Array, each: Array, rows: Array) -> None:
    """The power follows the forecast, which has the least error, and leans to the scenarios'."""
    for h in range(SECONDS):
        mean = 0.0
        for k in range(len(each)):
            mean += each[k, h] / len(each)
        along = p.KILO * p.power_ahead(car, speed[h], speed[h + 1], h)
        rows[_EXPECTED, h] = blend(along, mean, car[p.BLEND])
        rows[_EXPECTED, SECONDS] += rows[_EXPECTED, h]


@formula
def _write_band(car: Array, speed: Array, each: Array, rows: Array) -> None:
    growth = 0.0
    for h in range(SECONDS):
        growth += p.error_growth(speed[h + 1]) / SECONDS
    for h in range(SECONDS + 1):
        drift = p.KILO * growth * _DRIFTS[h] * car[p.DRIFT]
        unseen = p.KILO * growth * _SECONDS_SUMMED[h] * car[p.UNSEEN]
        below = above = drift * drift + unseen * unseen  # Variances.
        for k in range(len(each)):
            apart = _SPREADS[h] * (each[k, h] - rows[_EXPECTED, h])
            below += apart * min(apart, 0.0) / len(each)
            above += apart * max(apart, 0.0) / len(each)
        rows[_LOWER, h] = max(rows[_EXPECTED, h] - sqrt(below), car[p.FLOOR])
        rows[_UPPER, h] = rows[_EXPECTED, h] + sqrt(above)


@formula
def _write_totals(each: Array, rows: Array) -> None:
    """One smooth path underrates the braking and the peak, so they are the scenarios' means."""
    recoverable = peak = 0.0
    for k in range(len(each)):
        stored, hardest = _stored_and_peak(each[k])
        recoverable += stored / len(each)
        peak += hardest / len(each)
    # The totals must agree with one another and with the ten seconds.
    stored, hardest = _stored_and_peak(rows[_EXPECTED])
    recoverable = rows[_TOTALS, _RECOVERABLE] = max(recoverable, stored)
    traction = rows[_TOTALS, _TRACTION] = max(rows[_EXPECTED, SECONDS] + recoverable, 0.0)
    rows[_TOTALS, _PEAK] = min(max(peak, hardest), traction)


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
