"""The car's place along one line: joining it, following it and leaving it."""

from __future__ import annotations

from math import dist, inf

import numpy as np

from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS, LONGEST_RECKONING
from speedcast.tracking.route.mismatch import FAR
from speedcast.tracking.route.polyline import Polyline
from speedcast.tracking.route.smoothing import Exactness
from speedcast.tracking.route.stretch import STEP, Stretch

JOIN_DISTANCE = 20.0
"""m from the line. The outer lane of a wide road and a poor fix each take up to 10."""
_LEAVE_DISTANCE = 28.0  # m from the line, so that the status does not flicker.
_JOIN_FACING = 0.82  # The cosine of 35 degrees, between the car's heading and the route's.
_LEAVE_FACING = 0.34  # The cosine of 70 degrees.
_ASTRAY = 12.0  # m that a car may head elsewhere, as it seems to when its fix is off at a corner.
_SAME_ROAD = 6.0  # m: passes that are nearer by less are taken in their order.
_SEARCH_EVERY = 8.0  # m. A search reads the whole line, and so is not made at every fix.
_SEARCH_AGAINST = 30.0  # m, while driving against the route.
_UP = np.array([0.0, 0.0, 1.0])


class Progress:
    """The car's place on one line, which lies on the Earth or in a flat frame."""

    def __init__(self, line: Polyline, flat: bool, exactness: Exactness | None = None) -> None:
        self.line, self._flat, self.exactness = line, flat, exactness
        self.nearest = inf
        """The least distance that the car has been from the line."""
        self._stretch: Stretch | None = None
        """The part of the line around the car, while the car is on it."""
        # At the last fix:
        self._step = 0  # The car's place on the stretch.
        self._along = 0.0  # m from the line's start.
        self._odometer = 0.0
        self._astray = 0.0  # m for which the car has headed elsewhere.
        # Off the line, the next search waits until the car is so many metres from the last.
        self._searched_at = [0.0, 0.0, 0.0]
        self._search_after = -inf

    def measure(self, place: Array, heading: Array, odometer: float) -> None:
        driven = odometer - self._odometer
        self._odometer = odometer
        if self._stretch and abs(driven) < LONGEST_RECKONING:
            step, off, facing = self._stretch.match(place, heading, self._step + driven / STEP)
            self._astray = self._astray + driven if facing < _LEAVE_FACING else 0.0
            if off < _LEAVE_DISTANCE and self._astray < _ASTRAY:
                self._step, self._along = step, self._stretch.along(step)
                if self._stretch.is_spent(step):
                    self._enter(self._along, place, heading)
                return
        if self._stretch or dist(place.tolist(), self._searched_at) > self._search_after:
            self._search(place, heading)

    def _search(self, place: Array, heading: Array) -> None:
        along, off = self.line.near(place, JOIN_DISTANCE)
        self.nearest = min(self.nearest, off.min())
        self._stretch = None
        self._searched_at = place.tolist()
        self._search_after = max(min(off.min() - JOIN_DISTANCE, FAR / 2), _SEARCH_EVERY)
        along, off = along[off < JOIN_DISTANCE], off[off < JOIN_DISTANCE]
        facing = self.line.directions(along) @ heading
        if len(facing) and facing.max() < -_JOIN_FACING:
            self._search_after = _SEARCH_AGAINST
        elif (fits := facing > _JOIN_FACING).any():
            along = along[fits & (off < off[fits].min() + _SAME_ROAD)]
            # Of a road that is driven twice, the next pass after the place where the car left.
            self._enter(along[np.argmax(along > self._along - 2 * _LEAVE_DISTANCE)], place, heading)

    def _enter(self, along: float, place: Array, heading: Array) -> None:
        self._along = along % self.line.lap if self.line.lap else along
        self._astray = 0.0
        up = _UP if self._flat else place / EARTH_RADIUS
        self._stretch = Stretch(self.line, self._along, up, self.exactness)
        self._step, *_ = self._stretch.match(place, heading, self._stretch.step_at(self._along))

    def view(self, odometer: float) -> Array | None:
        driven = odometer - self._odometer
        step = max(self._step + round(driven / STEP), 0)
        if self._stretch and abs(driven) < LONGEST_RECKONING and step < self._stretch.last:
            return self._stretch.view(step)
        return None
