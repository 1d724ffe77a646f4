"""The kilometre of a route around the car: flat, evenly spaced, and with its bends measured.

A map draws a junction as one sharp corner, a recorded track jitters, and a sparse route cuts a
bend into chords. So curvature is never taken from neighbouring points. It is the least that a car
needs to stay within a corridor around the line, which is the same however the line is drawn.
It has no sign, so nothing can depend on the side of the road that a country drives on.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import jit_fixed
from speedcast.samples import Array
from speedcast.tracking.route.polyline import Polyline
from speedcast.tracking.route.smoothing import Exactness, smoothed

STEP = 2.0  # m
BEHIND = 40
"""Steps of a view before the car, which is still speeding up after a turn that far back."""
AHEAD = 200
"""Steps of a view after the car: 10 s at motorway speed, and the braking after it."""
CURVATURE, TURNING, KNOWN = range(3)
"""The rows of a view: 1/m, radians between the chords on either side, and 0 past the ends."""

_CORRIDOR = 1.5  # m to either side: the room in a lane, and a map's error.
_ARMS = np.array([4, 6, 9, 14, 22, 34, 52])[:, None]  # Steps: from a junction's to a motorway's.
_TURNING_ARM = 3  # Its place among them: 28 m, which spans a junction.
_SHARPEST = 2.0  # rad: any sharper turn is taken at a crawl too.
_TANGLE = 3.5  # m: a recorded track wanders about this far wherever the car stood.
_TRAIL = 6  # Steps: a heading from GNSS is that of the last few metres.
_LIFE = 400.0  # m of driving for which a stretch serves.
_BEFORE = 200.0  # m before that: a view and the longest arm.
_AFTER = 520.0  # m after it, likewise.
_SEARCH = 12  # Steps to either side of where the odometer puts the car.
_ODOMETER_WEIGHT = 0.1 * STEP**2  # Against the position's: it tells a hairpin's two sides apart.


class Stretch:
    """Distances on it are in steps. Places in its plane are complex numbers."""

    def __init__(
        self, line: Polyline, along: float, up: Array, exactness: Exactness | None
    ) -> None:
        """With no `exactness` the line is taken as exact, as a planner's path is."""
        start, end = np.clip([along - _BEFORE, along + _LIFE + _AFTER], *line.extents(np.r_[along]))
        on_line = np.arange(start, end + STEP, STEP).clip(max=end)
        places = line.at(on_line)
        self._origin, self._axes = places[0], _level_axes(up)
        flat = (places - self._origin) @ self._axes
        kept = np.empty(len(flat), bool)
        _mark_untangled(flat, kept)
        steps = np.r_[0.0, np.abs(np.diff(flat[kept])).cumsum()] / STEP
        self._steps = np.arange(steps[-1] + 1e-9)
        points = np.interp(self._steps, steps, flat[kept])
        self._points = points
        self._on_line = np.interp(self._steps, steps, on_line[kept])
        self._until = along + _LIFE
        self._headings = _trailing_headings(points)
        self._rows = np.zeros((3, BEHIND + len(self._steps) + AHEAD))
        road = smoothed(points, STEP, exactness) if exactness else points
        known = self._rows[:, BEHIND:-AHEAD]
        known[CURVATURE], known[TURNING] = _bends(road)
        known[KNOWN] = 1.0
        self.last = len(self._steps) - 1

    def step_at(self, along: float) -> float:
        return float(np.interp(along, self._on_line, self._steps))

    def along(self, step: int) -> float:
        """The distance from the route's start."""
        return float(self._on_line.item(step))

    def is_spent(self, step: int) -> bool:
        return self.along(step) > self._until

    def match(self, place: Array, heading: Array, expected: float) -> tuple[int, float, float]:
        """The car's step near `expected`, its metres from there, and the cosine of its heading."""
        first = min(max(round(expected) - _SEARCH, 0), self.last)
        flat, facing = (np.array([place - self._origin, heading]).dot(self._axes)).tolist()
        best = _nearest_step(self._points, first, flat, float(expected))
        return best, abs(self._points.item(best) - flat), (facing / self._headings.item(best)).real

    def view(self, step: int) -> Array:
        """The rows from `BEHIND` steps before this one to `AHEAD` steps after it."""
        return self._rows[:, step : step + BEHIND + AHEAD + 1].copy()


def _level_axes(up: Array) -> Array:
    """A vector whose product with a step in space is that step in the level plane."""
    real = np.eye(3)[np.abs(up).argmin()]
    real = real - (real @ up) * up
    real /= np.linalg.norm(real)
    return np.asarray(real + 1j * np.cross(up, real))


def _trailing_headings(points: Array) -> Array:
    """At each point, the direction of the way that has led to it, as a complex unit."""
    ends = np.arange(len(points)).clip(min=_TRAIL)
    return np.asarray(np.exp(1j * np.angle(points.take(ends, mode="clip") - points[ends - _TRAIL])))


@jit_fixed
def _nearest_step(points: Array, first: int, place: complex, expected: float) -> int:
    """The step from `first` on that best fits both the car's place and its odometer."""
    best, least_cost = first, np.inf
    for step in range(first, min(first + 2 * _SEARCH + 1, len(points))):
        cost = abs(points[step] - place) ** 2 + _ODOMETER_WEIGHT * (step - expected) ** 2
        if cost < least_cost:
            best, least_cost = step, cost
    return best


@jit_fixed
def _mark_untangled(points: Array, is_kept: Array) -> None:
    """Mark the points that are left without the wandering of a car that stood."""
    last = 0
    for number in range(len(points)):
        is_kept[number] = number == 0 or abs(points[number] - points[last]) > _TANGLE
        if is_kept[number]:
            last = number


def _bends(points: Array) -> tuple[Array, Array]:
    """At each point, the most curvature that any arm's chord shows, and the turning."""
    steps = np.arange(len(points))
    before, after = np.minimum(_ARMS, steps), np.minimum(_ARMS, steps[::-1])
    come, go = points - points[steps - before], points[steps + after] - points
    chord = come + go
    share = ((come * chord.conj()).real / (np.abs(chord) ** 2 + 1e-9)).clip(0.0, 1.0)
    sagitta = np.abs(come - share * chord)
    curvature = 2 * (sagitta - _CORRIDOR) / (STEP**2 * before * after + 1e-9)
    turning = np.abs(np.angle(go[_TURNING_ARM] * come[_TURNING_ARM].conj() + 1e-9))
    return curvature.max(axis=0).clip(min=0.0), turning.clip(max=_SHARPEST)
