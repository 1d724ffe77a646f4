"""Keeps the car's place on a route or a planner's path, for as long as the car follows it."""

from __future__ import annotations

from math import cos, dist, inf, isfinite, sin
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from speedcast.samples import Array, PathUpdate
from speedcast.tracking import state as s
from speedcast.tracking.position import EARTH_RADIUS
from speedcast.tracking.route.polyline import (
    MAX_POINTS,
    Polyline,
    along_the_ground,
    checked_route,
    on_earth,
)
from speedcast.tracking.route.stretch import STEP, Stretch

if TYPE_CHECKING:
    from speedcast.tracking.tracker import Tracker

# Metres from the line. The outer lane of a wide road and a poor fix each take up to 10.
_JOIN, _LEAVE = 20.0, 28.0
# Cosines between the car's heading and the route's: 35 and 70 degrees.
_JOIN_FACING, _LEAVE_FACING = 0.82, 0.34
_ASTRAY = 12.0  # m that a car may head elsewhere, as it seems to when its fix is off at a corner.
_SAME_ROAD = 6.0  # m: passes that are nearer by less are taken in their order.
_SEARCH_EVERY, _SEARCH_AGAINST = 8.0, 30.0  # m, the second while driving against the route.
_RECKONING = 120.0  # m for which the odometer alone may keep the place.
_FAR = 2000.0  # m: a car that has never come nearer is not just on its way to the route's start.
_NO_PLACE = 500.0  # m of driving, after which a receiver should have a fix.
_LATEST_POSE = 2.0  # s: an older stamp is on another clock, and the arrival counts.
_UP = np.array([0.0, 0.0, 1.0])


class Progress:
    """The car's place on one line, which lies on the Earth or in a flat frame."""

    def __init__(self, line: Polyline, flat: bool) -> None:
        self.line, self._flat = line, flat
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
        self._clear = max(min(off.min() - _JOIN, _FAR / 2), _SEARCH_EVERY)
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
        self._stretch = Stretch(self.line, self._along, _UP if self._flat else place / EARTH_RADIUS)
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
        self._route: Progress | None = None
        self.restart()

    def restart(self) -> None:
        """Another drive keeps the route, but neither the place on it nor a path."""
        self._route = self._route and Progress(self._route.line, flat=False)
        self._path: Progress | None = None
        self._points: Array | None = None
        self._pose: PathUpdate | None = None
        self._fix: tuple[Array, Array, float] | None = None
        self._place: Array | None = None
        self._unplaced, self._odometer, self.view = 0.0, inf, None

    def set_route(self, points: ArrayLike | None) -> None:
        """On a `SpeedcastError` the old route stays. The same route again keeps its progress."""
        places = None if points is None else along_the_ground(on_earth(checked_route(points)))
        if places is None:
            self._route = None
        elif not (self._route and np.array_equal(places, self._route.line.places)):
            self._route = Progress(Polyline(places), flat=False)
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

    def locate(self, time: float, tracker: Tracker) -> None:
        """Bring `view` up to a forecast's time."""
        place, heading, known, odometer = tracker.pose.item()
        progress = self._route
        if self._points is not None:
            speed = tracker.states.item(s.ORIGIN, s.EGO_SPEED)
            progress, known = self._follow_path(self._points, time, speed, odometer), self._fix
        elif progress and known:
            self._place = place.copy()
            progress.measure(place, heading, odometer)
        self.view = progress.view(odometer) if progress else None
        self._unplaced = 0.0 if known else self._unplaced + max(odometer - self._odometer, 0.0)
        self._odometer = odometer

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
        progress = self._route if self._points is None else self._path
        if progress and self._unplaced > _NO_PLACE:
            return "the route is not used: there is no position of the car"
        if not progress or not _FAR < progress.nearest < inf:
            return ""
        far = f"the route is nowhere near the drive: {progress.nearest / 1e3:,.0f} km away"
        if progress is self._route and self._place is not None:
            x, y, z = self._place
            swapped = on_earth(np.degrees([[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]]))
            if progress.line.near(swapped[0], 0.0)[1].min() < progress.nearest / 10:
                return f"{far}; its latitude and longitude seem swapped"
        return far
