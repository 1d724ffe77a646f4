"""Keeps the car's place on a route or a planner's path, for as long as the car follows it."""

from __future__ import annotations

from math import cos, dist, inf, isfinite, sin

import numpy as np
from numpy.typing import ArrayLike

from speedcast.compiled import Record
from speedcast.samples import Array, PathUpdate
from speedcast.tracking.position import EARTH_RADIUS
from speedcast.tracking.route.mismatch import FAR, LEAST_DRIVE, Mismatch
from speedcast.tracking.route.polyline import (
    MAX_POINTS,
    Polyline,
    along_the_ground,
    checked_route,
    on_earth,
    parts_of,
)
from speedcast.tracking.route.smoothing import Exactness
from speedcast.tracking.route.stretch import STEP, Stretch

_JOIN = 20.0  # m from the line. The outer lane of a wide road and a poor fix each take up to 10.
_LEAVE = 28.0  # m from the line, so that the status does not flicker.
_JOIN_FACING = 0.82  # The cosine of 35 degrees, between the car's heading and the route's.
_LEAVE_FACING = 0.34  # The cosine of 70 degrees.
_ASTRAY = 12.0  # m that a car may head elsewhere, as it seems to when its fix is off at a corner.
_SAME_ROAD = 6.0  # m: passes that are nearer by less are taken in their order.
_SEARCH_EVERY = 8.0  # m. A search reads the whole line, and so is not made at every fix.
_SEARCH_AGAINST = 30.0  # m, while driving against the route.
_RECKONING = 120.0  # m for which the odometer alone may keep the place.
_NO_PLACE = 500.0  # m of driving, after which a receiver should have a fix.
_HARDLY = (
    0.5  # Of the distance. A shifted route is still followed wherever it runs along the shift.
)
_LATEST_POSE = 2.0  # s: an older stamp is on another clock, and the arrival counts.
_UP = np.array([0.0, 0.0, 1.0])


class Progress:
    """The car's place on one line, which lies on the Earth or in a flat frame."""

    def __init__(self, line: Polyline, flat: bool, exactness: Exactness | None = None) -> None:
        self.line, self._flat, self.exactness = line, flat, exactness
        self.nearest = inf
        """The least distance that the car has been from the line."""
        self._stretch: Stretch | None = None
        self._step, self._along, self._odometer, self._astray = 0, 0.0, 0.0, 0.0
        self._searched, self._clear = [0.0] * 3, -1.0

    def measure(self, place: Array, heading: Array, odometer: float) -> None:
        driven, self._odometer = odometer - self._odometer, odometer
        if self._stretch and abs(driven) < _RECKONING:
            step, off, facing = self._stretch.match(place, heading, self._step + driven / STEP)
            self._astray = self._astray + driven if facing < _LEAVE_FACING else 0.0
            if off < _LEAVE and self._astray < _ASTRAY:
                self._step, self._along = step, self._stretch.along(step)
                if self._stretch.is_spent(step):
                    self._enter(self._along, place, heading)
                return
        if self._stretch or dist(place.tolist(), self._searched) > self._clear:
            self._search(place, heading)

    def _search(self, place: Array, heading: Array) -> None:
        along, off = self.line.near(place, _JOIN)
        self.nearest = min(self.nearest, off.min())
        self._stretch, self._searched = None, place.tolist()
        self._clear = max(min(off.min() - _JOIN, FAR / 2), _SEARCH_EVERY)
        along, off = along[off < _JOIN], off[off < _JOIN]
        facing = self.line.directions(along) @ heading
        if len(facing) and facing.max() < -_JOIN_FACING:
            self._clear = _SEARCH_AGAINST
        elif (fits := facing > _JOIN_FACING).any():
            along = along[fits & (off < off[fits].min() + _SAME_ROAD)]
            # Of a road that is driven twice, the next pass after the place where the car left.
            self._enter(along[np.argmax(along > self._along - 2 * _LEAVE)], place, heading)

    def _enter(self, along: float, place: Array, heading: Array) -> None:
        self._along, self._astray = along % (self.line.lap or inf), 0.0
        up = _UP if self._flat else place / EARTH_RADIUS
        self._stretch = Stretch(self.line, self._along, up, self.exactness)
        self._step, *_ = self._stretch.match(place, heading, self._stretch.step_at(self._along))

    def view(self, odometer: float) -> Array | None:
        driven = odometer - self._odometer
        step = max(self._step + round(driven / STEP), 0)
        if self._stretch and abs(driven) < _RECKONING and step < self._stretch.last:
            return self._stretch.view(step)
        return None


