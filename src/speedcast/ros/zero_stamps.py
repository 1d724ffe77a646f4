"""Tells a clock that starts at zero from a driver that leaves its stamps unset."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from speedcast.signals import Sample

_FIRST_STEP = 1.0
_MOST_HELD = 64


class ZeroStamps:
    """Holds the samples at the very start until a second speed shows what their 0 meant."""

    def __init__(self) -> None:
        self.settled = False
        self._held: deque[tuple[Sample, bool]] = deque(maxlen=_MOST_HELD)
        self._has_speed = False

    def release(self, sample: Sample, stamp: float | None) -> Sequence[Sample]:
        """The samples to use now. Those with a `stamp` of 0 come timed by their arrival."""
        is_speed = sample.ego_speed is not None
        if is_speed and (stamp != 0 or self._has_speed):
            self.settled = True
            real = stamp is not None and 0 < stamp <= _FIRST_STEP
            held = [s._replace(time=0.0) if real and zero else s for s, zero in self._held]
            return [*held, sample]
        if stamp != 0 and not self._held:
            return [sample]
        self._has_speed |= is_speed
        self._held.append((sample, stamp == 0))
        return []
