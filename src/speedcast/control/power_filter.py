"""Follows the car as it is now: an extended Kalman filter on the power, once a second.

It is plain NumPy, so that a car without the signal compiles nothing for it, and a node never
stops to compile when the signal first appears. Its settings were tuned on town/tum/train. Those in
kW/t or t/t are multiplied by DRIVE, and so suit any size of car.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np

from speedcast.compiled import blend
from speedcast.control import power_model as p
from speedcast.samples import Array
from speedcast.tracking import state as s

MOST_LAG = 1.0  # s, either way, between the stamps of the power and those of the speed.
MIN_DRIVING_SPEED = 1.0  # m/s. Slower, the power says nothing of what driving takes.

# How far a real car may be from its road load: one standard deviation, in kW/t or t/t.
_RELATIVE_SPREAD = {
    p.DRIVE: 0.5,
    p.REGEN: 0.4,
    p.HARD_REGEN: 0.4,
    p.AUXILIARY: 2.0,
    p.LAUNCH: 0.5,
    p.RESIDUAL: 0.5,
}
# The same, in each state's own unit.
_ABSOLUTE_SPREAD = {p.ROLLING: 0.03, p.DRAG: 1e-4, p.SLOPE: 0.12, p.LAG: 0.3}
_SPREAD_BETWEEN_DRIVES = 0.5  # Of those spreads. The load, the tyres and the weather change.

_LEAST_NOISE = 0.02  # kW/t, so that a perfect signal does not stop the learning.
_NOISE_MEMORY = 90.0  # s
_NOISE_PER_WORK = 0.4  # The error grows by this share of NOISE for each kW/t of rough driving.
_STEADY_ROUGHNESS = 0.2  # m/s². Even a steady speed counts as this rough.
_AUXILIARY_DRIFT = 0.2  # In NOISE, in a second.
_RESIDUAL_SPREAD = 2.0  # In NOISE.
_EFFICIENCY_DRIFT = 1e-3  # In a second. The load and the battery's temperature change.
_OUTLIER = 2.0  # Standard deviations, beyond which a second counts for less.
# The normalised innovation squared (NIS) is clipped against outliers, so its mean is under 1.
_MOST_NIS = 6.0
_MEAN_NIS = 0.8
_DRIFT_MEMORY = 300.0  # s
_MOST_MISS = 5.0  # In DRIFT. One forecast that is out by more counts as this.

# A car that has braked this hard for this long, and never charged, has an engine.
_BRAKING_POWER = 3.0  # kW/t
_ENGINE_BRAKING_SECONDS = 5
_CHARGING_POWER = 0.1  # kW/t. Less may be a sensor's offset.
# One smooth path underrates the losses, and the more so the less a car regenerates. BLEND is the
# share of the braking that is lost, within these bounds, beyond which the error outgrows the bias.
_LEAST_BLEND = 0.25
_MOST_BLEND = 0.9

_FADE = np.ones(p.FITTED)
_FADE[p.SLOPE] = exp(-1 / p.SLOPE_FADE)
_FADE[p.RESIDUAL] = exp(-1 / p.RESIDUAL_FADE)
_FADE_COVARIANCE = np.outer(_FADE, _FADE)


class _Second(NamedTuple):
    before: float  # m/s
    after: float  # m/s
    power: float  # kW, as measured.


@dataclass
class PowerFilter:
    car: Array
    """The first `LEARNED` parameters."""
    covariance: Array
    has_charged: bool = False
    braking_seconds: int = 0
    """Of braking before the first charge."""
    # A forecast that is being compared with the outcome: its car, and each second's error.
    _tried: Any = field(default=None, init=False)
    _errors: list[float] = field(default_factory=list, init=False)

    @classmethod
    def starting_from(cls, described: Array) -> PowerFilter:
        new = cls(described[: p.LEARNED].copy(), np.zeros((p.FITTED, p.FITTED)))
        new._forget(*range(p.FITTED))
        return new

    def settled(self) -> PowerFilter:
        """A copy for another time and place, whose hill and heating are not known."""
        new = replace(self, car=self.car.copy(), covariance=self.covariance.copy())
        new.car[[p.SLOPE, p.RESIDUAL]] = 0.0
        new._forget(p.SLOPE, p.RESIDUAL, p.AUXILIARY)
        return new

    def restarted(self, car: Array) -> PowerFilter:
        """A copy for another drive, which starts from `car` and is not too sure of it."""
        new = replace(self, car=car).settled()
        for state in range(p.FITTED):
            least = (_SPREAD_BETWEEN_DRIVES * new._spread(state)) ** 2
            new.covariance[state, state] = max(new.covariance[state, state], least)
        return new

    def _spread(self, state: int) -> float:
        return _ABSOLUTE_SPREAD.get(state) or _RELATIVE_SPREAD[state] * self.car.item(p.DRIVE)

    def _forget(self, *states: int) -> None:
        for state in states:
            self.covariance[state] = self.covariance[:, state] = 0.0
            self.covariance[state, state] = self._spread(state) ** 2

    def parameters(self, live: bool) -> Array:
        """The car for a forecast. It is `live` while the signal is being learned from."""
        car = np.empty(p.PARAMETERS)
        car[: p.LEARNED] = self.car
        drive, regen = car.item(p.DRIVE), car.item(p.REGEN)
        has_engine = not self.has_charged and self.braking_seconds >= _ENGINE_BRAKING_SECONDS
        car[p.FLOOR] = 0.0 if has_engine else -np.inf
        car[p.UNSEEN] = 0.0 if live else p.USUAL_UNSEEN * drive
        car[p.BLEND] = min(max(1 - regen / drive, _LEAST_BLEND), _MOST_BLEND)
        return car

    def measure(self, speeds: list[float], energies: list[float]) -> None:
        """Take in the newest second of the speeds, and of the kJ drawn, at the last few ticks."""
        before, after, measured = self._second(speeds, energies, seconds_ago=0)
        # The second a tick earlier shows how the power would differ with another LAG.
        earlier = self._second(speeds, energies, seconds_ago=s.DT)
        self._update_drift(before, after, measured)
        self._predict()
        car: Any = self.car.tolist()
        expected = p.power(car, before, after, car[p.SLOPE], car[p.RESIDUAL])
        earlier_expected = p.power(
            car, earlier.before, earlier.after, car[p.SLOPE], car[p.RESIDUAL]
        )
        # The trend is the mean of both signals', since the noise of either alone would bias LAG.
        trend = (expected + measured - earlier_expected - earlier.power) / (2 * s.DT)
        speed = (before + after) / 2
        roughness = _NOISE_PER_WORK * speed * (_STEADY_ROUGHNESS + abs(after - before))
        variance = car[p.NOISE] ** 2 * (1 + roughness**2)
        nis = self._correct(measured - expected, _jacobian(car, before, after, trend), variance)
        if speed > MIN_DRIVING_SPEED:
            self._update_noise(nis)
        self._note_charging(measured, -p.work(car, before, after, car[p.SLOPE]))

    def _second(self, speeds: list[float], energies: list[float], seconds_ago: float) -> _Second:
        """With whichever signal is the earlier taken from further back, by LAG."""
        lag = self.car.item(p.LAG)
        before, after = _ends_of_second(speeds, seconds_ago + max(lag, 0.0))
        start, end = _ends_of_second(energies, seconds_ago + max(-lag, 0.0))
        return _Second(before, after, end - start)

    def _predict(self) -> None:
        self.car[: p.FITTED] *= _FADE
        self.covariance *= _FADE_COVARIANCE
        noise = self.car.item(p.NOISE)
        efficiency_variance = (_EFFICIENCY_DRIFT * self.car.item(p.DRIVE)) ** 2
        for state, variance in (
            (p.DRIVE, efficiency_variance),
            (p.REGEN, efficiency_variance),
            (p.AUXILIARY, (_AUXILIARY_DRIFT * noise) ** 2),
            (p.SLOPE, _ABSOLUTE_SPREAD[p.SLOPE] ** 2 * (1 - _FADE[p.SLOPE] ** 2)),
            (p.RESIDUAL, (_RESIDUAL_SPREAD * noise) ** 2 * (1 - _FADE[p.RESIDUAL] ** 2)),
        ):
            self.covariance[state, state] += variance

    def _correct(self, innovation: float, jacobian: Array, noise_variance: float) -> float:
        """Returns the NIS."""
        car, least_drive = self.car, self.car.item(p.DRIVE) / 2
        cross_covariance = self.covariance @ jacobian
        variance = max(float(cross_covariance @ jacobian), 0.0) + noise_variance
        nis = innovation**2 / variance
        variance *= max(sqrt(nis) / _OUTLIER, 1.0)
        car[: p.FITTED] += cross_covariance * (innovation / variance)
        self.covariance -= cross_covariance[:, None] * cross_covariance / variance
        # No innovation may make a car that is paid for driving, or that gains by braking.
        car[p.DRIVE] = max(car[p.DRIVE], least_drive)
        car[p.REGEN] = min(max(car[p.REGEN], 0.0), car[p.DRIVE])
        car[p.LAG] = min(max(car[p.LAG], -MOST_LAG), MOST_LAG)
        return nis

    def _update_noise(self, nis: float) -> None:
        noise = self.car[p.NOISE] * sqrt(1 + (min(nis, _MOST_NIS) - _MEAN_NIS) / _NOISE_MEMORY)
        self.car[p.NOISE] = max(noise, _LEAST_NOISE * self.car[p.DRIVE])

    def _note_charging(self, measured: float, braking_power: float) -> None:
        if measured < -_CHARGING_POWER * self.car[p.DRIVE]:
            self.has_charged = True
        elif braking_power > _BRAKING_POWER and not self.has_charged:
            self.braking_seconds += 1

    def _update_drift(self, before: float, after: float, measured: float) -> None:
        """Keep up what a forecast would be out by if it knew the speeds."""
        if not self._errors:
            self._tried = self.parameters(live=True).tolist()
        error = measured - p.power_ahead(self._tried, before, after, len(self._errors))
        self._errors.append(error / p.error_growth(after))
        if len(self._errors) == s.SECONDS:
            drift = self.car[p.DRIFT]
            if after > MIN_DRIVING_SPEED:
                missed = min(abs(sum(self._errors)) / s.SECONDS, _MOST_MISS * drift)
                drift = blend(drift, missed, s.SECONDS / _DRIFT_MEMORY)
            self.car[p.DRIFT] = max(drift, _LEAST_NOISE * self.car[p.DRIVE])
            self._errors.clear()


def _jacobian(car: Array, before: float, after: float, trend: float) -> Array:
    """How the power changes with each state. `trend` is its rate of change, in kW/s."""
    driving, braking, hard, launch = p.wheel_work(car, before, after, car[p.SLOPE])
    tonnes = car[p.DRIVE if driving else p.HARD_REGEN if hard else p.REGEN]
    momentum = tonnes * (before + after) / 2
    jacobian = np.empty(p.FITTED)
    jacobian[p.DRIVE] = driving
    jacobian[p.REGEN] = braking
    jacobian[p.HARD_REGEN] = hard
    jacobian[p.LAUNCH] = launch
    jacobian[p.ROLLING] = jacobian[p.SLOPE] = momentum
    jacobian[p.DRAG] = momentum * (before**2 + after**2) / 2
    jacobian[p.AUXILIARY] = jacobian[p.RESIDUAL] = 1.0
    jacobian[p.LAG] = -trend
    return jacobian


def _ends_of_second(values: list[float], seconds_ago: float) -> tuple[float, float]:
    """Of values at each tick: those at both ends of the second that ended so long ago."""
    ticks, share = divmod(seconds_ago / s.DT, 1)
    end = -1 - int(ticks)
    start = end - s.STEPS_PER_SECOND
    at_start = blend(values[start], values[start - 1], share)
    at_end = blend(values[end], values[end - 1], share)
    return at_start, at_end
