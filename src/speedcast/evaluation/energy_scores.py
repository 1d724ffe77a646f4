"""Scoring the power and the energy of the next 10 s, against the measured power if there is one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from speedcast.control.energy import energy_of, road_load_power
from speedcast.control.road_load import RoadLoad
from speedcast.evaluation.outcomes import Outcomes
from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.truth import Truth
from speedcast.limits import SAME_MOMENT
from speedcast.prediction.forecast import Forecast
from speedcast.samples import Array, Drive, Indices, Mask
from speedcast.signals import SIGNALS
from speedcast.tracking.state import SECONDS

TOTALS = ("traction", "recoverable", "peak_power", "net")
"""A row of values has the watts in each of the ten seconds, and then these."""
_FIGURES = ("mae", "bias", "measured", "coverage")
_MINUTE = 60.0  # s
_ALL = 0.999  # The share of a time that must be measured, less room for rounding.


class MeasuredPower:
    """A drive's power over the seconds driven. Its clock is `offset` ahead of the speed's."""

    def __init__(self, drive: Drive, truth: Truth, offset: float = 0.0) -> None:
        signal, power = SIGNALS["power"], drive.column("power")
        rows = np.flatnonzero((power >= signal.limits[0]) & (power <= signal.limits[1]))
        edges = np.searchsorted(rows, [segment.first_row for segment in truth.segments[1:]])
        elapsed, watts = [np.array([-2 * signal.hold])], [np.zeros(1)]
        for segment, own in zip(truth.segments, np.split(rows, edges), strict=False):
            age = drive.column("time")[own] - offset - segment.time[0]
            inside = (age >= 0) & (age <= np.ptp(segment.time))
            elapsed.append(segment.elapsed + age[inside])
            watts.append(power[own[inside]])
        self._elapsed, first = np.unique(np.concatenate(elapsed), return_index=True)
        power, steps = np.concatenate(watts)[first], np.diff(self._elapsed)
        steps[steps > signal.hold] = 0  # A hole is never bridged.
        self._seconds = np.r_[0, np.cumsum(steps)]
        self._joules = np.r_[0, np.cumsum(steps * (power[1:] + power[:-1]) / 2)]

    def mean(self, start: Array, length: float, least: float = _ALL) -> Array:
        """Watts over `length` seconds from `start`; NaN unless the share `least` was measured."""
        ends = np.array([start, start + length])
        seconds, joules = (
            np.diff(np.interp(ends, self._elapsed, total), axis=0)[0]
            for total in (self._seconds, self._joules)
        )
        return np.asarray(joules / np.where(seconds >= least * length, seconds, np.nan))

    def ahead(self, elapsed: Array) -> Array:
        """Watts in each of the ten seconds after each origin."""
        return self.mean(elapsed[:, None] + np.arange(SECONDS), 1.0)

    def last_minute(self, elapsed: Array) -> Array:
        """The forecast to beat: the last minute's mean holds on. It needs a second of samples."""
        mean = self.mean(elapsed - _MINUTE, _MINUTE, least=1 / _MINUTE)
        return np.repeat(mean[:, None], SECONDS, axis=1)

    def known(self, elapsed: Array) -> Mask:
        """The origins that can be scored."""
        return np.asarray(np.isfinite(self.ahead(elapsed) + self.last_minute(elapsed)).all(axis=1))


