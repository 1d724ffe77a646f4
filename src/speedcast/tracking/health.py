"""What became of the samples so far: a live view of the validator's counts."""

from __future__ import annotations

from collections import Counter
from math import isnan

from speedcast.compiled import Record
from speedcast.signals import PLAN, SIGNALS
from speedcast.tracking import validation


class InputHealth:
    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def accepted(self) -> int:
        return int(self._record["accepted"])

    @property
    def rejected(self) -> Counter[str]:
        """Counts by reason."""
        counts = zip(validation.REASONS, self._record["rejected"].tolist(), strict=True)
        return Counter({reason: count for reason, count in counts if count})

    def count_rejected(self, reason: int) -> int:
        """For one of the reasons in `validation`."""
        return int(self._record["rejected"][reason])

    @property
    def last_time(self) -> float | None:
        """Of the last accepted sample, on the speed's clock."""
        time = float(self._record["last_time"])
        return None if isnan(time) else time

    @property
    def delay(self) -> float | None:
        """Seconds by which its samples arrive behind the speed's of the same stamp."""
        delay = float(self._record["delay"])
        return None if isnan(delay) else delay

    def __repr__(self) -> str:
        return f"InputHealth(accepted={self.accepted}, rejected={dict(self.rejected)})"


class Health:
    def __init__(self, tracker: Record, inputs: Record) -> None:
        self._tracker, self._inputs = tracker, inputs
        self.inputs = {signal: InputHealth(inputs[i]) for i, signal in enumerate(SIGNALS)}
        self.inputs[PLAN] = InputHealth(tracker["plans"]["input"][0])

    @property
    def clock_jumps(self) -> int:
        return int(self._tracker["clock"]["jumps"][0])

    @property
    def reversing(self) -> bool:
        return bool(self._tracker["reversing"][0])

    @property
    def other_clock(self) -> dict[str, float]:
        """For signals stamped by another clock than the speed's, how many seconds it is ahead."""
        offsets = zip(SIGNALS, self._inputs["offset"].tolist(), strict=True)
        return {signal: offset for signal, offset in offsets if offset}

    def __repr__(self) -> str:
        return f"Health(inputs={self.inputs}, clock_jumps={self.clock_jumps})"
