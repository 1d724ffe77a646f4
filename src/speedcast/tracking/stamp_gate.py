"""Tells one odd stamp from a jump of the clock, in a stream of scans or poses."""

from __future__ import annotations

from math import isfinite, isnan, nan

from speedcast.limits import LONGEST_REORDERING

_USUAL_STEP = 0.35  # s. A step up to this long is never odd, whatever the rate.
_USUAL_PERIODS = 2.5  # Nor is one over a single lost message.
_LONGEST_PERIOD = 1.0  # s. A longer step does not make longer ones usual.


class StampGate:
    """One odd stamp is dropped, and the next proves a jump if it follows on from that one."""

    def __init__(self) -> None:
        self.time = nan
        """The last stamp that was admitted."""
        self.period = 0.0
        """Seconds between that stamp and the one that it followed on from."""
        self.jumped = False
        """Whether it proved a jump: of the clock, or over a silence."""
        self._odd = nan
        """The last stamp, if it was dropped as odd."""

    def admit(self, time: float) -> bool:
        if not isfinite(time):
            return False
        if isnan(self.time):
            self.time = time
            return True
        step, odd = time - self.time, self._odd
        self._odd = nan
        if -LONGEST_REORDERING < step <= 0:
            return False
        is_usual = 0 < step <= max(_USUAL_STEP, _USUAL_PERIODS * self.period)
        if not (is_usual or 0 < time - odd < abs(step)):
            self._odd = time
            return False
        self.period = min(step if is_usual else time - odd, _LONGEST_PERIOD)
        self.time, self.jumped = time, not is_usual
        return True
