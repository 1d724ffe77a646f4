"""The ego's pose in a fixed frame, and the paths that are given in that frame or in the car's."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from math import atan2, cos, inf, isfinite, remainder, sin, tau
from typing import Any

import numpy as np

from speedcast.errors import ProfileError
from speedcast.inputs.objects.object_list import Pose
from speedcast.inputs.profile.sources import Geometry
from speedcast.inputs.topics.fields import Getter, check_field, getter, is_array
from speedcast.samples import Array, PathUpdate

HISTORY = 3.0
"""Seconds of poses that are kept, for objects that come late."""
STALE = 0.5
"""Seconds for which a pose is carried on. A speed that is 2 % off then costs 0.3 m at 30 m/s."""
_TURN_SPAN = 0.2  # Seconds over which the heading's change shows through its noise.
_MOVING = 1.0  # Above this many m/s, a position that stays exactly the same is frozen.
_POSE_PERIOD = 0.099  # A path needs the ego's place twice a tick, not at 50 Hz.

# REP 105's frames that are fixed to the world or to the car, and other names in common use.
FIXED_FRAME = re.compile(
    r"(.*[/_])?(map|odom|earth|world|utm|ecef|enu|ned)(_?(frame|combined|enu|ned|\d+))?", re.I
)
CAR_FRAME = re.compile(r"(.*[/_])?(base|body|car|chassis|ego|vehicle)(_?(link|footprint))?", re.I)


def frame_of(message: Any) -> str:
    frame: str = getattr(getattr(message, "header", None), "frame_id", "")
    return frame.lstrip("/")


def heading(turn: Any) -> float | None:
    """The yaw of a quaternion, or None if it is unset. A number is taken as it is."""
    if not hasattr(turn, "w"):
        return float(turn)
    x, y, z, w = turn.x, turn.y, turn.z, turn.w
    return atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if x or y or z or w else None


def _first_fit(message: Any, fields: Sequence[str], place: str) -> str:
    """The first of some usual fields that is a number. If none is, the first is refused."""
    for field in fields[1:]:
        try:
            float(getter(field)(message))
        except (AttributeError, LookupError, TypeError):
            continue
        return field
    check_field(message, fields[0], "a number", place)
    return fields[0]


class Poses:
    """The last few seconds of the profile's `pose`. Without one, only the car's frame is known."""

    def __init__(self, source: Geometry | None, place: str) -> None:
        self.source, self._place = source, place
        self.frame: str | None = None
        """The fixed frame, once a pose has named it."""
        self.times: deque[float] = deque()
        self._poses: deque[Pose] = deque()
        self._car_frame = ""
        self._get: Getter | None = None

    def add(self, time: float, message: Any, speed: float) -> bool:
        """Whether the pose was believed."""
        if not self._get:
            given = self.source and self.source.field
            usual = [f"{field}.orientation.w" for field in ([given] if given else _POSES)]
            field = _first_fit(message, usual, self._place)
            self._get = getter(field.removesuffix(".orientation.w"))
        times, poses, frame = self.times, self._poses, frame_of(message)
        if frame != self.frame or (times and time < times[-1] - HISTORY):
            self.frame, self._car_frame = frame, getattr(message, "child_frame_id", "").lstrip("/")
            times.clear()
            poses.clear()
        pose = self._get(message)
        x, y, yaw = pose.position.x, pose.position.y, heading(pose.orientation)
        if yaw is None or not isfinite(x + y + yaw + time):
            return False
        if times and (time <= times[-1] or (abs(speed) > _MOVING and poses[-1][:2] == (x, y))):
            return False
        times.append(time)
        poses.append(Pose(x, y, yaw))
        while times[0] < time - HISTORY:
            times.popleft()
            poses.popleft()
        return True

    def at(self, time: float, speed: float) -> Pose | None:
        """The pose at a time, or None if there is none near enough to it."""
        times, poses = self.times, self._poses
        after = bisect_left(times, time)
        if after < len(times) and times[after] == time:
            return poses[after]
        if not after or time - times[after - 1] > STALE:
            return None
        (x, y, yaw), since = poses[after - 1], time - times[after - 1]
        if after < len(times):
            share, to = since / (times[after] - times[after - 1]), poses[after]
            turned = share * remainder(to.heading - yaw, tau)
            return Pose(x + share * (to.x - x), y + share * (to.y - y), yaw + turned)
        earlier = max(bisect_left(times, times[-1] - _TURN_SPAN) - 1, 0)
        span = max(times[-1] - times[earlier], _TURN_SPAN)
        turned = remainder(yaw - poses[earlier].heading, tau) * since / span
        course, driven = yaw + turned / 2, speed * since
        return Pose(x + driven * cos(course), y + driven * sin(course), yaw + turned)

    def is_on_car(self, frame: str) -> bool:
        return frame != self.frame and (
            frame in ("", self._car_frame) or bool(CAR_FRAME.fullmatch(frame))
        )

    def awaits(self, frame: str) -> bool:
        """Whether this frame is that of the pose, or may yet turn out to be."""
        if self.frame is not None or not self.source:
            return frame == self.frame
        return bool(FIXED_FRAME.fullmatch(frame)) or not (
            self.source.optional or self.is_on_car(frame)
        )

    def refusal(self, what: str, frame: str, place: str) -> ProfileError:
        cure = "give the profile a 'pose' in that frame, or use a topic in the car's frame"
        if self.frame is not None:
            cure = f"it must be the car's frame, or '{self.frame}' as 'pose' is"
        return ProfileError(
            f"{place}: {what} in the frame '{frame}', which does not move with the car; {cure}"
        )


# Where messages hold a pose, and where a path's elements hold a point.
_POSES = ("pose.pose", "pose")
_POINTS = ("pose.position.x", "position.x", "point.pose.position.x", "pose.pose.position.x", "x")


class Paths:
    """Turns the profile's `route`, and the poses along it, into updates for a `Forecaster`."""

    def __init__(self, source: Geometry, poses: Poses, place: str) -> None:
        self._field, self._poses, self._place = source.field or "poses", poses, place
        self._frame: str | None = None
        self._points: Array | None = None
        self._is_told = False
        self._posed_at = -inf

    def on_path(self, after: float, time: float, message: Any) -> PathUpdate | None:
        items = check_field(message, self._field, "an array", self._place)
        if not is_array(items) or not len(items):
            self._frame = self._points = None
            return PathUpdate(after, time, np.empty((0, 2)))
        field = _first_fit(items[0], _POINTS, self._place)
        x: Callable[[Any], float] = getter(field)
        y: Callable[[Any], float] = getter(field[:-1] + "y")
        points = np.array([(x(item), y(item)) for item in items], dtype=float)
        frame = frame_of(message) or frame_of(items[0])
        if self._poses.is_on_car(frame):
            self._frame = self._points = None
            return PathUpdate(after, time, points, (0.0, 0.0, 0.0))
        if frame != self._frame or self._points is None or not np.array_equal(points, self._points):
            self._frame, self._points, self._is_told = frame, points, False
        return self.on_pose(after)

    def on_pose(self, after: float) -> PathUpdate | None:
        """A path in the fixed frame waits for the first pose, as a latched one must."""
        poses = self._poses
        if self._frame is None:
            return None
        if not poses.awaits(self._frame):
            raise poses.refusal("the path is", self._frame, self._place)
        if not poses.times or (
            self._is_told and 0 <= poses.times[-1] - self._posed_at < _POSE_PERIOD
        ):
            return None
        points = None if self._is_told else self._points
        self._is_told, self._posed_at = True, poses.times[-1]
        return PathUpdate(after, self._posed_at, points, poses.at(self._posed_at, 0.0))
