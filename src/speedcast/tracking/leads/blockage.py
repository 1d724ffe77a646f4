"""Tells a sensor that has gone blind, and still sends empty lists, from an empty road."""

from __future__ import annotations

from math import inf

from speedcast.compiled import Record, jit_fixed

_NEAREST = 2.5  # m. What blocks a radar may itself return from within this.
_FURTHEST = 300.0  # m. No radar sees further, so that is an empty slot's filler.
_DEPTH = 10.0  # m between the nearest and the furthest object of a full view.
_FULL_FOR = 0.5  # s. A shorter full view may have been a ghost beside one car.
# s within which three or more objects must all vanish. Two must do so in the very same scan: in
# the 100-Car study, one often leaves the view just after the other.
_AT_ONCE = 0.25
_SIGHTED_SCANS = 3  # In a row, with something in view, end the blindness. A ghost lasts for fewer.


class Blockage:
    """Objects at different distances leave the view at different times, unless it is blocked.

    A lone car, or the posts of one gantry, can vanish at once from a road that is then empty.
    """

    def __init__(self) -> None:
        self.blind_for = 0.0
        """Seconds since everything vanished. It is 0 again once the sensor sees again."""
        self._full_for = 0.0  # s for which the view has been full, but for short dropouts.
        self._thin_for = 0.0  # s since it last was.
        self._crowded_ago = inf  # s since it was full with three or more objects.
        self._sighted_scans = 0

    def update(self, step: float, detections: Record) -> None:
        in_view, depth = _measure_view(detections)
        self._sighted_scans = self._sighted_scans + 1 if in_view else 0
        is_sudden = not self._thin_for or self._crowded_ago < _AT_ONCE
        has_vanished = not in_view and is_sudden and self._full_for >= _FULL_FOR
        if self._sighted_scans >= _SIGHTED_SCANS:
            self.blind_for = 0.0
        elif self.blind_for or has_vanished:
            self.blind_for += step
        self._crowded_ago += step
        if in_view > 1 and depth > _DEPTH:
            self._full_for += min(step, _AT_ONCE)
            self._thin_for = 0.0
            if in_view > 2:
                self._crowded_ago = 0.0
        else:
            self._thin_for += step
            if self._thin_for >= _AT_ONCE:
                self._full_for = 0.0

    def forget(self) -> None:
        """The scans were interrupted, so what the last one saw need not be there any more."""
        self._full_for = 0.0


@jit_fixed
def _measure_view(detections: Record) -> tuple[int, float]:
    """How many objects are in view, and the metres from the nearest of them to the furthest."""
    count, nearest, furthest = 0, inf, -inf
    for seen in detections:
        if _NEAREST < seen.forward < _FURTHEST:
            count += 1
            nearest, furthest = min(nearest, seen.forward), max(furthest, seen.forward)
    return count, furthest - nearest
