"""What a survey of a recording finds: its streams, and the numbers that could be signals."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import Any

Keys = dict[str, Any]


@dataclass
class Stream:
    """A topic, a column, a CAN message or a signal, summed up as it goes by."""

    name: str
    kind: str = ""
    count: int = 0
    longest_hole: float = 0.0
    low: float = inf
    high: float = -inf
    _duration: float = 0.0
    _last: float | None = None

    def add(self, time: float | None, value: float | None = None) -> None:
        self.count += 1
        if time is not None:
            if self._last is not None and time > self._last:
                self._duration += time - self._last
                self.longest_hole = max(self.longest_hole, time - self._last)
            self._last = time
        if value is not None and isfinite(value):
            self.low, self.high = min(self.low, value), max(self.high, value)

    @property
    def rate(self) -> float | None:
        return (self.count - 1) / self._duration if self._duration else None


@dataclass
class Candidate:
    """A number in the recording, and the profile keys that would read it."""

    name: str
    keys: Keys
    values: Stream
    unit: str | None = None


@dataclass
class Survey:
    title: str
    """What the streams are: "column", "topic" or "message"."""
    streams: list[Stream] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    settled: dict[str, Keys] = field(default_factory=dict)
    """Parts of the draft that follow from the recording's structure and not from its names."""
    notes: list[str] = field(default_factory=list)


def words(name: str) -> set[str]:
    """The words of a name in any style: `SpaceGap`, `v_follower`, `/radar/range`."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
