"""Object lists in ROS messages: an array, a point cloud, or one object a message."""

from __future__ import annotations

import re
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.objects.object_list import ObjectList
from speedcast.inputs.objects.scans import ScanAssembler
from speedcast.inputs.profile.sources import TrackSource
from speedcast.inputs.topics.fields import check_field, field_names, getter, is_array
from speedcast.signals import Sample
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.objects import Detection

MOST_POINTS = 20_000
"""An imaging radar gives a few thousand points. A lidar's raw cloud is no object list."""

# REP 105's frames that are fixed to the world, and other names in common use for them.
_FIXED_FRAME = re.compile(
    r"(.*[/_])?(map|odom|earth|world|utm|ecef|enu|ned)(_?(frame|combined|enu|ned|\d+))?",
    re.IGNORECASE,
)
_POINT_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"), 1))
"""By the `datatype` of sensor_msgs/PointField."""


def fixed_frame(message: Any) -> str | None:
    """The message's frame, if it is one that does not move with the car."""
    frame: str = getattr(getattr(message, "header", None), "frame_id", "")
    return frame if _FIXED_FRAME.fullmatch(frame) else None


def is_point_cloud(message: Any) -> bool:
    return hasattr(message, "point_step") and hasattr(message, "fields")


def point_fields(cloud: Any) -> list[str]:
    return [field.name for field in cloud.fields if field.datatype in _POINT_TYPES]


def points(cloud: Any, names: Sequence[str]) -> list[dict[str, float]] | None:
    """The named numbers of each point; None if the data is not as the cloud describes it."""
    if not cloud.width * cloud.height:
        return []
    fields = {field.name: field for field in cloud.fields}
    order = ">" if cloud.is_bigendian else "<"
    shape = cloud.height, cloud.width
    strides = cloud.row_step or cloud.width * cloud.point_step, cloud.point_step
    try:
        columns = [
            np.ndarray(shape, order + _POINT_TYPES[f.datatype], cloud.data, f.offset, strides)
            for f in (fields[name] for name in names)
        ]
    except (KeyError, TypeError, ValueError):
        return None
    rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


class TopicObjects:
    """Reads the `tracks` of a profile from messages like `example`."""

    def __init__(
        self, tracks: TrackSource, selector: LeadSelector, example: Any, place: str
    ) -> None:
        self._tracks, self._place = tracks, place
        self._list = ObjectList(tracks, selector)
        self._scans: ScanAssembler[Detection] = ScanAssembler()
        self._is_cloud = not tracks.field and is_point_cloud(example)
        self._detect = self._list.reader(itemgetter if self._is_cloud else getter)
        names = [n for value in tracks.values.values() for n in (value.field, value.only_if)]
        self._names = list(dict.fromkeys(filter(None, (*names, tracks.only_if))))
        self._array = getter(tracks.field) if tracks.field else None
        self._id = getter(tracks.id or "id")
        self.check(example)

    def sample(self, time: float, message: Any) -> Sample | None:
        self._check_frame(message)
        if self._array:
            items = self._array(message)
            if len(items):
                self._check_frame(items[0])
        elif self._is_cloud:
            self._check_cloud(message)
            if (items := points(message, self._names)) is None:
                return None
        else:
            number = self._id(message)
            slot = number if isinstance(number, int | float) else repr(number)  # Such as a UUID.
            scan = self._scans.add(time, slot, self._detect(message))
            return scan and self._list.sample(*scan)
        return self._list.sample(time, [seen for seen in map(self._detect, items) if seen])

    def check(self, message: Any) -> None:
        """Raise a ProfileError that says why, if the profile does not fit this message."""
        tracks, items = self._tracks, [message]
        if self._is_cloud:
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
            for name in self._names:
                check_field(item, name, "a number", self._place)

    def _check_frame(self, message: Any) -> None:
        if frame := fixed_frame(message):
            raise ProfileError(
                f"{self._place}: the objects are in the frame '{frame}', which does not move with "
                "the car; use a topic that has them in the car's or the sensor's frame"
            )

    def _check_cloud(self, cloud: Any) -> None:
        count, known = cloud.width * cloud.height, point_fields(cloud)
        if count > MOST_POINTS:
            raise ProfileError(
                f"{self._place}: a cloud of {count:,} points is no object list (at most "
                f"{MOST_POINTS:,}); use the output of a detector"
            )
        for name in self._names:
            if count and name not in known:
                hint = suggestion(name, known)
                raise ProfileError(f"{self._place}: the points have no field '{name}'; {hint}")
