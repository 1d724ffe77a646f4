"""Tells a sensor that has gone blind, and still sends empty lists, from an empty road."""

from __future__ import annotations

from speedcast.tracking.leads.scan import Scan

_NEAREST = 2.5  # m. What blocks a radar may itself return from within this.
_FURTHEST = 300.0  # m. No radar sees further, so that is an empty slot's filler.
_DEPTH = 10.0  # m between the nearest and the furthest object of a full view.
_FULL_FOR = 0.5  # s. A shorter full view may have been a ghost beside one car.
# s within which three or more objects must all vanish. Two must do so in the very same scan: in
# the 100-Car study, one often leaves the view just after the other.
_AT_ONCE = 0.25


class Blockage:
    """Objects at different distances leave the view at different times, unless it is blocked.

    A lone car, or the posts of one gantry, can vanish at once from a road that is then empty.
    """

    def __init__(self) -> None:
        self.blind_for = 0.0
        """Seconds since everything vanished. It is 0 again when the sensor sees something."""
        self._full_for = 0.0  # s for which the view has been full, up to the last scan.
        self._grace = 0.0  # s for which it still counts as full, though it has thinned.

    def update(self, step: float, scan: Scan) -> None:
        distances = scan.forward[(scan.forward > _NEAREST) & (scan.forward < _FURTHEST)]
        if len(distances):
            self.blind_for = 0.0
        elif self.blind_for or self._full_for >= _FULL_FOR:
            self.blind_for += step
        self._grace -= step
        if len(distances) > 1 and distances.max() - distances.min() > _DEPTH:
            self._full_for += min(step, _AT_ONCE)
            if len(distances) > 2:
                self._grace = _AT_ONCE
        elif self._grace <= 0:
            self._full_for = 0.0

    def forget(self) -> None:
        """The scans were interrupted, so what the last one saw need not be there any more."""
        self._full_for = self._grace = 0.0
