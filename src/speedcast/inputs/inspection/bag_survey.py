"""Surveys a bag."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from speedcast.errors import DriveError
from speedcast.inputs.bags.reader import Bag
from speedcast.inputs.inspection.names import track_values
from speedcast.inputs.inspection.survey import Candidate, Stream, Survey
from speedcast.inputs.topics.fields import field_names, is_array, numbers_in
from speedcast.inputs.topics.mapper import FRAME_TYPES

_EVERY = 20
"""One message in so many is decoded, to see which numbers move."""
_LARGEST = 2**17
"""Larger messages are images and point clouds."""


def survey_bag(path: Path, msg_files: Sequence[Path], dbc_files: Sequence[Path]) -> Survey:
    survey = Survey("topic")
    bag = Bag(path, msg_files)
    streams: dict[str, Stream] = {}
    candidates: dict[tuple[str, str], Candidate] = {}
    undefined: set[str] = set()
    frames: dict[tuple[str, int], Stream] = {}
    for channel, time, data in bag.records():
        topic = channel.topic
        stream = streams.get(topic) or streams.setdefault(topic, Stream(topic, channel.type))
        stream.add(time / 1e9)
        is_frame = channel.type in FRAME_TYPES
        due = stream.count % _EVERY == 1 or (is_frame and dbc_files)
        if not due or len(data) > _LARGEST or channel.type in undefined:
            continue
        try:
            message = bag.decode(channel, data)
        except DriveError:
            undefined.add(channel.type)
            continue
        if message is not None and is_frame:
            frames.setdefault((topic, message.id), Stream(topic)).add(time / 1e9)
        elif message is not None:
            _note_numbers(topic, message, candidates)
            _note_tracks(topic, message, survey)

    for channel in bag.counts:
        streams.setdefault(channel.topic, Stream(channel.topic, channel.type))
    survey.streams = [streams[topic] for topic in sorted(streams)]
    survey.candidates = list(candidates.values())
    if undefined:
        survey.notes.append(f"Give .msg files with --msg to read {', '.join(sorted(undefined))}.")
    if frames:
        from speedcast.inputs.inspection.can_survey import add_frame_topics

        add_frame_topics(survey, frames, dbc_files)
    return survey


def _note_numbers(topic: str, message: Any, candidates: dict[tuple[str, str], Candidate]) -> None:
    for path, value in numbers_in(message):
        if (topic, path) not in candidates:
            keys = {"topic": topic, "field": path}
            candidates[topic, path] = Candidate(_name(topic, path), keys, Stream(path))
        candidates[topic, path].values.add(None, value)


def _name(topic: str, path: str) -> str:
    """A field's name, preceded by its topic's where the field alone says too little."""
    if re.fullmatch(r"(twist\.)*linear\.x", path):
        return f"{topic} speed"
    return f"{topic} {re.sub(r'^data$|accel[.]linear[.]x$', '', path)}"


def _note_tracks(topic: str, message: Any, survey: Survey) -> None:
    for name in field_names(message):
        objects = getattr(message, name)
        if "tracks" in survey.settled or not (is_array(objects) and len(objects)):
            continue
        paths = [path for path, _ in numbers_in(objects[0])]
        if found := track_values([Candidate(p, {"field": p}, Stream(p)) for p in paths]):
            values = {key: candidate.keys for key, candidate in found.items()}
            survey.settled["tracks"] = {"topic": topic, "field": name, **values}
