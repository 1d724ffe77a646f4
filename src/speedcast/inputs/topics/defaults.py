"""A sample as messages on the default topics, for the bag writer and the player alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import copysign, inf, isnan
from typing import Any

from speedcast.signals import DEFAULT_TOPICS, Plan, Sample

TYPES = {default.topic: default.type for default in DEFAULT_TOPICS.values()}
"""By topic, in the order to publish."""

_FIELDS = {
    topic: {name: d.field for name, d in DEFAULT_TOPICS.items() if d.topic == topic}
    for topic in TYPES
}
_FRAME = "base_link"
_MAX_RANGE = 1000.0
_HAS_FIX = 0
_LARGEST_FLOAT32 = 3e38


def contents(sample: Sample) -> Iterator[tuple[str, dict[str, float]]]:
    """Each topic for which the sample has every signal, with the values by field."""
    for topic, fields in _FIELDS.items():
        values = {field: getattr(sample, name) for name, field in fields.items()}
        if None not in values.values():
            yield topic, values


def fill_plan(
    message: Any, plan: Plan, sec: int, nanosec: int, new_point: Callable[[float], Any]
) -> None:
    """Write a plan into a JointTrajectory. `new_point` makes one of its points from a speed."""
    fill(message, {}, sec, nanosec)
    points = {second: new_point(speed) for second, speed in enumerate(plan) if not isnan(speed)}
    for second, point in points.items():
        point.time_from_start.sec = second
    message.joint_names, message.points = ["ego"], list(points.values())


def fill(message: Any, values: dict[str, float], sec: int, nanosec: int) -> None:
    """Write values and stamp into an rclpy or rosbags message."""
    if header := getattr(message, "header", None):
        header.frame_id, header.stamp.sec, header.stamp.nanosec = _FRAME, sec, nanosec
    for field, value in values.items():
        if field == "range":
            message.max_range = _MAX_RANGE
            value = copysign(inf, value) if abs(value) > _LARGEST_FLOAT32 else value
        elif field == "latitude":
            message.status.status = _HAS_FIX
        *parents, name = field.split(".")
        part = message
        for parent in parents:
            part = getattr(part, parent)
        setattr(part, name, float(value))