class RouteFollower:
    """A planner's path, while there is one, stands in for the route."""

    def __init__(self) -> None:
        self.view: Array | None = None
        """How the road bends around the car, as `Stretch.view` gives it, while the car follows."""
        self.number = 0
        """Counts up with each new route and each drive."""
        self._route: Progress | None = None
        self.restart()

    def restart(self) -> None:
        """Another drive keeps the route, but neither the place on it nor a path."""
        route = self._route
        self._begin(route and Progress(route.line, flat=False, exactness=route.exactness))
        self._path: Progress | None = None
        self._points: Array | None = None
        self._pose: PathUpdate | None = None
        self._fix: tuple[Array, Array, float] | None = None
        self._unplaced, self._odometer, self.view = 0.0, inf, None

    def _begin(self, route: Progress | None) -> None:
        self._route, self._mismatch = route, Mismatch(route.line) if route else None
        self.number += 1
        self._driven = self._followed = 0.0  # m, while the car's place was known.

    def set_route(self, points: ArrayLike | None) -> None:
        """On a `SpeedcastError` the old route stays. The same route again keeps its progress."""
        if points is None:
            self._begin(None)
        else:
            parts = parts_of(checked_route(points))
            line = Polyline(*(along_the_ground(on_earth(part)) for part in parts))
            if not (self._route and np.array_equal(line.places, self._route.line.places)):
                self._begin(Progress(line, flat=False, exactness=Exactness.of(parts)))
        self.view = None

    def update_path(self, update: PathUpdate) -> None:
        """Only notes the news, since a planner may publish far more often than forecasts fall."""
        if update.points is not None:
            points = np.reshape(update.points, (-1, 2))[:MAX_POINTS]
            points = points[(np.abs(points) < EARTH_RADIUS * 10).all(axis=1)]
            # The same points in the car's own frame are another path, since the car has moved.
            kept = self._points if update.pose != (0, 0, 0) else None
            if kept is None or not np.array_equal(points, kept):
                self._points, self._path = points if len(points) > 1 else None, None
                self.view = None
        if update.pose is not None and np.isfinite(update.pose).all():
            self._pose = update

    @property
    def active(self) -> bool:
        return self._route is not None or self._points is not None

    @property
    def status(self) -> str:
        return "none" if not self.active else "off_route" if self.view is None else "following"

    def locate(self, time: float, pose: Record, speed: float) -> None:
        """Bring `view` up to a forecast's time. `pose` is a `position.POSE`."""
        place, heading, known, odometer = pose.item()
        progress = self._route
        if self._points is not None:
            progress, known = self._follow_path(self._points, time, speed, odometer), self._fix
        elif progress and known:
            progress.measure(place, heading, odometer)
            if self._mismatch and self._is_hardly_followed():
                self._mismatch.note(place, odometer)
        self.view = progress.view(odometer) if progress else None
        step, self._odometer = max(odometer - self._odometer, 0.0), odometer
        self._unplaced = 0.0 if known else self._unplaced + step
        if known:
            self._driven += step
        if self.view is not None:
            self._followed += step

    def _is_hardly_followed(self) -> bool:
        return self._followed <= _HARDLY * self._driven

    def _follow_path(self, points: Array, time: float, speed: float, odometer: float) -> Progress:
        news = self._pose or not self._path
        self._path = self._path or Progress(Polyline(np.c_[points, points[:, 0] * 0]), flat=True)
        if self._pose and self._pose.pose:
            after, stamp, (x, y, angle) = self._pose.after, self._pose.time, self._pose.pose
            self._pose = None
            arrival = after if isfinite(after) else time  # It may come before any speed.
            age = time - (stamp if abs(stamp - arrival) < _LATEST_POSE else arrival)
            then = odometer - speed * age
            self._fix = np.array([x, y, 0.0]), np.array([cos(angle), sin(angle), 0.0]), then
        if news and self._fix:
            self._path.measure(*self._fix)
        return self._path

    @property
    def problem(self) -> str:
        """Why a route that is set is of no use on this drive, or nothing."""
        on_route = self._points is None
        progress = self._route if on_route else self._path
        mismatch = self._mismatch if on_route else None
        if not progress:
            return ""
        if FAR < progress.nearest < inf:
            far = f"the route is nowhere near the drive: {progress.nearest / 1e3:,.0f} km away"
            swapped = mismatch and mismatch.seems_swapped(progress.nearest)
            return f"{far}; its latitude and longitude seem swapped" if swapped else far
        if self._driven >= LEAST_DRIVE and self._is_hardly_followed():
            cause = mismatch.cause if mismatch else ""
            if not self._followed:
                return _never_followed(cause, progress.nearest)
            if cause:
                share = 100 * self._followed / self._driven
                return f"the route was followed for only {share:.0f} % of the way: {cause}"
        if self._unplaced > _NO_PLACE:
            return "the route is not used: there is no position of the car"
        return ""


def _never_followed(cause: str, nearest: float) -> str:
    if not cause and _JOIN < nearest < inf:
        cause = f"the car came no nearer to it than {nearest:,.0f} m"
    return f"the route was never followed: {cause}" if cause else "the route was never followed"
