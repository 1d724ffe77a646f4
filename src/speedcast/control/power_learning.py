"""Learns the power model from the measured power: an extended Kalman filter, once a second.

It is plain NumPy, so that a car without the signal compiles nothing for it, and a node never
stops to compile when the signal first appears.
"""

from __future__ import annotations

from math import ceil, exp, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from speedcast.control import power_model as p
from speedcast.control.energy import Car
from speedcast.control.power_check import FAR_TOO_MUCH, PowerCheck
from speedcast.samples import Array
from speedcast.tracking import state as s

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad
    from speedcast.tracking.tracker import Tracker

_KNOWN, _POWER = s.HELD["power"]
_SECOND = s.STEPS_PER_SECOND
_LATEST = 2 * _SECOND  # Ticks. A power that is later than this is taken for silent.
_MOST_LAG = 1.0  # s, either way, between the stamps of the power and those of the speed.
_HISTORY = 2 * _SECOND + 2  # Ticks: a second, `_MOST_LAG`, and room to interpolate.
_STRAY_SAMPLES = 20  # A unit that is starting may send this many placeholders.

# A saved adaptation holds one array. Its first row is the car, its second row begins with the
# seconds of braking without any charge, and the covariance of the filter follows.
SHAPE = (2 + p.FITTED, p.DRIFT + 1)

# The settings of the filter were chosen on town/tum/train. Those in kW/t or t/t are multiplied by
# DRIVE, and so suit any size of car.
_SPREAD = {  # How far a real car may be from its road load: one standard deviation.
    p.DRIVE: 0.5,
    p.REGEN: 0.4,
    p.HARD_REGEN: 0.4,
    p.AUXILIARY: 2.0,
    p.LAUNCH: 0.5,
    p.RESIDUAL: 0.5,
}
_ABSOLUTE_SPREAD = {p.ROLLING: 0.03, p.DRAG: 1e-4, p.SLOPE: 0.12, p.LAG: 0.3}
_LEAST_NOISE = 0.02  # kW/t
_NOISE_MEMORY, _DRIFT_MEMORY = 90.0, 300.0  # s
_MOVING = 1.0  # m/s. A standing car's power is easy to foresee, and says nothing of the errors.
_NOISE_PER_WORK = 0.4  # The error grows by this share of NOISE for each kW/t of rough driving.
_AUXILIARY_DRIFT, _RESIDUAL_SPREAD = 0.2, 2.0  # In NOISE: the drift in a second, and the spread.
_EFFICIENCY_DRIFT = 1e-3  # In a second. The load and the battery's temperature change.
_OUTLIER = 2.0  # Standard deviations, beyond which a second counts for less.
# A car that has braked by this many kW/t for this many seconds, and never charged, has an engine.
_BRAKING, _BRAKING_SECONDS = 3.0, 5
# One smooth path underrates the losses, and the more so the less a car regenerates. BLEND is the
# share of the braking that is lost, within these bounds, beyond which the error outgrows the bias.
_LEAST_BLEND, _MOST_BLEND = 0.25, 0.9
_CHECKPOINT_VOTES = 25  # More than it takes `PowerCheck` to doubt a signal that turns bad.

_FADE = np.ones(p.FITTED)
_FADE[[p.SLOPE, p.RESIDUAL]] = exp(-1 / p.SLOPE_FADE), exp(-1 / p.RESIDUAL_FADE)
_FADE_COVARIANCE = np.outer(_FADE, _FADE)


def is_possible(values: Array) -> bool:
    """Whether `values` can be what `PowerLearner.learned` gave."""
    if values.shape != SHAPE or not (np.abs(values) < 1e12).all():
        return False
    car = values[0]
    return bool(min(car[p.DRIVE], car[p.NOISE]) > 0 and abs(car[p.LAG]) <= _MOST_LAG)


def _second(values: list[float], ago: float) -> tuple[float, float]:
    """The values at both ends of the second that ended `ago` ticks before the last one."""
    end, share = -1 - int(ago), ago % 1
    start = end - _SECOND
    return (
        values[start] + share * (values[start - 1] - values[start]),
        values[end] + share * (values[end - 1] - values[end]),
    )


