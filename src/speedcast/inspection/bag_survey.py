"""Surveys a bag."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from speedcast.errors import DriveError
from speedcast.inputs.objects.scans import ScanAssembler
from speedcast.inputs.topics.fields import Getter, field_names, getter, is_array, numbers_in
from speedcast.inputs.topics.mapper import FRAME_TYPES
from speedcast.inputs.topics.objects import (
    MOST_POINTS,
    fixed_frame,
    is_point_cloud,
    point_fields,
    points,
)
from speedcast.inspection import names
from speedcast.inspection.object_choice import AUTOWARE_FLAG, known_keys
from speedcast.inspection.plan_choice import find_plan, follow_plan
from speedcast.inspection.standing_objects import trait_of
from speedcast.inspection.survey import (
    OTHERS_STEP,
    SERIES_STEP,
    Candidate,
    Keys,
    ObjectCandidate,
    PlanCandidate,
    Stream,
    Survey,
)
from speedcast.recordings.bags.reader import Bag
from speedcast.recordings.bags.records import ROS_ENCODINGS

if TYPE_CHECKING:
    from speedcast.inspection.can_survey import FrameSurvey

_LARGEST = 2**20
"""Larger messages are images and lidar clouds."""
_IDLE_STEP = 2.0
"""A topic that has shown no number is looked at only once in so many seconds."""


def survey_bag(path: Path, msg_files: Sequence[Path], dbc_files: Sequence[Path]) -> Survey:
    survey = Survey("topic")
    bag = Bag(path, msg_files)
    streams: dict[str, Stream] = {}
    topics: dict[str, _TopicSurvey] = {}
    undefined: set[str] = set()
    frames: FrameSurvey | None = None
    foreign: dict[str, DriveError] = {}
    for channel, nanoseconds, data in bag.records():
        name, time = channel.topic, nanoseconds / 1e9
        if name not in topics:
            streams[name], topics[name] = Stream(name, channel.type), _TopicSurvey(name, survey)
        streams[name].add(time)
        is_frame = channel.type in FRAME_TYPES
        due = (dbc_files or not frames) if is_frame else topics[name].is_due(time)
        if not due or len(data) > _LARGEST or channel.type in undefined:
            continue
        try:
            message = bag.decode(channel, data)
        except DriveError as error:
            undefined.add(channel.type)
            if channel.encoding not in ROS_ENCODINGS:
                foreign[channel.type] = error
            continue
        if message is not None and is_frame:
            from speedcast.inspection.can_survey import FrameSurvey  # Needs the `can` extra.

            frames = frames or FrameSurvey(dbc_files)
            frames.add_message(name, time, message)
        elif message is not None:
            topics[name].add(time, message)

    for channel in bag.counts:
        streams.setdefault(channel.topic, Stream(channel.topic, channel.type))
    survey.streams = [streams[topic] for topic in sorted(streams)]
    if foreign and all(channel.encoding not in ROS_ENCODINGS for channel in bag.counts):
        raise next(iter(foreign.values()))
    survey.notes += [f"{error}." for error in foreign.values()]
    if undefined := undefined - foreign.keys():
        survey.notes.append(f"Give .msg files with --msg to read {', '.join(sorted(undefined))}.")
    if frames:
        frames.finish(survey, on_topics=True)
    return survey


class _TopicSurvey:
    """Adds a topic's candidates to the survey, and follows their values."""

    def __init__(self, topic: str, survey: Survey) -> None:
        self._topic, self._survey = topic, survey
        self._time = -inf
        self._step = _IDLE_STEP
        self._numbers: list[tuple[Getter, Candidate]] = []
        self._objects: ObjectCandidate | None = None
        self._plan: PlanCandidate | None = None
        self._getters: dict[str, Getter] = {}
        self._scans: ScanAssembler[dict[str, float]] = ScanAssembler()

    def is_due(self, time: float) -> bool:
        return bool(self._objects) or abs(time - self._time) >= self._step

    def add(self, time: float, message: Any) -> None:
        if not self._plan and (plan := find_plan(self._topic, message)):
            self._plan = plan
            self._survey.plans.append(plan)
        if not (self._objects or self._plan):
            self._find_objects(message)
        if self._time == -inf and not (self._objects and "id" in self._objects.keys):
            self._find_numbers(message)
            if hasattr(message, "child_frame_id") and hasattr(message, "pose"):  # An Odometry.
                self._survey.poses.setdefault(fixed_frame(message) or "", {"topic": self._topic})
        self._time = time
        with suppress(AttributeError, TypeError):  # The topic has changed its type.
            for get, candidate in self._numbers:
                candidate.series.add(time, float(get(message)))
            if self._plan:
                follow_plan(self._plan, time, message)
            if self._objects:
                self._add_objects(self._objects, time, message)

    def _find_numbers(self, message: Any) -> None:
        for field, _ in numbers_in(message):
            label = f"{self._topic} {field}"
            # A field that says what it is needs no help from the topic's name.
            own = names.hint("latitude", field) or names.hint("longitude", field)
            name = field if own is names.Hint.EXACT else label
            candidate = Candidate(label, {"topic": self._topic, "field": field}, name=name)
            self._numbers.append((getter(field), candidate))
            if names.is_of_interest(name):
                candidate.maybe = "ego_speed" * names.is_enclosed_speed(self._topic, field)
                self._survey.candidates.append(candidate)
                self._step = 0.9 * SERIES_STEP
            else:
                self._survey.others.append(candidate)
                self._step = min(self._step, OTHERS_STEP)

    def _find_objects(self, message: Any) -> None:
        if is_point_cloud(message):
            self._consider({}, point_fields(message), message)
            return
        for name in field_names(message):
            if is_array(items := getattr(message, name)) and len(items) and not self._objects:
                self._consider({"field": name}, [f for f, _ in numbers_in(items[0])], message)
                if self._objects:
                    self._objects.known = known_keys(items[0])
        if not self._objects and (number := names.object_number(field_names(message))):
            fields = [field for field, _ in numbers_in(message)]
            if names.speaks_of_objects([self._topic, type(message).__name__, *fields]):
                self._consider({"id": number}, fields, message)

    def _consider(self, keys: Keys, fields: list[str], message: Any) -> None:
        if not names.describes_objects(fields):
            return
        if valid := names.validity_flag(fields):
            keys["only_if"] = valid
        kept = [f for f in fields if names.is_object_number(f) or f in (valid, AUTOWARE_FLAG)]
        kept += [field for field in fields if trait_of(field) and field not in kept]
        numbers = {field: Candidate(field, {"field": field}) for field in kept}
        label = f"{self._topic} {keys.get('field', '')}".strip()
        keys = {"topic": self._topic, **keys}
        self._objects = ObjectCandidate(label, keys, numbers, fixed_frame(message))
        self._getters = {field: getter(field) for field in kept}
        self._survey.object_lists.append(self._objects)

    def _add_objects(self, candidate: ObjectCandidate, time: float, message: Any) -> None:
        def numbers(item: Any) -> dict[str, float]:
            return {field: float(get(item)) for field, get in self._getters.items()}

        keys = candidate.keys
        if "field" in keys:
            items = getattr(message, keys["field"])
            candidate.frame = candidate.frame or next(map(fixed_frame, items), None)
            candidate.add(time, [numbers(item) for item in items])
        elif "id" in keys:
            if scan := self._scans.add(time, repr(getattr(message, keys["id"])), numbers(message)):
                candidate.add(*scan)
        elif message.width * message.height <= MOST_POINTS:
            candidate.add(time, points(message, list(self._getters)) or [])
