"""Reads the profile's `plan` from a planner's trajectory, by the times or poses of its points."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from math import cos, sin
from typing import Any

import numpy as np

from speedcast import plans
from speedcast.inputs.profile.sources import PlanSource, Value
from speedcast.inputs.topics.fields import check_field, column, columns, getter, is_array
from speedcast.inputs.topics.frames import FURTHEST_PLACE, Poses, frame_of, point_field, points_of
from speedcast.inputs.topics.refusals import Refusal
from speedcast.samples import Array
from speedcast.signals import Plan, Sample
from speedcast.tracking.leads.path_lane import Pose

_FURTHEST = 10.0  # m from the car. A trajectory that comes no nearer is not this car's.
_LEAD_IN = 30.0  # m before its first point. The car was there at its stamp, if that is an old one.
_SAME_PLACE = 1e-6  # m
_WRONG_WAY = 4.0  # m. A part that runs against the car, as after a U-turn, counts as this far off.


class Plans:
    def __init__(
        self,
        source: PlanSource,
        poses: Poses,
        speed_at: Callable[[float], float | None],
        place: str,
    ) -> None:
        self._source, self._poses, self._speed_at, self._place = source, poses, speed_at, place

    def check(self, example: Any) -> None:
        source, place = self._source, self._place
        items = check_field(example, source.field, "an array", place)
        for item in islice(items if is_array(items) else (), 1):
            check_field(item, source.speed.names[0], "a number", place)
            if source.time:
                check_field(item, source.time.names[0], "a time", place)
            else:
                point_field(item, f"{place}, which has no 'time'")

    def sample(self, time: float, message: Any) -> Sample:
        """A plan that is malformed or absurd goes on to the tracker, which counts it."""
        source = self._source
        if not len(items := getter(source.field)(message)):
            return Sample(time, plan=plans.MALFORMED)
        speeds = _in_si(source.speed, "ego_speed", column(items, source.speed.names[0]))
        if source.time:
            return Sample(time, plan=plans.by_times(_seconds(items, source.time), speeds))
        pose = self._pose(time, frame_of(message) or frame_of(items[0]))
        return Sample(time, plan=_by_poses(points_of(items, self._place), speeds, pose))

    def _pose(self, time: float, frame: str) -> Pose:
        if self._poses.is_on_car(frame):
            return Pose(0.0, 0.0, 0.0)
        if not self._poses.awaits(frame):
            raise self._poses.refusal("the plan is", frame)
        if (pose := self._poses.at(time, self._speed_at(time) or 0.0)) is None:
            raise Refusal("there is no pose of the car at the plan's stamp")
        return pose


def _in_si(value: Value, quantity: str, numbers: Array) -> Array:
    """NaN outside `valid`."""
    return np.array([*map(value.to_si(quantity), numbers.tolist())], float)


def _seconds(items: Any, time: Value) -> Array:
    field = time.names[0]
    if hasattr(getter(field)(items[0]), "nanosec"):
        whole, parts = columns(items, [f"{field}.sec", f"{field}.nanosec"])
        seconds = _in_si(time, "time", whole + parts / 1e9)
    else:
        seconds = _in_si(time, "time", column(items, field))
    if len(seconds) > 1 and not seconds.any():
        raise Refusal(f"'{field}' is 0 in every point; leave out 'time' to go by their poses")
    return seconds


def _by_poses(points: Array, speeds: Array, pose: Pose) -> Plan:
    if len(points) < 2 or not (np.abs(points) < FURTHEST_PLACE).all():
        return plans.MALFORMED
    steps, to_car = np.diff(points, axis=0), (pose.x, pose.y) - points[:-1]
    lengths = np.hypot(*steps.T)
    directions = steps / np.maximum(lengths, _SAME_PLACE)[:, None]
    earliest = np.r_[-_LEAD_IN, np.zeros(len(steps) - 1)]
    along = (to_car * directions).sum(axis=1).clip(earliest, lengths)
    offsets = np.hypot(*(to_car - along[:, None] * directions).T)
    runs_against = steps @ (cos(pose.heading), sin(pose.heading)) < 0.0
    nearest = np.argmin(offsets + _WRONG_WAY * runs_against)
    if offsets[nearest] > _FURTHEST:
        raise Refusal(f"the plan comes no nearer to the car than {offsets[nearest]:.0f} m")
    distances = np.r_[0.0, lengths.cumsum()]
    driven = distances[nearest] + along[nearest]
    return plans.by_distances(distances - driven, speeds)
