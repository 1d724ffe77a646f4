"""The ego's speed and yaw rate as they were measured, for scans that come late."""

from __future__ import annotations

from collections import deque
from math import inf

from speedcast.signals import SIGNALS

_KEPT_SAMPLES = 512  # 2.5 s at 200 Hz.


class RecentSamples:
    def __init__(self, signal: str) -> None:
        self.count = 0
        """Of all the usable samples so far."""
        self._limit = SIGNALS[signal].limits[1]
        self._samples: deque[tuple[float, float]] = deque(maxlen=_KEPT_SAMPLES)

    def add(self, time: float, value: float) -> None:
        if abs(value) <= self._limit and abs(time) < inf:
            if self._samples and time < self._samples[-1][0]:
                self._samples.clear()
            self._samples.append((time, value))
            self.count += 1

    def at(self, time: float) -> float | None:
        """The last value up to `time`, or else the newest: `time` is then on another clock."""
        samples = self._samples
        if samples and samples[0][0] <= time:
            for stamp, value in reversed(samples):
                if stamp <= time:
                    return value
        return samples[-1][1] if samples else None
