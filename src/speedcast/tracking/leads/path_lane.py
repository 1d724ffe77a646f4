"""A planner's path as the lane. Points of the plane are complex numbers here: x + iy."""

from __future__ import annotations

from cmath import phase, rect
from collections import deque
from functools import cached_property
from math import radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.compiled import low_pass
from speedcast.samples import Array

Points = NDArray[np.complex128]

_STALE = 2.0  # s. Planners renew their path at 1 to 10 Hz, so an older one is no longer meant.
_KEPT_PATHS = 8  # A late scan takes the path of its own time, which begins where the ego then was.
_LEFT_BY_OFFSET = 1.5  # m. Further from the path than this, the car has left it,
_LEFT_BY_HEADING = radians(10)  # and so it has if it heads further away,
_LEFT_BY_DRIFT = 0.5  # or crosses it at more m/s, as in a lane change that was not planned.
_LEAST_AHEAD = 15.0  # m of path. Less says no more than the yaw rate does.
_SPACING = 3.0  # m between the lane's points.
_STATIONS = np.arange(0.0, 200.0, _SPACING)
_END_CHORDS = 5  # Beyond its end, a path goes on bending as it did over so many.
_MOST_TURN = radians(80)  # Beyond such a turn nothing is ahead of the car.
_HEADING_TIME = 0.3  # s over which the heading error is smoothed, for a path with ragged points.


class Pose(NamedTuple):
    """The ego in a fixed frame, in metres and radians."""

    x: float
    y: float
    heading: float


class _Path:
    def __init__(self, time: float, rows: Array) -> None:
        self.time, self._rows = time, rows

    @cached_property
    def _line(self) -> tuple[Points, Points, Array]:
        """Its distinct points, the chords between them, and the metres along it to each point."""
        points = self._rows[:, 0] + 1j * self._rows[:, 1]
        points = points[np.isfinite(points)]
        points = np.concatenate([points[:1], points[1:][points[1:] != points[:-1]]])
        chords = points[1:] - points[:-1]
        return points, chords, np.concatenate([[0.0], np.abs(chords).cumsum()])

    def ahead_of(self, place: complex) -> Points | None:
        """Points at `_STATIONS` from the nearest to `place`; None if it is far, or at the end."""
        points, chords, along = self._line
        if not len(chords):
            return None
        relative = (place - points[:-1]) / chords
        shares = relative.real.clip(0, 1)
        distances = np.abs((relative - shares) * chords)
        nearest = int(distances.argmin())
        # A path may begin a little ahead of the car, so before its start only the side counts.
        is_before = nearest == 0 and distances[0] < 2 * _SPACING
        offset = abs(relative[0].imag * chords[0]) if is_before else distances[nearest]
        start = along[nearest] + shares[nearest] * abs(chords[nearest])
        if not (offset < _LEFT_BY_OFFSET and along[-1] - start > _LEAST_AHEAD):
            return None
        stations = start + _STATIONS
        found: Points = np.interp(stations[stations <= along[-1]], along, points)
        return found


class PathLane:
    """The path's shape, laid from the ego's own place and heading.

    That takes out the error of the localisation, and follows a driver who keeps to one side.
    """

    def __init__(self) -> None:
        self._paths: deque[_Path] = deque(maxlen=_KEPT_PATHS)
        self._heading_error: float | None = None
        self._x = self._y = self._cosines = np.empty(0)

    def add(self, time: float, points: Array) -> None:
        """Take a path that was planned at `time`, as rows of x and y. No rows clear it."""
        if self._paths and (time <= self._paths[-1].time or not len(points)):
            self._paths.clear()
        self._paths.append(_Path(time, points))

    def lay(self, time: float, step: float, speed: float, pose: Pose | None) -> bool:
        """Lay the lane for a scan. False if there is no fresh path that the car is on."""
        last_error, self._heading_error = self._heading_error, None
        if pose is None or not self._paths:
            return False
        path = next((p for p in reversed(self._paths) if p.time <= time), self._paths[0])
        if abs(time - path.time) > _STALE:
            return False
        return self._lay_along(path, step, speed, pose, last_error)

    @np.errstate(all="ignore")  # An absurd number fails every comparison, and so drops out.
    def _lay_along(
        self, path: _Path, step: float, speed: float, pose: Pose, last_error: float | None
    ) -> bool:
        if (points := path.ahead_of(complex(pose.x, pose.y))) is None:
            return False
        chords = (points[1:] - points[:-1]) * rect(1, -pose.heading)
        # The first chord's direction is that of its middle, half a spacing on.
        error = phase(chords[0]) - phase(chords[1] / chords[0]) / 2
        if not abs(error) < _LEFT_BY_HEADING:
            return False
        if last_error is not None:
            error = low_pass(last_error, error, step, _HEADING_TIME)
        self._heading_error = error
        if speed * abs(error) > _LEFT_BY_DRIFT:
            return False
        self._follow(np.angle(chords) - error)
        return True

    def _follow(self, directions: Array) -> None:
        """From the direction of each chord, as seen from the car."""
        last = directions[-_END_CHORDS:]
        further = np.arange(1, len(_STATIONS) - len(directions))
        bending = (last[-1] - last[0]) / (len(last) - 1)
        directions = np.concatenate([directions, last[-1] + bending * further])
        directions = directions[np.maximum.accumulate(np.abs(directions)) < _MOST_TURN]
        directions = np.concatenate([[0.0], directions])
        self._cosines = np.cos(directions)
        self._x = _SPACING * (self._cosines.cumsum() - 1)
        self._y = _SPACING * np.sin(directions).cumsum()

    def offset(self, x: Array, y: Array) -> Array:
        """Metres to the left of the lane, for points from the pose's origin; infinite beyond it."""
        beside = y - np.interp(x, self._x, self._y, right=np.inf)
        offset: Array = beside * np.interp(x, self._x, self._cosines)
        return offset
