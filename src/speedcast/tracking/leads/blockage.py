"""Tells a sensor that has gone blind, and still sends empty lists, from an empty road."""

from __future__ import annotations

from math import inf

from speedcast.tracking.leads.scan import Scan

_ON_THE_COVER = 2.5  # m. What blocks a radar may itself return from within this.
_DEPTH = 10.0  # m between the nearest and the furthest object of a full view.
_FULL_FOR = 0.5  # s. A shorter full view may have been a ghost beside one car.
_AT_ONCE = 0.25  # s within which a full view must empty.


class Blockage:
    """Objects at different distances leave the view at different times, unless it is blocked.

    A lone car, or the posts of one gantry, can vanish at once from a road that is then empty.
    """

    def __init__(self) -> None:
        self.blind_for = 0.0
        """Seconds since everything vanished. It is 0 again when the sensor sees something."""
        self._full_for = 0.0  # s
        self._since_full = inf  # s

    def update(self, step: float, scan: Scan) -> None:
        distances = scan.forward[scan.forward > _ON_THE_COVER]
        if len(distances):
            self.blind_for = 0.0
        elif self.blind_for or (self._full_for >= _FULL_FOR and self._since_full <= _AT_ONCE):
            self.blind_for += step
        if len(distances) > 1 and distances.max() - distances.min() > _DEPTH:
            self._full_for = self._full_for + step if self._since_full <= _AT_ONCE else 0.0
            self._since_full = 0.0
        else:
            self._since_full += step

    def forget(self) -> None:
        """The scans were interrupted, so what the last one saw need not be there any more."""
        self._since_full = inf
