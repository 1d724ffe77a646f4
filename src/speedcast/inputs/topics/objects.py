"""Object lists in ROS messages: an array, a point cloud, or one object a message."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.objects.columns import Columns, as_columns
from speedcast.inputs.objects.object_list import ObjectList
from speedcast.inputs.objects.scans import ScanAssembler
from speedcast.inputs.profile.sources import Condition, TrackSource, Value
from speedcast.inputs.topics.cdr import Elements
from speedcast.inputs.topics.fields import check_field, columns, field_names, getter, is_array
from speedcast.inputs.topics.frames import FIXED_FRAME, Poses, frame_of
from speedcast.inputs.topics.refusals import Refusal
from speedcast.signals import Sample
from speedcast.tracking.leads.lead_selection import LeadSelector

MOST_POINTS = 20_000
"""An imaging radar gives a few thousand points. A lidar's raw cloud is no object list."""
POSE_PATIENCE = 1.0
"""Seconds of scans with no pose that make a fault. The first objects are older than any pose."""

_SENSOR_FRAME = re.compile("radar|lidar|laser|camera|sensor")
_POINT_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1))
"""By the `datatype` of sensor_msgs/PointField."""

PointFields = dict[str, tuple[str, int]]
"""The NumPy type and the offset of each number of a cloud's points."""


def fixed_frame(message: Any) -> str | None:
    """The message's frame, if it is one that does not move with the car."""
    frame = frame_of(message)
    return frame if FIXED_FRAME.fullmatch(frame) else None


def is_point_cloud(message: Any) -> bool:
    return hasattr(message, "point_step") and hasattr(message, "fields")


def point_fields(cloud: Any) -> list[str]:
    return list(_described_fields(cloud))


def _described_fields(cloud: Any) -> PointFields:
    fields = (field for field in cloud.fields if field.datatype in _POINT_TYPES)
    return {field.name: (_POINT_TYPES[field.datatype], field.offset) for field in fields}


def _point_columns(cloud: Any, fields: PointFields, names: Sequence[str]) -> Columns | None:
    """The named numbers of the points; None if the data is not as the cloud describes it."""
    shape, step, data = (cloud.height, cloud.width), cloud.point_step, cloud.data
    if not all(shape):
        return as_columns(names, [])
    order = ">" if cloud.is_bigendian else "<"
    strides = cloud.row_step or cloud.width * step, step
    found = {}
    try:
        for name in names:
            kind, offset = fields[name]
            found[name] = np.ndarray(shape, order + kind, data, offset, strides).ravel()
    except (KeyError, TypeError, ValueError):
        return None
    return found


