"""Reads samples from a bag."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from speedcast.errors import DriveError, ProfileError, suggestion
from speedcast.inputs.bags.projection import Projection
from speedcast.inputs.bags.reader import Bag, Message
from speedcast.inputs.bags.records import Channel
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.topics.mapper import MessageMapper, Shortcut
from speedcast.signals import Sample

log = logging.getLogger(__name__)

_OPENING_MESSAGES = 32
_LISTED_TOPICS = 40


class _FastPath(NamedTuple):
    read: Callable[[bytes], Any]
    convert: Callable[[Any, float], Sample | None]


def read_bag(path: Path, profile: Profile) -> Iterator[Sample]:
    mapper = MessageMapper(profile)
    if not mapper.topics or "ego_speed" not in mapper.signals_of(mapper.topics[-1]):
        raise ProfileError(
            f"{path}: {profile.name} takes ego_speed from a CAN bus; for a bag, name the topic of "
            "its frames, as in 'buses: {can0: {topic: /from_can_bus}}'"
        )
    # A node in the root namespace resolves "vel" to "/vel", and ROS 1 bags hold either form.
    topics = {form: t for t in mapper.topics for form in (t.lstrip("/"), "/" + t.lstrip("/"))}
    bag = Bag(path, profile.msg_files)
    records = bag.records(topics)
    opening = [
        (topics[channel.topic], time / 10**9, message)
        for channel, time, data in islice(records, _OPENING_MESSAGES)
        if (message := bag.decode(channel, data)) is not None
    ]
    for topic, receive_time, message in _with_true_zeros(opening, mapper):
        if sample := mapper.convert(topic, message, receive_time):
            yield sample
    fast_paths: dict[Channel, _FastPath | None] = {}
    for channel, time, data in records:
        fast = fast_paths.get(channel)
        if fast and (values := fast.read(data)):
            sample = fast.convert(values, time / 10**9)
        elif (message := bag.decode(channel, data)) is not None:
            topic = topics[channel.topic]
            sample = mapper.convert(topic, message, time / 10**9)
            if channel not in fast_paths:
                fast_paths[channel] = _fast_path(bag, channel, data, mapper.shortcut(topic))
        else:
            continue
        if sample:
            yield sample
    bag.report_damage()

    heard = {topics.get(channel.topic) for channel, count in bag.counts.items() if count}
    for topic in reversed(mapper.topics):
        if topic == mapper.topics[-1] and topic not in heard:
            raise DriveError(_no_messages(bag, topic, mapper))
        if topic not in heard and profile.origins:
            log.warning("%s", _no_messages(bag, topic, mapper))
    if mapper.bad_frames:
        from speedcast.inputs.can.decoder import describe_bad_frames

        log.warning("%s: %s", path, describe_bad_frames(mapper.bad_frames))


def _fast_path(
    bag: Bag, channel: Channel, example: bytes, shortcut: Shortcut | None
) -> _FastPath | None:
    if shortcut is None or channel.encoding != "cdr":
        return None
    try:
        types = bag.definitions.types(channel)
        projection = Projection(types, channel.type, shortcut.paths, example)
    except ValueError:
        return None
    return _FastPath(projection.read, shortcut.convert)


def _with_true_zeros(opening: list[Message], mapper: MessageMapper) -> list[Message]:
    """Keep a stamp of 0 where the next stamps show that the drive's clock really starts there."""
    stamps = [mapper.stamp(topic, message) for topic, _, message in opening]
    following = next((stamp for stamp in stamps if stamp), None)
    if following is None or not 0 < following <= 1:
        return opening
    first = stamps.index(following)
    stamped = {topic for (topic, _, _), stamp in zip(opening, stamps, strict=True) if stamp}
    return [
        (topic, 0.0 if index < first and topic in stamped else time, message)
        for index, (topic, time, message) in enumerate(opening)
    ]


def _no_messages(bag: Bag, topic: str, mapper: MessageMapper) -> str:
    types = {channel.topic: channel.type for channel in sorted(bag.counts)}
    others = [name for name in types if name != topic]
    listed = [f"{name} ({types[name]})" for name in others[:_LISTED_TOPICS]]
    listed += ["..."] * (len(others) > _LISTED_TOPICS)
    hint = suggestion(topic, others)
    if not hint.endswith("?"):
        hint = "`speedcast inspect` drafts a profile."
    signals = " and ".join(mapper.signals_of(topic))
    return (
        f"{bag.path}: no messages on {topic} for {signals}; {hint} "
        f"The bag has: {', '.join(listed) or 'no other topics'}"
    )
