"""Times a held signal that has no stamp, such as the pedal, by the speed that follows it.

Its time of arrival would do in a car, but not in a replay, where the stamps run at another pace.
"""

from __future__ import annotations

from collections import deque
from math import inf

from speedcast.signals import HELD, SIGNALS, Sample

UNSTAMPED = -inf
"""Stands for the time of such a sample until the speed comes."""

_MOST_WAITING = 256
_LONGEST_WAIT = min(SIGNALS[name].hold for name in HELD)
_LONGEST_SPREAD = 0.5


class UnstampedSamples:
    def __init__(self) -> None:
        self.waiting: deque[tuple[float, Sample]] = deque(maxlen=_MOST_WAITING)
        """Each with its time of arrival."""
        self._last_time = -inf

    def release(self, speed_time: float, now: float) -> list[Sample]:
        """Those that wait, in order, and the newest at `speed_time` exactly."""
        fresh = [sample for arrived, sample in self.waiting if now - arrived <= _LONGEST_WAIT]
        self.waiting.clear()
        spread = min(abs(speed_time - self._last_time), _LONGEST_SPREAD)
        self._last_time = speed_time
        return [
            sample._replace(time=speed_time - spread * (1 - number / len(fresh)))
            for number, sample in enumerate(fresh, 1)
        ]