def points(cloud: Any, names: Sequence[str]) -> list[dict[str, float]] | None:
    """The same, point by point."""
    if (found := _point_columns(cloud, _described_fields(cloud), names)) is None:
        return None
    rows = zip(*(column.tolist() for column in found.values()), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _yaws(items: Any, field: str) -> NDArray[Any]:
    """Of a quaternion, NaN where it is unset. A number is taken as it is."""
    try:
        x, y, z, w = columns(items, [f"{field}.{part}" for part in "xyzw"])
    except AttributeError:
        return columns(items, [field])[0]
    with np.errstate(all="ignore"):
        sine, cosine = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
        return np.where((sine != 0) | (cosine != 0), np.arctan2(sine, cosine), nan)


class TopicObjects:
    """Reads the `tracks` of a profile from messages like `example`."""

    def __init__(
        self, tracks: TrackSource, selector: LeadSelector, poses: Poses, example: Any, place: str
    ) -> None:
        self._tracks, self._selector, self._poses, self._place = tracks, selector, poses, place
        self._unplaced_since = inf
        self._orientation = tracks.orientation.field if tracks.orientation else None
        self._tested = {condition.name for condition in tracks.conditions}
        parts: list[Value | Condition] = [*tracks.values.values(), *tracks.conditions]
        required = {part.field for part in parts if not getattr(part, "optional", False)}
        self._optional = {part.field for part in parts} - required
        self._list = ObjectList(tracks, selector)
        self._scans: ScanAssembler[list[Any]] = ScanAssembler()
        self._is_cloud = not tracks.field and is_point_cloud(example)
        self._point_fields: PointFields = {}
        self._sent_fields: bytes | None = None
        """The bytes that `_point_fields` were read from. They seldom change."""
        self._names = self._list.names
        self._plain = [n for n in self._names if n != self._orientation and n not in self._optional]
        self._array = getter(tracks.field) if tracks.field else None
        self._id = getter(tracks.id or "id")
        self.is_whole = self._is_cloud or bool(self._array)
        """Whether each message is a whole scan."""
        self.check(example)

    def sample(self, time: float, message: Any) -> Sample | None:
        items: Any = self._array(message) if self._array else ()
        frame = (frame_of(items[0]) if len(items) else "") or frame_of(message)
        if not self._place_ego(time, frame):
            return None
        is_known = self._list.pose or _SENSOR_FRAME.search(frame.lower())
        doubted = None if is_known or (frame and self._poses.is_on_car(frame)) else frame
        if self._is_cloud:
            return self._list.sample(time, self._cloud_columns(message), doubted)
        if self._array:
            return self._list.sample(time, self._columns(items), doubted)
        number = self._id(message)
        slot = number if isinstance(number, int | float) else repr(number)  # Such as a UUID.
        row = [column.item(0) for column in self._columns([message]).values()]
        if not (scan := self._scans.add(time, slot, row)):
            return None
        time, rows = scan
        return self._list.sample(time, as_columns(self._names, rows), doubted)

    def check(self, message: Any) -> None:
        """Raise a ProfileError that says why, if the profile does not fit this message."""
        tracks, items = self._tracks, [message]
        if self._is_cloud:
            self._check_conditions(dict.fromkeys(self._tested, 0.0))
            return
        if tracks.field:
            array = check_field(message, tracks.field, "an array", self._place)
            items = [] if array is None else array
        elif tracks.id:
            check_field(message, tracks.id, "an identifier", self._place)
        elif "id" not in field_names(message):
            arrays = [name for name in field_names(message) if is_array(getattr(message, name))]
            example = f", as in 'field: {arrays[0]}'" if arrays else ""
            raise ProfileError(
                f"{self._place}: give the array of objects as 'field'{example}; or, if a message "
                "is one object, the field that numbers it as 'id'"
            )
        for item in items:
            values = {}
            for name in (name for name in self._names if name not in self._optional):
                wanted = "an orientation" if name == self._orientation else "a number"
                wanted = "a class" if name in self._tested else wanted
                values[name] = check_field(item, name, wanted, self._place)
            self._check_conditions(values)

    def _check_conditions(self, values: dict[str, Any]) -> None:
        for condition in self._tracks.conditions:
            value = values.get(condition.name)
            if value is not None and (misfit := condition.misfit(isinstance(value, str))):
                raise ProfileError(f"{self._place}: {misfit}")

    def _columns(self, items: Any) -> Columns:
        """In the order of `names`."""
        if not len(items):
            return as_columns(self._names, [])
        found = dict(zip(self._plain, columns(items, self._plain), strict=True))
        if len(found) == len(self._names):
            return found
        return {n: found[n] if n in found else self._detail(items, n) for n in self._names}

    def _detail(self, items: Any, name: str) -> NDArray[Any]:
        try:
            return _yaws(items, name) if name == self._orientation else columns(items, [name])[0]
        except AttributeError:
            if name not in self._optional:
                raise
            return np.full(len(items), nan)

    def _place_ego(self, time: float, frame: str) -> bool:
        """Find the ego in the objects' frame. Where it cannot be, not even an empty scan counts."""
        poses = self._poses
        pose = poses.at(time, self._selector.speed_at(time) or 0.0) if poses.source else None
        self._list.ego_pose = pose
        if not (poses.source and poses.awaits(frame)):
            if FIXED_FRAME.fullmatch(frame):
                raise poses.refusal("the objects are", frame)
            self._list.pose, self._unplaced_since = None, inf
            self._selector.findings.clear("tracks", "pose")
            return True
        self._list.pose = pose
        self._unplaced_since = inf if pose else min(self._unplaced_since, time)
        self._list.report(
            "pose",
            f"the pose on {poses.source.topic} is missing or stale, so the objects in the frame "
            f"'{frame}' cannot be used",
            time - self._unplaced_since >= POSE_PATIENCE,
        )
        return pose is not None

    def _cloud_columns(self, cloud: Any) -> Columns:
        count, fields = cloud.width * cloud.height, cloud.fields
        sent = fields.tobytes() if isinstance(fields, Elements) else None
        if sent is None or sent != self._sent_fields:
            self._sent_fields, self._point_fields = sent, _described_fields(cloud)
        known = self._point_fields
        if count > MOST_POINTS:
            raise Refusal(
                f"a cloud of {count:,} points is no object list (at most {MOST_POINTS:,}); use the "
                "output of a detector"
            )
        absent = [name for name in self._names if name not in known]
        for name in absent:
            if (count or known) and name not in self._optional:
                raise Refusal(f"the points have no field '{name}'; {suggestion(name, known)}")
        found = _point_columns(cloud, known, [name for name in self._names if name in known])
        if found is None:
            raise Refusal("the cloud's data is shorter than its size says")
        return {**found, **{name: np.full(count, nan) for name in absent}} if absent else found
