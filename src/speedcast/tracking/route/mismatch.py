"""Tells why the car does not follow its route, by laying the road just driven along the line."""

from __future__ import annotations

from collections import deque
from math import atan2, inf, pi

import numpy as np

from speedcast.samples import Array
from speedcast.tracking.route.polyline import Polyline, in_degrees, on_earth

FAR = 2000.0  # m. A car that has never come nearer is not just on its way to the route's start.
LEAST_DRIVE = 200.0  # m. Over less, the car may only be leaving a car park.

_SPACING = 30.0  # m between the places of the trail.
_PLACES = 32  # In the trail: a kilometre, over which the odometer is good to some 20 m.
_FIT_EVERY = 6  # Places. The first fit is then ready by `LEAST_DRIVE`.
_OFFSETS = np.arange(-1500.0, 1500.0, 10.0)  # m along the line that are tried, from its nearest.
_SAME_SHAPE = 10.0  # m, root mean square: a poor fix, a lane's offset and the odometer's error.
_SAME_PLACE = 20.0  # m. A smaller shift keeps no car from joining.
_LONGEST_STEP = 3 * _SPACING  # m. After more, the trail has a hole.
_MUCH_NEARER = 10  # Times, by which swapped coordinates must bring the line nearer.
_SHIFT_COST = 0.02  # On a straight road every offset fits, and the least shift is the likeliest.
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


class Mismatch:
    """Keeps the trail of a drive, and what it last showed to be wrong with a line on the Earth."""

    def __init__(self, line: Polyline) -> None:
        self._line = line
        self._places: deque[Array] = deque(maxlen=_PLACES)
        self._odometers: deque[float] = deque([-inf], maxlen=_PLACES)
        self._count = 0
        self.cause = ""
        """That the route runs the other way or is shifted; empty if neither has shown."""

    def note(self, place: Array, odometer: float) -> None:
        driven = odometer - self._odometers[-1]
        if 0 <= driven < _SPACING:
            return
        if not 0 <= driven < _LONGEST_STEP:  # A hole, or the odometer has restarted.
            self._places.clear()
            self._odometers.clear()
            self._count = 0
        self._places.append(place.copy())
        self._odometers.append(odometer)
        self._count += 1
        if self._count % _FIT_EVERY == 0:
            self.cause = self._fit() or self.cause

    def seems_swapped(self, nearest: float) -> bool:
        """Whether the line passes much nearer than `nearest` with the two coordinates swapped."""
        if not self._places:
            return False
        swapped = on_earth(in_degrees(self._places[-1])[:, ::-1])[0]
        return bool(self._line.near(swapped, 0.0)[1].min() < nearest / _MUCH_NEARER)

    def _fit(self) -> str:
        """Slide the trail along the line, both ways, to where their shapes agree best."""
        trail, driven = np.array(self._places), np.array(self._odometers) - self._odometers[0]
        along, distance = self._line.near(trail[0], 0.0)
        if distance.min() > driven[-1]:  # So short a trail would fit some road anywhere.
            return ""
        starts = along[distance.argmin()] + _OFFSETS
        on_line = np.concatenate([starts[:, None] + driven, starts[:, None] - driven])
        apart = self._line.at(on_line.ravel()).reshape(*on_line.shape, 3) - trail
        shifts = apart.mean(axis=1)
        misfits = np.sqrt(((apart - shifts[:, None]) ** 2).sum(axis=2).mean(axis=1))
        sizes = np.linalg.norm(shifts, axis=1)
        best = int((misfits + _SHIFT_COST * sizes).argmin())
        if misfits[best] > _SAME_SHAPE or sizes[best] > driven[-1]:
            return ""
        if sizes[best] < _SAME_PLACE:
            is_backward = best >= len(starts)
            return "it runs the other way, so it seems reversed" if is_backward else ""
        way = _compass(trail[0], shifts[best])
        return f"it seems shifted by about {round(sizes[best], -1):.0f} m to the {way}"


def _compass(place: Array, step: Array) -> str:
    east = np.cross([0.0, 0.0, 1.0], place)
    north = np.cross(place / np.linalg.norm(place), east)
    bearing = atan2(step @ east, step @ north)
    return _COMPASS[round(bearing / (2 * pi) * len(_COMPASS)) % len(_COMPASS)]
