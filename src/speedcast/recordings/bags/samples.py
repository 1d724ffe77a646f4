"""Reads samples from a bag."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from speedcast.errors import DriveError, ProfileError, suggestion
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.topics.cdr import DamagedMessageError, Decoder
from speedcast.inputs.topics.mapper import MessageMapper, Shortcut
from speedcast.recordings.bags.projection import Projection
from speedcast.recordings.bags.reader import Bag, Message
from speedcast.recordings.bags.records import Channel, Record
from speedcast.samples import PathUpdate
from speedcast.signals import Sample

log = logging.getLogger(__name__)

_OPENING_MESSAGES = 32
_LISTED_TOPICS = 40
_TIME = Sample._fields.index("time")


class _FastPath(NamedTuple):
    read: Callable[[bytes], Any]
    convert: Callable[[Any, float], tuple[float, float | None]]
    column: int


def read_bag(path: Path, profile: Profile) -> Iterator[Sample]:
    """The samples in their order of arrival, each with its own stamp."""
    profile = profile.model_copy(update={"route": None})
    if profile.ego_speed and profile.ego_speed.columns:
        raise ProfileError(
            f"{path}: this is a bag, but {profile.name} describes a table's columns, not topics; "
            "`speedcast inspect` drafts a profile for this bag"
        )
    mapper = MessageMapper(profile)
    if not mapper.topics or "ego_speed" not in mapper.signals_of(mapper.topics[-1]):
        raise ProfileError(
            f"{path}: {profile.name} takes ego_speed from a CAN bus; for a bag, name the topic of "
            "its frames, as in 'buses: {can0: {topic: /from_can_bus}}'"
        )
    bag = Bag(path, profile.msg_files)
    yield from _samples(bag, mapper, mapper.topics)
    bag.report_damage()

    for topic in reversed(mapper.topics):
        if _is_heard(bag, topic):
            continue
        if topic == mapper.topics[-1]:
            raise DriveError(_no_messages(bag, topic, mapper))
        if profile.feeds and set(mapper.signals_of(topic)) - profile.optional_signals:
            log.warning("%s", _no_messages(bag, topic, mapper))
    if mapper.bad_frames:
        from speedcast.inputs.can.decoder import describe_bad_frames

        log.warning("%s: %s", path, describe_bad_frames(mapper.bad_frames))


def read_paths(path: Path, profile: Profile) -> tuple[PathUpdate, ...]:
    """What the node would have learned from the profile's `route`, in its order."""
    if not profile.route:
        return ()
    mapper, bag = MessageMapper(profile), Bag(path, profile.msg_files)
    topics = [*(source.topic for source in profile.geometry.values()), mapper.topics[-1]]
    deque(_samples(bag, mapper, topics), maxlen=0)
    if not (profile.route.optional or _is_heard(bag, profile.route.topic)):
        log.warning("%s", _no_messages(bag, profile.route.topic, mapper))
    return tuple(mapper.path_updates)


def _is_heard(bag: Bag, topic: str) -> bool:
    return any(c.topic.lstrip("/") == topic.lstrip("/") and n for c, n in bag.counts.items())


def _samples(bag: Bag, mapper: MessageMapper, wanted: list[str]) -> Iterator[Sample]:
    # A node in the root namespace resolves "vel" to "/vel", and ROS 1 bags hold either form.
    topics = {form: t for t in wanted for form in (t.lstrip("/"), "/" + t.lstrip("/"))}
    records = bag.records(topics)
    opening = [
        (topics[channel.topic], time / 10**9, message)
        for channel, time, data in islice(records, _OPENING_MESSAGES)
        if (message := bag.decode(channel, data)) is not None
    ]
    yield from _opening_samples(opening, mapper)
    yield from _later_samples(bag, records, topics, mapper)


def _later_samples(
    bag: Bag, records: Iterator[Record], topics: dict[str, str], mapper: MessageMapper
) -> Iterator[Sample]:
    """Plain topics are read without being decoded, and those of one time fill one row."""
    fast_paths: dict[Channel, _FastPath | None] = {}
    blank: list[float | None] = [None] * len(Sample._fields)
    row: list[float | None] = []
    row_time = 0.0
    for channel, nanoseconds, data in records:
        fast = fast_paths.get(channel)
        if fast and (values := fast.read(data)):
            time, value = fast.convert(values, nanoseconds / 10**9)
            if value is None:
                continue
            if row and (time != row_time or row[fast.column] is not None):
                yield tuple.__new__(Sample, row)
                row = []
            if not row:
                row, row_time = blank.copy(), time
                row[_TIME] = time
            row[fast.column] = value
        elif (message := bag.decode(channel, data)) is not None:
            topic = topics[channel.topic]
            sample = mapper.convert(topic, message, nanoseconds / 10**9)
            if channel not in fast_paths:
                shortcut = mapper.shortcut(topic, message)
                fast_paths[channel] = _fast_path(bag, channel, data, shortcut)
            if sample:
                if row:
                    yield Sample._make(row)
                    row = []
                yield sample
    if row:
        yield Sample._make(row)


def _fast_path(
    bag: Bag, channel: Channel, example: bytes, shortcut: Shortcut | None
) -> _FastPath | None:
    if shortcut is None or not isinstance(decoder := bag.decoder(channel), Decoder):
        return None
    try:
        projection = Projection(decoder, shortcut.fields, example)
    except (DamagedMessageError, ValueError):  # The first, if each message is compressed.
        return None
    return _FastPath(projection.read, shortcut.convert, Sample._fields.index(shortcut.signal))


def _opening_samples(opening: list[Message], mapper: MessageMapper) -> Iterator[Sample]:
    """The first messages, timed with the help of those that follow them."""
    stamps = [mapper.stamp(topic, message) for topic, _, message in opening]
    stamped = [entry for entry, stamp in zip(opening, stamps, strict=True) if stamp]
    for topic, receive_time, message in stamped:
        if topic == mapper.topics[-1]:
            mapper.time(topic, message, receive_time)  # Sets the clock for unstamped messages.
            break
    # A stamp of 0 is real where the next ones show that the drive's clock starts there.
    first = next((index for index, stamp in enumerate(stamps) if stamp), 0)
    starts_at_zero = first and 0 < (stamps[first] or 0) <= 1
    zeroed = {topic for topic, _, _ in stamped} if starts_at_zero else set()
    for index, (topic, receive_time, message) in enumerate(opening):
        is_zero = index < first and topic in zeroed
        if sample := mapper.convert(topic, message, receive_time, 0.0 if is_zero else None):
            yield sample


def _no_messages(bag: Bag, topic: str, mapper: MessageMapper) -> str:
    types = {channel.topic: channel.type for channel in sorted(bag.counts)}
    others = [name for name in types if name != topic]
    listed = [f"{name} ({types[name]})" for name in others[:_LISTED_TOPICS]]
    listed += ["..."] * (len(others) > _LISTED_TOPICS)
    hint = suggestion(topic, others)
    if not hint.endswith("?"):
        hint = "`speedcast inspect` drafts a profile."
    signals = ", ".join(mapper.signals_of(topic))
    return (
        f"{bag.path}: no messages on {topic} for {signals}; {hint} "
        f"The bag has: {', '.join(listed) or 'no other topics'}"
    )
