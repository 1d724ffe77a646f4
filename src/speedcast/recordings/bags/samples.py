"""Reads samples from a bag."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from speedcast.errors import DriveError, ProfileError, SpeedcastError, suggestion
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.topics.cdr import DamagedMessageError, Decoder
from speedcast.inputs.topics.leaps import SpeedLeaps
from speedcast.inputs.topics.mapper import Converter, MessageMapper, Shortcut
from speedcast.recordings.bags.projection import Projection
from speedcast.recordings.bags.reader import Bag
from speedcast.recordings.bags.records import Channel, Record
from speedcast.samples import PathUpdate
from speedcast.signals import DEFAULT_TOPICS, Sample

log = logging.getLogger(__name__)

_OPENING_MESSAGES = 32
_LISTED_TOPICS = 40
_TIME = Sample._fields.index("time")


class _FastPath(NamedTuple):
    read: Callable[[bytes], Any]
    time: Callable[[int, int, float], float]
    converters: list[tuple[int, Converter]]
    """Each with the column of the sample that it fills."""


def read_bag(path: Path, profile: Profile) -> Iterator[Sample]:
    """The samples in their order of arrival, each with its own stamp."""
    if not (profile.tracks and profile.pose):  # Only then is the path a lane for the objects.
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
    leaps: SpeedLeaps[Sample] = SpeedLeaps(mapper.refusals)
    for sample in _samples(bag, mapper, mapper.topics):
        mapper.path_updates.clear()  # These are for `read_paths`.
        yield from leaps.release(sample, sample)
    yield from leaps.flush()
    bag.report_damage()
    _report_refusals(bag, mapper, profile, (*profile.feeds, *DEFAULT_TOPICS, "pose", "plan"))

    for topic in reversed(mapper.topics):
        if _is_heard(bag, topic) or mapper.keys_of(topic) == ["route"]:
            continue
        if topic == mapper.topics[-1]:
            raise DriveError(_no_messages(bag, topic, mapper))
        if profile.feeds and mapper.is_required(topic):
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
    # A path that waited for the first pose may have been refused since.
    mapper.refusals.tallies["route"].was_used = bool(mapper.path_updates)
    _report_refusals(bag, mapper, profile, ["route"])
    return tuple(mapper.path_updates)


def _report_refusals(
    bag: Bag, mapper: MessageMapper, profile: Profile, keys: Iterable[str]
) -> None:
    """Warn of the messages that were left out. Refuse a required input that had no others."""
    topics = {key: topic for topic in mapper.topics for key in mapper.keys_of(topic)}
    for key in dict.fromkeys(keys):
        tally = mapper.refusals.tallies[key]
        if not tally.refused:
            continue
        place = mapper.place(key, topics[key])
        cause = tally.cause.removeprefix(f"{place}: ")
        if not tally.was_used and not profile.optional_signals.issuperset(profile.signals_of(key)):
            raise ProfileError(f"{place}: {cause}")
        left_out = f"{tally.refused} unusable messages were left out"
        log.warning("%s: %s on %s: %s; the last: %s", bag.path, key, topics[key], left_out, cause)


def _is_heard(bag: Bag, topic: str) -> bool:
    return any(c.topic.lstrip("/") == topic.lstrip("/") and n for c, n in bag.counts.items())


class _Converter:
    """Converts a bag's records as the node would its messages: none of them ends the reading."""

    def __init__(self, bag: Bag, mapper: MessageMapper, wanted: list[str]) -> None:
        self.bag, self.mapper = bag, mapper
        # A node in the root namespace resolves "vel" to "/vel", and ROS 1 bags hold either form.
        self.topics = {form: t for t in wanted for form in (t.lstrip("/"), "/" + t.lstrip("/"))}
        self._misfits: dict[Channel, SpeedcastError] = {}

    def decode(self, channel: Channel, data: bytes) -> Any:
        """The message, or None if it is damaged or its type is of no use."""
        if self._misfits and channel in self._misfits:
            self.mapper.refuse(self.topics[channel.topic], self._misfits[channel])
            return None
        try:
            return self.bag.decode(channel, data)
        except DriveError as error:
            self._give_up(channel, error)
            return None

    def convert(
        self, channel: Channel, message: Any, receive_time: float, time: float | None = None
    ) -> Sample | None:
        try:
            return self.mapper.convert(self.topics[channel.topic], message, receive_time, time)
        except ProfileError as error:
            self._give_up(channel, error)
            return None

    def stamp(self, channel: Channel, message: Any) -> float | None:
        with suppress(ProfileError):  # `convert` will meet it too.
            return self.mapper.stamp(self.topics[channel.topic], message)
        return None

    def fits(self, channel: Channel) -> bool:
        return channel not in self._misfits

    def _give_up(self, channel: Channel, error: SpeedcastError) -> None:
        topic = self.topics[channel.topic]
        has_other_type = any(c.topic == channel.topic and c != channel for c in self.bag.counts)
        if self.mapper.is_required(topic) and not has_other_type:
            raise error
        self._misfits[channel] = error
        self.mapper.refuse(topic, error)


