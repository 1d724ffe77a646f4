"""The ego's pose in a fixed frame, and the paths that are given in that frame or in the car's."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from itertools import islice
from math import atan2, cos, dist, inf, isfinite, remainder, sin, tau
from typing import Any, NamedTuple

import numpy as np

from speedcast.inputs.profile.sources import Geometry
from speedcast.inputs.topics.fields import check_field, columns, getter, is_array
from speedcast.inputs.topics.refusals import Refusal, Refusals
from speedcast.samples import Array, PathUpdate
from speedcast.signals import SIGNALS
from speedcast.tracking.leads.path_lane import PathLane, Pose

HISTORY = 3.0
"""Seconds of poses that are kept, for objects that come late."""
STALE = 0.5
"""Seconds for which a pose is carried on. A speed that is 2 % off then costs 0.3 m at 30 m/s."""
_TURN_SPAN = 0.2  # Seconds over which the heading's change shows through its noise.
_FROZEN_SPEED = 1.0  # Above this many m/s, a position that stays exactly the same is frozen.
_POSE_PERIOD = 0.099  # A path needs the ego's place twice a tick, not at 50 Hz.
FURTHEST_PLACE = 1e8  # m from a frame's origin. UTM and ECEF stay within a tenth of it.
_HOLE_PERIODS = 2.5  # A step of so many periods between poses is a hole, or an odd stamp.
_SHORTEST_HOLE = 0.1  # s. A stamp that is less far ahead does no harm.
_TOP_SPEED = SIGNALS["ego_speed"].limits[1]
_CORRECTION = 5.0  # m by which localisation may move a pose, beyond what the car has driven.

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


class _Reading(NamedTuple):
    time: float
    pose: Pose
    frame: str

    def leads_to(self, later: _Reading, longest_step: float) -> bool:
        step = later.time - self.time
        is_near = dist(self.pose[:2], later.pose[:2]) <= _TOP_SPEED * step + _CORRECTION
        return 0 < step <= longest_step and is_near and self.frame == later.frame


class Poses:
    """The last few seconds of the profile's `pose`. Without one, only the car's frame is known.

    One pose that jumps in time, place or frame is dropped, unless the next follows on from it.
    """

    def __init__(self, source: Geometry | None, place: str, refusals: Refusals) -> None:
        self.source, self._place, self._refusals = source, place, refusals
        self.frame: str | None = None
        """The fixed frame, once a pose has named it."""
        self.times: deque[float] = deque()
        self._poses: deque[Pose] = deque()
        self._car_frame = ""
        self._get = getter(_POSES[0])
        self._last: _Reading | None = None
        self._odd: _Reading | None = None
        self._period = 0.0

    def bind(self, example: Any) -> None:
        given = self.source and self.source.field
        usual = [f"{field}.orientation.w" for field in ([given] if given else _POSES)]
        field = _first_fit(example, usual, self._place).removesuffix(".orientation.w")
        check_field(example, f"{field}.position.x", "a number", self._place)
        self._get = getter(field)

    def add(self, time: float, message: Any, speed: float) -> bool:
        """Whether the pose was believed. Raises a `Refusal` if it is none at all."""
        new, last, odd = self._read(time, message), self._last, self._odd
        if last and time == last.time:
            return False
        self._odd = None
        longest_step = max(_HOLE_PERIODS * self._period, _SHORTEST_HOLE)
        is_usual = not last or last.leads_to(new, longest_step)
        if not is_usual and odd and odd.leads_to(new, HISTORY):
            if last and not last.leads_to(odd, inf):
                self.times.clear()
                self._poses.clear()
            self._append(odd, speed)
        else:
            if odd:
                cause = f"the pose stamped {odd.time:.3f} in the frame '{odd.frame}' is out of line"
                self._refusals.note(["pose"], Refusal(f"{cause} with those before and after it"))
            if not is_usual:
                self._odd = new
                return False
        if new.frame != self.frame:
            self.frame = new.frame
            self._car_frame = getattr(message, "child_frame_id", "").lstrip("/")
        return self._append(new, speed)

    def _read(self, time: float, message: Any) -> _Reading:
        pose, frame = self._get(message), frame_of(message)
        position, yaw = pose.position, heading(pose.orientation)
        x, y = position.x, position.y
        if yaw is None or not (frame or x or y or yaw or self.frame == ""):
            raise Refusal("the pose is blank")
        if not (abs(x) < FURTHEST_PLACE and abs(y) < FURTHEST_PLACE and isfinite(yaw + time)):
            raise Refusal(f"the pose at {x:g}, {y:g} with the heading {yaw:g} is no place on Earth")
        return _Reading(time, Pose(x, y, yaw), frame)

    def _append(self, new: _Reading, speed: float) -> bool:
        times, poses = self.times, self._poses
        # Until a second pose shows the period, it may be the longest that is of use.
        self._period, self._last = new.time - self._last.time if self._last else STALE, new
        if times and abs(speed) > _FROZEN_SPEED and poses[-1][:2] == new.pose[:2]:
            return False
        times.append(new.time)
        poses.append(new.pose)
        while times[0] < new.time - HISTORY:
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

    def refusal(self, what: str, frame: str) -> Refusal:
        cure = "give the profile a 'pose' in that frame, or use a topic in the car's frame"
        if self.frame is not None:
            cure = f"it must be the car's frame, or '{self.frame}' as 'pose' is"
        return Refusal(f"{what} in the frame '{frame}', which does not move with the car; {cure}")


# Where messages hold a pose, and where a path's elements hold a point.
_POSES = ("pose.pose", "pose")
POINT_FIELDS = (
    "pose.position.x",
    "position.x",
    "point.pose.position.x",
    "pose.pose.position.x",
    "transforms[0].translation.x",
    "x",
)


def point_field(item: Any, place: str) -> str:
    """The field with the x of a path's element."""
    return _first_fit(item, POINT_FIELDS, place)


