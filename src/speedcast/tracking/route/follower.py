"""Keeps the car's place on a route or a planner's path, for as long as the car follows it."""

from __future__ import annotations

from math import cos, inf, isfinite, sin
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from speedcast.compiled import Record
from speedcast.samples import Array, PathUpdate
from speedcast.tracking.position import EARTH_RADIUS, EarthPose
from speedcast.tracking.route.mismatch import FAR, LEAST_DRIVE, Mismatch
from speedcast.tracking.route.polyline import (
    MAX_POINTS,
    Polyline,
    along_the_ground,
    checked_route,
    on_earth,
    parts_of,
)
from speedcast.tracking.route.progress import JOIN_DISTANCE, Progress
from speedcast.tracking.route.smoothing import Exactness

_NO_PLACE = 500.0  # m of driving, after which a receiver should have a fix.
# Of the distance. A shifted route is still followed wherever it runs along the shift.
_HARDLY_FOLLOWED = 0.5
_LATEST_POSE = 2.0  # s: an older stamp is on another clock, and the arrival counts.
_FARTHEST_POINT = 10 * EARTH_RADIUS  # m. No frame on the Earth has larger coordinates.
_OWN_FRAME = (0, 0, 0)  # The pose of a path that is given in the car's frame.


class _Fix(NamedTuple):
    """The car in a path's flat frame."""

    place: Array
    heading: Array
    odometer: float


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
        self._new_pose: PathUpdate | None = None
        self._fix: _Fix | None = None
        self._unplaced = 0.0  # m since the car's place was last known.
        self._odometer = inf
        self.view = None

    def _begin(self, route: Progress | None) -> None:
        self._route = route
        self._mismatch = Mismatch(route.line) if route else None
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
            points = points[(np.abs(points) < _FARTHEST_POINT).all(axis=1)]
            # The same points in the car's own frame are another path, since the car has moved.
            kept = self._points if update.pose != _OWN_FRAME else None
            if kept is None or not np.array_equal(points, kept):
                self._points = points if len(points) > 1 else None
                self._path = self.view = None
        if update.pose is not None and np.isfinite(update.pose).all():
            self._new_pose = update

    @property
    def active(self) -> bool:
        return self._route is not None or self._points is not None

    @property
    def status(self) -> str:
        if not self.active:
            return "none"
        return "off_route" if self.view is None else "following"

    def locate(self, time: float, pose: Record, speed: float) -> None:
        """Bring `view` up to a forecast's time. `pose` is a `position.POSE`."""
        pose = EarthPose._make(pose.item())
        progress, known, odometer = self._route, bool(pose.known), pose.odometer
        if self._points is not None:
            progress = self._follow_path(self._points, time, speed, odometer)
            known = self._fix is not None
        elif progress and known:
            progress.measure(pose.place, pose.heading, odometer)
            if self._mismatch and self._is_hardly_followed():
                self._mismatch.note(pose.place, odometer)
        self.view = progress.view(odometer) if progress else None
        step = max(odometer - self._odometer, 0.0)
        self._odometer = odometer
        self._unplaced = 0.0 if known else self._unplaced + step
        if known:
            self._driven += step
        if self.view is not None:
            self._followed += step

    def _is_hardly_followed(self) -> bool:
        return self._followed <= _HARDLY_FOLLOWED * self._driven

    def _follow_path(self, points: Array, time: float, speed: float, odometer: float) -> Progress:
        update, self._new_pose = self._new_pose, None
        has_news = update is not None or self._path is None
        if self._path is None:
            self._path = Progress(Polyline(np.c_[points, np.zeros(len(points))]), flat=True)
        if update and update.pose:
            arrival = update.after if isfinite(update.after) else time  # Before any speed.
            age = time - (update.time if abs(update.time - arrival) < _LATEST_POSE else arrival)
            x, y, angle = update.pose
            heading = np.array([cos(angle), sin(angle), 0.0])
            self._fix = _Fix(np.array([x, y, 0.0]), heading, odometer - speed * age)
        if has_news and (fix := self._fix):
            self._path.measure(fix.place, fix.heading, fix.odometer)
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
    if not cause and JOIN_DISTANCE < nearest < inf:
        cause = f"the car came no nearer to it than {nearest:,.0f} m"
    return f"the route was never followed: {cause}" if cause else "the route was never followed"
