"""Finds a planner's trajectory among a bag's topics, drafts it, and tries a recording's plans."""

from __future__ import annotations

from math import isnan, nan
from typing import Any

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.topics.fields import MISFITS, field_names, getter, is_array, numbers_in
from speedcast.inputs.topics.fields import seconds as seconds_of
from speedcast.inputs.topics.frames import POINT_FIELDS
from speedcast.inputs.topics.objects import fixed_frame
from speedcast.inspection.evidence import Motion
from speedcast.inspection.names import PLANS, words
from speedcast.inspection.survey import Keys, PlanCandidate, Series, Stream, Survey
from speedcast.limits import EARLIEST_STAMP
from speedcast.samples import Array
from speedcast.signals import PLAN, PLAN_HOLD, PLAN_TOPIC, SIGNALS, Plan

_SPEEDS = ("velocities[0]", "velocities[0].linear.x")  # Those of trajectory_msgs.
_SPEED_WORDS = {"speed", "velocity", "vel", "v", "vx"}
_NOT_FORWARD = {"lateral", "angular", "y", "z", "limit", "max", "min"}
_TIMES = ("time_from_start", "relative_time", "time", "t")
# What a controller, or speedcast itself, expects of the car is no plan.
_NOT_PLANNED = {"forecast", "speedcast", "predicted", "prediction", "scenarios", "debug"}
_USUAL_TOPICS = (PLAN_TOPIC.topic, "/planning/trajectory", "/planning/scenario_planning/trajectory")
_USUAL_OFFSET = 1.0  # m/s between a plan's start and the measured speed, and then...
_USUAL_SHARE = 0.2  # ...this share of the speed. Beyond, it is in another unit or not this car's.
_FEW = 0.1  # Share of the plans that may be unusable without a finding.
_SLOWEST, _FASTEST = SIGNALS["ego_speed"].limits


def find_plan(topic: str, message: Any) -> PlanCandidate | None:
    """An array of points with speeds, on a topic or in a type that speaks of a plan."""
    named = words(f"{topic} {type(message).__name__}")
    if named & _NOT_PLANNED or not named & {*PLANS, "planning"} or "objects" in named:
        return None
    for field in field_names(message):
        if not (is_array(items := getattr(message, field)) and len(items) > 1):
            continue
        speeds = [name for name, _ in numbers_in(items[0]) if _is_speed(name)]
        if speed := _first_number(items[0], (*_SPEEDS, *speeds)):
            return PlanCandidate(
                {"topic": topic, "field": field, "speed": {"field": speed}},
                time=next((name for name in _TIMES if hasattr(items[0], name)), None),
                has_points=bool(_first_number(items[0], POINT_FIELDS)),
                frame=fixed_frame(message) or fixed_frame(items[0]),
            )
    return None


def _is_speed(field: str) -> bool:
    return bool(words(field) & _SPEED_WORDS) and not words(field) & _NOT_FORWARD


def _first_number(item: Any, fields: tuple[str, ...]) -> str | None:
    for field in fields:
        try:
            float(getter(field)(item))
        except (*MISFITS, LookupError):
            continue
        return field
    return None


def follow_plan(candidate: PlanCandidate, time: float, message: Any) -> None:
    if len(items := getattr(message, candidate.keys["field"])) < 2:
        return
    if _first_number(items[0], (field := candidate.keys["speed"]["field"],)):
        candidate.starts.add(time, float(getter(field)(items[0])))
    if candidate.time:
        first, last = (seconds_of(getattr(items[k], candidate.time)) for k in (0, len(items) - 1))
        candidate.timed += 1 if last > first else -1


def choose_plan(survey: Survey, motion: Motion, doubts: dict[str, str]) -> dict[str, Keys]:
    """The keys for `plan`, and for the `pose` that one without times needs."""

    def rank(candidate: PlanCandidate) -> tuple[bool, int]:
        """A planner's last stage has the shortest name."""
        return candidate.keys["topic"] not in _USUAL_TOPICS, len(candidate.keys["topic"])

    for candidate in sorted(survey.plans, key=rank):
        keys, topic = candidate.keys, candidate.keys["topic"]
        if topic not in _USUAL_TOPICS and _starts_elsewhere(candidate.starts, *motion):
            doubts[topic] = "does not start near the car's speed"
        elif candidate.timed > 0:
            return {PLAN: keys | {"time": {"field": candidate.time}}}
        elif not candidate.has_points:
            doubts[topic] = "has neither times nor places for its speeds"
        elif not candidate.frame:
            return {PLAN: keys}
        elif pose := survey.poses.get(candidate.frame):
            return {PLAN: keys, "pose": pose}
        else:
            doubts[topic] = f"has no times, and no Odometry is in its frame '{candidate.frame}'"
    return {}


def _starts_elsewhere(starts: Series, times: Array, speeds: Array) -> bool:
    """Whether most plans of a moving car start far from its speed."""
    if not len(starts.values) or not len(times):
        return False
    measured = np.interp(starts.points[0], times, speeds, nan, nan)
    moving = measured > _USUAL_OFFSET
    is_far = np.abs(starts.values - measured) > _USUAL_OFFSET + _USUAL_SHARE * measured
    return bool(2 * is_far[moving].sum() > moving.sum())


class PlanTrial:
    """The plans of a recording, as a profile reads them."""

    def __init__(self) -> None:
        self.stream = Stream(PLAN, "m/s")
        self._starts = Series()
        self._unusable = self._mistimed = 0

    def add(self, time: float, plan: Plan, age: float) -> None:
        """`age` is how far its stamp is behind that of the newest speed."""
        speeds = [speed for speed in plan if not isnan(speed)] or [nan]
        self.stream.add(time, speeds[0], age)
        if all(map(isnan, plan[1:])) or not _SLOWEST <= min(speeds) <= max(speeds) <= _FASTEST:
            self._unusable += 1
        else:
            self._starts.add(time, speeds[0])
        if age > PLAN_HOLD or age < -EARLIEST_STAMP - PLAN_HOLD:
            self._mistimed += 1

    def findings(self, speeds: Series) -> list[Finding]:
        count, texts = self.stream.count, {}
        if self._unusable > _FEW * count:
            texts["malformed"] = f"is malformed or absurd {self._unusable} times in {count}"
        if self._mistimed > _FEW * count:
            texts["stamp"] = (
                f"is stamped too far from the speed to be used, {self._mistimed} times in {count}: "
                "if it has another clock, give it 'stamp: receive_time'"
            )
        if _starts_elsewhere(self._starts, *speeds.points):
            texts["unit"] = "mostly starts far from the car's speed: check its source and its unit"
        return [Finding(PLAN, kind, f"{PLAN} {text}") for kind, text in texts.items()]