def points_of(items: Any, place: str) -> Array:
    """A row of x and y for each of a path's elements, of which there must be one."""
    field = point_field(items[0], place)
    return np.column_stack(columns(items, [field, field[:-1] + "y"]))


class _Path(NamedTuple):
    time: float
    frame: str
    points: Array


class Paths:
    """Turns the profile's `route`, and the poses along it, into updates for a `Forecaster`."""

    def __init__(
        self, source: Geometry, poses: Poses, lane: PathLane, place: str, refusals: Refusals
    ) -> None:
        self._lane, self._refusals = lane, refusals
        self._field, self._poses, self._place = source.field or "poses", poses, place
        self._path: _Path | None = None
        self._misplaced: _Path | None = None
        """Not in the pose's frame. The pose may be the odd one, and a latched path comes once."""
        self._is_told = False
        self._posed_at = -inf

    def check(self, example: Any) -> None:
        if is_array(items := check_field(example, self._field, "an array", self._place)):
            for item in islice(items, 1):
                point_field(item, self._place)

    def on_path(self, after: float, time: float, message: Any) -> PathUpdate | None:
        """A path that is refused leaves the last one in place."""
        items = check_field(message, self._field, "an array", self._place)
        if not is_array(items) or not len(items):
            self._path = self._misplaced = None
            self._lane.add(time, none := np.empty((0, 2)))
            return PathUpdate(after, time, none)
        path = _Path(time, frame_of(message) or frame_of(items[0]), points_of(items, self._place))
        if not (np.abs(path.points) < FURTHEST_PLACE).all(axis=1).any():
            raise Refusal("none of the path's points is a place on Earth")
        if self._poses.is_on_car(path.frame):
            self._path = self._misplaced = None
            return PathUpdate(after, time, path.points, (0.0, 0.0, 0.0))
        if not self._poses.awaits(path.frame):
            self._misplaced = path
            raise self._poses.refusal("the path is", path.frame)
        self._follow(path)
        return self.on_pose(after)

    def on_pose(self, after: float) -> PathUpdate | None:
        """A path in the fixed frame waits for the first pose, as a latched one must."""
        poses = self._poses
        if self._misplaced and self._misplaced.frame == poses.frame:
            self._follow(self._misplaced)
            self._refusals.note_use(["route"])
        if (path := self._path) is None:
            return None
        if not poses.awaits(path.frame):
            self._refusals.note(["route"], poses.refusal("the path is", path.frame))
            self._path, self._misplaced = None, path
            return None
        if not poses.times or (
            self._is_told and 0 <= poses.times[-1] - self._posed_at < _POSE_PERIOD
        ):
            return None
        points = None if self._is_told else path.points
        self._is_told, self._posed_at = True, poses.times[-1]
        return PathUpdate(after, self._posed_at, points, poses.at(self._posed_at, 0.0))

    def _follow(self, path: _Path) -> None:
        last = self._path
        if not (last and last.frame == path.frame and np.array_equal(last.points, path.points)):
            self._is_told = False
        self._lane.add(path.time, path.points)
        self._path, self._misplaced = path, None