class PowerFilter:
    """All that has been learned of one car, in `values`."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.car, self._covariance = values[0], values[2:, : p.FITTED]
        # A forecast that is being compared with the outcome: its car, and each second's error.
        self._tried: Any = None
        self._errors: list[float] = []

    @classmethod
    def starting_from(cls, described: Array) -> PowerFilter:
        new = cls(np.zeros(SHAPE))
        new.car[:] = described[: p.DRIFT + 1]
        new._forget(*range(p.FITTED))
        return new

    def settled(self) -> PowerFilter:
        """A copy for another time and place, whose hill and heating are not known."""
        new = PowerFilter(self.values.astype(float))
        new.car[[p.SLOPE, p.RESIDUAL]] = 0.0
        new._forget(p.SLOPE, p.RESIDUAL, p.AUXILIARY)
        return new

    def _forget(self, *states: int) -> None:
        for state in states:
            spread = _ABSOLUTE_SPREAD.get(state) or _SPREAD[state] * self.car[p.DRIVE]
            self._covariance[state] = self._covariance[:, state] = 0.0
            self._covariance[state, state] = spread**2

    def parameters(self, live: bool) -> Array:
        """The car for a forecast. It is `live` while the signal is being learned from."""
        car = self.car.tolist()
        floor = 0.0 if self.values[1, 0] >= _BRAKING_SECONDS else -np.inf
        unseen = 0.0 if live else p.USUAL_UNSEEN * car[p.DRIVE]
        blend = min(max(1 - car[p.REGEN] / car[p.DRIVE], _LEAST_BLEND), _MOST_BLEND)
        return np.array([*car, floor, unseen, blend])

    def measure(self, speeds: list[float], energies: list[float]) -> None:
        """Take in the newest second of the speeds, and of the kJ drawn, at the last few ticks."""
        lag = self.car.item(p.LAG) / s.DT
        speed_ago, power_ago = max(lag, 0.0), max(-lag, 0.0)
        before, after = _second(speeds, speed_ago)
        start, end = _second(energies, power_ago)
        measured = end - start
        self._measure_drift(before, after, measured)
        states, covariance = self.car[: p.FITTED], self._covariance
        states *= _FADE
        covariance *= _FADE_COVARIANCE
        car = self.car.tolist()
        noise, drift = car[p.NOISE], (_EFFICIENCY_DRIFT * car[p.DRIVE]) ** 2
        for state, variance in (
            (p.DRIVE, drift),
            (p.REGEN, drift),
            (p.AUXILIARY, (_AUXILIARY_DRIFT * noise) ** 2),
            (p.SLOPE, _ABSOLUTE_SPREAD[p.SLOPE] ** 2 * (1 - _FADE[p.SLOPE] ** 2)),
            (p.RESIDUAL, (_RESIDUAL_SPREAD * noise) ** 2 * (1 - _FADE[p.RESIDUAL] ** 2)),
        ):
            covariance[state, state] += variance

        speed, squared = (before + after) / 2, (before**2 + after**2) / 2
        driving, braking, hard, launch = p.wheel_work(car, before, after, car[p.SLOPE])
        pull = speed * car[p.DRIVE if driving else p.HARD_REGEN if hard else p.REGEN]
        fading = car[p.SLOPE], car[p.RESIDUAL]
        power = p.power(car, before, after, *fading)
        # The trend is the mean of both signals', since the noise of either alone would bias LAG.
        start, end = _second(energies, power_ago + 1)
        earlier = p.power(car, *_second(speeds, speed_ago + 1), *fading) + end - start
        trend = (power + measured - earlier) / (2 * s.DT)
        # How the power changes with each state, in their order.
        slopes = np.array(
            [driving, braking, hard, pull, pull * squared, 1, launch, pull, 1, -trend]
        )
        error = measured - power
        roughness = _NOISE_PER_WORK * speed * (0.2 + abs(after - before))
        shared = covariance @ slopes
        variance = max(float(shared @ slopes), 0.0) + noise**2 * (1 + roughness**2)
        surprise = error**2 / variance
        variance *= max(sqrt(surprise) / _OUTLIER, 1.0)
        states += shared * (error / variance)
        covariance -= shared[:, None] * shared / variance
        # No surprise may make a car that is paid for driving, or that gains by braking.
        drive = states[p.DRIVE] = max(states[p.DRIVE], car[p.DRIVE] / 2)
        states[p.LAG] = min(max(states[p.LAG], -_MOST_LAG), _MOST_LAG)
        states[p.REGEN] = min(max(states[p.REGEN], 0.0), drive)

        if speed > _MOVING:
            # The surprise is clipped against outliers, and so is held to a mean under 1.
            noise *= sqrt(1 + (min(surprise, 6.0) - 0.8) / _NOISE_MEMORY)
            self.car[p.NOISE] = max(noise, _LEAST_NOISE * drive)
        if measured < -0.1 * drive:
            self.values[1, 0] = -1.0
        elif self.values[1, 0] >= 0 and braking + hard < -_BRAKING:
            self.values[1, 0] += 1

    def _measure_drift(self, before: float, after: float, measured: float) -> None:
        """Keep up what a forecast would be out by if it knew the speeds."""
        if not self._errors:
            self._tried = self.parameters(live=True).tolist()
        error = measured - p.power_ahead(self._tried, before, after, len(self._errors))
        self._errors.append(error / p.error_growth(after))
        if len(self._errors) == s.SECONDS:
            drift = self.car[p.DRIFT]
            if after > _MOVING:
                missed = min(abs(sum(self._errors)) / s.SECONDS, 5 * drift)
                drift += (missed - drift) * s.SECONDS / _DRIFT_MEMORY
            self.car[p.DRIFT] = max(drift, _LEAST_NOISE * self.car[p.DRIVE])
            self._errors.clear()


class PowerLearner:
    """Gives each forecast its car, and learns only from a signal that `PowerCheck` accepts."""

    def __init__(self, road_load: RoadLoad | None) -> None:
        self._road_load = road_load
        self.resume(None)

    def resume(self, learned: Array | None) -> None:
        """Begin a drive with what `learned` gave."""
        self._check: PowerCheck | None = None
        self._filter = None if learned is None else PowerFilter(learned).settled()
        # A signal is doubted only some time after it turns bad, so two older filters are kept.
        self._checkpoints = [self._filter, self._filter]
        self._checkpoint_votes, self._last_tick, self._live = 0, -s.STEPS, False
        self._publish()

    def learned(self) -> Array | None:
        return self._filter.values.copy() if self._filter else None

    def problem(self, tracker: Tracker) -> str:
        samples = tracker.health.inputs["power"]
        if samples.rejected["out of range"] > samples.accepted + _STRAY_SAMPLES:
            return FAR_TOO_MUCH  # So much that it never reaches the check.
        return self._check.problem if self._check else ""

    def car(self, time: float, tracker: Tracker) -> Car:
        """Call this at each tick."""
        if self._live or tracker.states.item(s.ORIGIN, _KNOWN):
            tick = tracker.tick
            if tick >= self._last_tick + _SECOND:
                self._read_second(time, tick, tracker)
        return self._car

    def _read_second(self, time: float, tick: int, tracker: Tracker) -> None:
        """Learn from the newest second whose power has all arrived, if that is a new one."""
        newest = tracker.health.inputs["power"].last_time
        lag = _LATEST + 1 if newest is None else max(ceil((time - newest) / s.DT - 0.75), 0)
        if lag > _LATEST:
            self._fall_back(self._filter)
            return
        ticks = tick - lag - self._last_tick
        if ticks < _SECOND:
            return
        self._last_tick = tick - lag
        described = p.described_by(self._road_load)
        check = self._check = self._check or PowerCheck(described.item(p.DRIVE))
        rows = tracker.states[s.ORIGIN - lag - _HISTORY : s.ORIGIN - lag + 1]
        if ticks > 3 * _SECOND or not all(rows[1:, _KNOWN].tolist()):
            check.interrupt()  # The rows before a fault or a start are filled in, not measured.
            self._fall_back(self._filter)
            return
        speeds = rows[:, s.EGO_SPEED].tolist()
        energies = (rows[:, _POWER].cumsum() * (s.DT / p.KILO)).tolist()
        before, after = speeds[-1 - _SECOND], speeds[-1]
        measured = energies[-1] - energies[-1 - _SECOND]
        if measured < 0 and max(before, after) < 0.1:  # On a charger, which is no part of a drive.
            return
        demand = p.wheel_work(described, before, after, 0.0)[0]
        check.add(measured, float(demand), after, rows.item(-1, s.SPEED_NOISE))
        if not check.usable:
            self._checkpoints[1] = self._checkpoints[0]
            self._fall_back(self._checkpoints[0])
            return
        if not self._live:
            start = self._filter
            self._filter = start.settled() if start else PowerFilter.starting_from(described)
        assert self._filter
        self._live = True
        self._filter.measure(speeds, energies)
        if check.votes >= self._checkpoint_votes + _CHECKPOINT_VOTES:
            self._checkpoint_votes = check.votes
            self._checkpoints = [self._checkpoints[1], self._filter.settled()]
        self._publish()

    def _fall_back(self, to: PowerFilter | None) -> None:
        if self._live or to is not self._filter:
            self._filter, self._live = to.settled() if to and self._live else to, False
            self._publish()

    def _publish(self) -> None:
        learned = self._filter.parameters(self._live) if self._filter else None
        self._car = Car(self._road_load, learned)
