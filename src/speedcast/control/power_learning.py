"""Decides which seconds of the measured power are learned from, and which car a forecast gets."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from speedcast.control import power_model as p
from speedcast.control.energy import Car
from speedcast.control.power_check import FAR_TOO_MUCH, PowerCheck
from speedcast.control.power_filter import MIN_DRIVING_SPEED, PowerFilter
from speedcast.control.power_history import History
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.validation import OUT_OF_RANGE

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad
    from speedcast.tracking.tracker import Tracker

_KNOWN, _POWER = s.HELD["power"]
_SECOND = s.STEPS_PER_SECOND  # Ticks.
_MOST_DELAY = 2 * _SECOND  # Ticks. A power that is later than this is taken for silent.
_LONGEST_HOLE = 3 * _SECOND  # Ticks, from one second that is read to the next.
_WINDOW = 2 * _SECOND + 2  # Ticks: a second, the filter's `MOST_LAG`, and room to interpolate.
_HELD_OVER = 0.75  # Ticks by which the power may fall short of a row, and still count for it.
_STRAY_SAMPLES = 20  # A unit that is starting may send this many placeholders.
_CHECKPOINT_VOTES = 25  # More than it takes `PowerCheck` to doubt a signal that turns bad.


class LearnedPower(NamedTuple):
    filter: PowerFilter
    history: History

    def settled(self) -> LearnedPower:
        return LearnedPower(self.filter.settled(), self.history)


class PowerLearner:
    """Learns only from a signal that `PowerCheck` accepts.

    While it does, a forecast gets the car as it is now, and otherwise the car as it usually is.
    """

    def __init__(self, road_load: RoadLoad | None) -> None:
        self._road_load = road_load
        self.resume(None)

    def resume(self, learned: LearnedPower | None) -> None:
        """Begin a drive with what `learned` gave."""
        self._check: PowerCheck | None = None
        self._learned = self._usual(learned)
        # A signal is doubted only some time after it turns bad, so two older states are kept.
        self._older = self._newer = self._learned
        self._checkpoint_votes = 0
        self._last_tick = -s.STEPS
        self._live = False
        self._publish()

    def learned(self) -> LearnedPower | None:
        """A copy of what the next drive starts from. A car that has only stood has nothing."""
        return self._usual(self._learned)

    def _usual(self, learned: LearnedPower | None) -> LearnedPower | None:
        if not (learned and learned.history.cars):
            return None
        car = learned.history.usual_car(p.described_by(self._road_load))
        return LearnedPower(learned.filter.restarted(car), History(learned.history.cars))

    def problem(self, tracker: Tracker) -> str:
        samples = tracker.health.inputs["power"]
        if samples.count_rejected(OUT_OF_RANGE) > samples.accepted + _STRAY_SAMPLES:
            return FAR_TOO_MUCH  # So much that it never reaches the check.
        return self._check.problem if self._check else ""

    def car(self, time: float, tracker: Tracker) -> Car:
        """Call this at each tick."""
        has_signal = self._live or tracker.states.item(s.ORIGIN, _KNOWN)
        if has_signal and tracker.tick >= self._last_tick + _SECOND:
            self._read_second(time, tracker)
        return self._car

    def _read_second(self, time: float, tracker: Tracker) -> None:
        """Find the newest second whose power has all arrived, and take it in if it is a new one."""
        newest = tracker.health.inputs["power"].last_time
        if newest is None or (delay := ceil((time - newest) / s.DT - _HELD_OVER)) > _MOST_DELAY:
            self._fall_back(self._learned)
            return
        delay = max(delay, 0)
        ticks = tracker.tick - delay - self._last_tick
        if ticks < _SECOND:
            return
        self._last_tick += ticks
        check = self._check = self._check or PowerCheck(self._described.item(p.DRIVE))
        rows = tracker.states[s.ORIGIN - delay - _WINDOW : s.ORIGIN - delay + 1]
        if ticks > _LONGEST_HOLE or not all(rows[1:, _KNOWN].tolist()):
            check.interrupt()  # The rows before a fault or a start are filled in, not measured.
            self._fall_back(self._learned)
        else:
            self._check_second(rows, check)

    def _check_second(self, rows: Array, check: PowerCheck) -> None:
        speeds = rows[:, s.EGO_SPEED].tolist()
        energies = (rows[:, _POWER].cumsum() * (s.DT / p.KILO)).tolist()
        before, after = speeds[-1 - _SECOND], speeds[-1]
        measured = energies[-1] - energies[-1 - _SECOND]
        moving = max(before, after) > MIN_DRIVING_SPEED
        if measured < 0 and not moving:  # On a charger, which is no part of a drive.
            return
        demand = max(float(p.work(self._described, before, after, 0.0)), 0.0)
        check.add(measured, demand, after, rows.item(-1, s.SPEED_NOISE))
        if not check.usable:
            self._newer = self._older
            self._fall_back(self._older)
            return
        learned = self._learn(speeds, energies, moving)
        if check.votes >= self._checkpoint_votes + _CHECKPOINT_VOTES:
            self._checkpoint_votes = check.votes
            self._older, self._newer = self._newer, learned.settled()

    def _learn(self, speeds: list[float], energies: list[float], moving: bool) -> LearnedPower:
        if self._learned is None:
            self._learned = LearnedPower(PowerFilter.starting_from(self._described), History())
        elif not self._live:  # A copy, since it may be a checkpoint.
            self._learned = self._learned.settled()
        power_filter, history = self._learned
        power_filter.measure(speeds, energies)
        if moving:
            self._learned = LearnedPower(power_filter, history.after_second(power_filter.car))
        self._live = True
        self._publish()
        return self._learned

    def _fall_back(self, to: LearnedPower | None) -> None:
        if self._live or to is not self._learned:
            self._learned = to
            self._live = False
            self._publish()

    def _publish(self) -> None:
        learned = self._learned if self._live else self.learned()
        self._car = Car(self._road_load, learned.filter.parameters(self._live) if learned else None)

    @property
    def _described(self) -> Array:
        return p.described_by(self._road_load)
