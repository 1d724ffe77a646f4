"""How long a message has waited, from the time at which the middleware says that it was sent."""

from __future__ import annotations

from math import inf

ON_TIME = 0.1
"""s. A message that is no older has met no queue worth the name."""

_WINDOW = 2.0  # s in which a reader that keeps up gets at least one message on time.


class SenderClock:
    """Puts the times of one publisher or CAN adapter on this computer's clock.

    Another computer's clock may be set differently. The quickest message shows by how much, so no
    delay is ever taken for an offset while some message still comes without it.
    """

    def __init__(self, listening_since: float) -> None:
        self._listening_since = listening_since
        self._offset: float | None = None
        self._window_start, self._least_transit = -inf, inf

    def lag(self, sent: float, now: float, keeps_up: bool = True) -> float:
        """Seconds since `sent`. `keeps_up` says that the reader empties its queue now and then."""
        transit = now - sent
        if self._offset is None:
            # It cannot have waited for longer than anybody has listened.
            self._offset = transit if transit > now - self._listening_since + ON_TIME else 0.0
        if transit < self._offset - ON_TIME / 2:
            self._set_offset(transit)
        if not keeps_up or self._least_transit == inf:
            self._window_start, self._least_transit = now, transit
        self._least_transit = min(self._least_transit, transit)
        if abs(now - self._window_start) > _WINDOW:
            if self._least_transit > self._offset + ON_TIME:
                self._set_offset(self._least_transit)
            self._least_transit = inf
        return transit - self._offset

    def _set_offset(self, transit: float) -> None:
        # Publishers on this clock keep their order to the microsecond.
        self._offset = transit if abs(transit) > ON_TIME / 2 else 0.0