class Previews:
    """Keeps the energy of one forecast in each `period`. Its neighbours would add little news."""

    def __init__(self, period: float) -> None:
        self._period, self._slot = period, np.nan
        self._rows = [np.empty(0, dtype=np.intp)]
        self._values = [np.empty((3, 0, SECONDS + len(TOTALS)))]

    def __call__(self, forecasts: Sequence[Forecast], batch: Forecasts) -> None:
        slot = (batch.time + SAME_MOMENT) // self._period
        kept = np.flatnonzero(np.diff(slot, prepend=self._slot) != 0)
        self._slot = slot[-1]
        energy = energy_of([forecasts[index] for index in kept.tolist()])
        values = np.full((3, len(kept), SECONDS + len(TOTALS)), np.nan)
        values[:, :, :SECONDS] = energy.power, energy.power_lower, energy.power_upper
        values[0, :, SECONDS:] = np.transpose([getattr(energy, name) for name in TOTALS])
        values[1:, :, -1] = energy.net_lower, energy.net_upper
        self._rows.append(batch.row[kept])
        self._values.append(values)

    @property
    def rows(self) -> Indices:
        return np.concatenate(self._rows)

    def at(self, rows: Indices) -> Array:
        """The values at some of `self.rows`, then their lower and then their upper bounds."""
        return np.concatenate(self._values, axis=1)[:, np.searchsorted(self.rows, rows)]


class EnergyResult(NamedTuple):
    """How the energy of one drive was forecast."""

    measured: MeasuredPower | None
    """None if the truth is the road load on the measured speed."""
    sums: dict[str, Array]
    """For each model."""
    last_minute: Array | None
    fans: dict[str, Array]
    """For each model, rows of: seconds driven, the ten watts, their lower and upper bounds."""


def judge_energy(
    outcomes: Mapping[str, Outcomes],
    previews: Mapping[str, Previews],
    power: MeasuredPower | None,
    road_load: RoadLoad,
) -> EnergyResult:
    """A model with no `previews` gets the road load along its forecast, with no band."""
    rows = next(iter(previews.values())).rows
    samples = {model: scored.at(rows) for model, scored in outcomes.items()}
    last_minute, sums, fans = None, {}, {}
    if power:
        known = {
            model: sample.select(power.known(sample.elapsed)) for model, sample in samples.items()
        }
        if not len(elapsed := next(iter(known.values())).elapsed):
            return judge_energy(outcomes, previews, None, road_load)
        samples = known
        last_minute = _sums(_without_band(power.last_minute(elapsed)), power.ahead(elapsed))
    for model, (forecasts, measured, elapsed) in samples.items():
        if model in previews:
            expected = previews[model].at(forecasts.row)
        else:
            speed = np.c_[forecasts.tracked("ego_speed"), forecasts.speed]
            expected = _without_band(road_load_power(speed, road_load))
        if power:
            fans[model] = np.column_stack([elapsed, *expected[:, :, :SECONDS]])
        actual = power.ahead(elapsed) if power else road_load_power(measured, road_load)
        sums[model] = _sums(expected, actual)
    return EnergyResult(power, sums, last_minute, fans)


def _with_totals(watts: Array) -> Array:
    drawn, net = np.maximum(watts, 0), watts.sum(axis=1)
    traction = drawn.sum(axis=1)
    return np.column_stack([watts, traction, traction - net, drawn.max(axis=1), net])


def _without_band(watts: Array) -> Array:
    """As `Previews.at`, for a forecast that is one path."""
    values = _with_totals(watts)
    return np.array([values, values * np.nan, values * np.nan])


def _sums(forecast: Array, watts: Array) -> Array:
    """The count and each of `_FIGURES`, summed over the origins so that drives simply add up."""
    (expected, lower, upper), actual = forecast, _with_totals(watts)
    error = expected - actual
    covered = np.where(np.isnan(lower), np.nan, (lower <= actual) & (actual <= upper))
    terms = np.ones_like(error), np.abs(error), error, actual, covered
    return np.array([term.sum(axis=0) for term in terms])


def energy_figures(sums: Array) -> dict[str, Any]:
    """The JSON fields, in J and W."""
    means = dict(zip(_FIGURES, sums[1:] / (sums[0, 0] or np.nan), strict=True))
    figures = {
        total: {name: values[column] for name, values in means.items()}
        for column, total in enumerate(TOTALS, SECONDS)
    }
    figures["power"] = {name: values[:SECONDS].mean() for name, values in means.items()}
    figures["power"]["mae_by_second"] = means["mae"][:SECONDS]
    return figures