def _samples(bag: Bag, mapper: MessageMapper, wanted: list[str]) -> Iterator[Sample]:
    converter = _Converter(bag, mapper, wanted)
    records = bag.records(converter.topics)
    opening = [
        (channel, time / 10**9, message)
        for channel, time, data in islice(records, _OPENING_MESSAGES)
        if (message := converter.decode(channel, data)) is not None
    ]
    yield from _opening_samples(opening, converter)
    yield from _later_samples(records, converter)


def _later_samples(records: Iterator[Record], converter: _Converter) -> Iterator[Sample]:
    """Plain topics are read in one call each, and those of one time fill one row."""
    fast_paths: dict[Channel, _FastPath | None] = {}
    blank: list[float | None] = [None] * len(Sample._fields)
    row: list[float | None] = []
    row_time = 0.0
    for channel, nanoseconds, data in records:
        fast = fast_paths.get(channel)
        if fast and (values := fast.read(data)):
            time = fast.time(values[0], values[1], nanoseconds / 10**9)
            for column, convert in fast.converters:
                if (value := convert(values, time)) is None:
                    continue
                if row and (time != row_time or row[column] is not None):
                    yield tuple.__new__(Sample, row)
                    row = []
                if not row:
                    row, row_time = blank.copy(), time
                    row[_TIME] = time
                row[column] = value
        elif (message := converter.decode(channel, data)) is not None:
            sample = converter.convert(channel, message, nanoseconds / 10**9)
            if channel not in fast_paths and converter.fits(channel):
                shortcut = converter.mapper.shortcut(converter.topics[channel.topic], message)
                fast_paths[channel] = _fast_path(converter.bag, channel, data, shortcut)
            if sample:
                if row:
                    yield tuple.__new__(Sample, row)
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
    columns = map(Sample._fields.index, shortcut.converters)
    converters = list(zip(columns, shortcut.converters.values(), strict=True))
    return _FastPath(projection.read, shortcut.time, converters)


def _opening_samples(
    opening: list[tuple[Channel, float, Any]], converter: _Converter
) -> Iterator[Sample]:
    """The first messages, timed with the help of those that follow them."""
    stamps = [converter.stamp(channel, message) for channel, _, message in opening]
    stamped = [entry for entry, stamp in zip(opening, stamps, strict=True) if stamp]
    mapper = converter.mapper
    for channel, receive_time, message in stamped:
        if (topic := converter.topics[channel.topic]) == mapper.topics[-1]:
            mapper.time(topic, message, receive_time)  # Sets the clock for unstamped messages.
            break
    # A stamp of 0 is real where the next ones show that the drive's clock starts there.
    first = next((index for index, stamp in enumerate(stamps) if stamp), 0)
    starts_at_zero = first and 0 < (stamps[first] or 0) <= 1
    zeroed = {channel.topic for channel, _, _ in stamped} if starts_at_zero else set()
    for index, (channel, receive_time, message) in enumerate(opening):
        is_zero = index < first and channel.topic in zeroed
        if sample := converter.convert(channel, message, receive_time, 0.0 if is_zero else None):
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
