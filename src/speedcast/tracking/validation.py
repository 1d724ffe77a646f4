"""Decides which samples to believe, and puts them all on the speed's clock."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf, isfinite, isinf

from speedcast.signals import GAPS, SIGNALS

# Past this a stamp cannot be in seconds, and a float no longer resolves a tick.
_LATEST_TIME = 1e12
# A stamp this far behind is no late message: its clock has jumped, or is another one.
_LATEST_MESSAGE = 0.9
# The filters bridge a hole in speed of this length; after a longer one they start afresh.
_LONGEST_HOLE = 2.0
# A longer silence may be one wild stamp, so it takes a second sample to believe it.
_LONGEST_SILENCE = 60.0
_SPIKE, _SPIKE_PER_SECOND = 2.0, 15.0
_LONGEST_SPIKE = 0.5


@dataclass
class InputHealth:
    accepted: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    """Counts by reason."""
    last_time: float | None = None
    """Of the last accepted sample, on the speed's clock."""


@dataclass
class Health:
    inputs: dict[str, InputHealth] = field(
        default_factory=lambda: {signal: InputHealth() for signal in SIGNALS}
    )
    clock_jumps: int = 0
    reversing: bool = False
    other_clock: dict[str, float] = field(default_factory=dict)
    """For signals stamped by another clock than the speed's, how many seconds it is ahead."""


class Verdict(Enum):
    REJECT = auto()
    CONTINUE = auto()
    RESUME = auto()
    """Believed, but not continuous with what came before."""
    REWIND = auto()
    """Believed, and the first on its clock."""


class Validator:
    def __init__(self) -> None:
        self.health = Health()
        self._time, self._speed = -inf, 0.0
        self._spacing = 0.0
        self._jumped_to = self._spiking_since = inf
        self._odd_offsets: dict[str, list[float]] = {}

    def _reject(self, signal: str, reason: str) -> Verdict:
        self.health.inputs[signal].rejected[reason] += 1
        return Verdict.REJECT

    def _usable(self, signal: str, time: float, value: float) -> bool:
        low, high = SIGNALS[signal].limits
        if not abs(time) < _LATEST_TIME:
            self._reject(signal, "bad stamp")
        elif low <= value <= high or (isinf(value) and signal in GAPS):
            return True
        else:
            self._reject(signal, "out of range" if isfinite(value) else "not finite")
        return False

    def judge_speed(self, time: float, speed: float) -> Verdict:
        if not self._usable("ego_speed", time, speed):
            return Verdict.REJECT
        dt = time - self._time
        if 0.0 < dt <= _LONGEST_HOLE:
            verdict = self._judge_change(time, abs(speed - self._speed), dt)
        else:
            verdict = self._judge_stamp(time, dt)
        if verdict is not Verdict.REJECT:
            self._time, self._speed = time, speed
            self._jumped_to = self._spiking_since = inf
            record = self.health.inputs["ego_speed"]
            record.accepted += 1
            record.last_time = time
        return verdict

    def _judge_change(self, time: float, change: float, dt: float) -> Verdict:
        if change <= _SPIKE + _SPIKE_PER_SECOND * min(dt, self._spiking_since - self._time):
            self._spacing = dt
            return Verdict.CONTINUE
        self._spiking_since = min(self._spiking_since, time)
        if time - self._spiking_since < _LONGEST_SPIKE:
            return self._reject("ego_speed", "spike")
        return Verdict.RESUME

    def _judge_stamp(self, time: float, dt: float) -> Verdict:
        if self._time == -inf:
            return Verdict.REWIND
        if -_LATEST_MESSAGE <= dt <= 0.0:
            return self._reject("ego_speed", "late" if dt else "repeated")
        if 0.0 < dt <= _LONGEST_SILENCE:
            return Verdict.RESUME
        if not 0.0 < time - self._jumped_to <= _LONGEST_HOLE:
            self._jumped_to = time
            return self._reject("ego_speed", "clock jump")
        self.health.clock_jumps += 1
        for record in self.health.inputs.values():
            record.last_time = None
        return Verdict.RESUME if dt > 0.0 else Verdict.REWIND

    def admit(self, signal: str, stamp: float, value: float) -> float | None:
        """The time on the speed's clock of a sample of another signal, or None to drop it."""
        if not self._usable(signal, stamp, value):
            return None
        record = self.health.inputs[signal]
        time = stamp - self.health.other_clock.get(signal, 0.0)
        if record.last_time is not None and -_LATEST_MESSAGE <= time - record.last_time <= 0.0:
            self._reject(signal, "late" if time < record.last_time else "repeated")
            return None
        record.accepted += 1
        record.last_time = time
        return time

    def align(self, signal: str, time: float) -> float | None:
        """Check, as a speed sample arrives, the newest time of another signal since the last one.

        Returns what to subtract from that signal's times, or None while they cannot be trusted.
        Judging only here tells a silent speed from a second clock.
        """
        offset = time - self._time
        if abs(offset) <= _LATEST_MESSAGE + self._spacing:
            self._odd_offsets.pop(signal, None)
            return 0.0
        record = self.health.inputs[signal]
        record.last_time = None
        offsets = self._odd_offsets.setdefault(signal, [])
        if offsets and abs(offset - offsets[-1]) > _LATEST_MESSAGE:
            offsets.clear()
        offsets.append(offset)
        if len(offsets) < 3:
            record.accepted -= 1
            self._reject(signal, "other clock")
            return None
        offset = max(self._odd_offsets.pop(signal))
        total = self.health.other_clock.pop(signal, 0.0) + offset
        if abs(total) <= _LATEST_MESSAGE:  # The clocks agree again.
            return offset - total
        self.health.other_clock[signal] = total
        return offset
