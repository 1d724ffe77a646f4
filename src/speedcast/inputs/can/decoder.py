"""Turns CAN frames into samples, for logs, live buses and topics of frames alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from math import inf, nan
from operator import itemgetter
from typing import Any

import can
from cantools.database.can import Database, Message

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.can import j1939
from speedcast.inputs.can.dbc import load_dbc
from speedcast.inputs.can.message_reader import MessageReader, Values
from speedcast.inputs.can.objects import CanObjects, signals_like
from speedcast.inputs.objects.object_list import selector_for
from speedcast.inputs.profile.readings import Reading, combined, read_sample, reading
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Source, TrackSource
from speedcast.signals import GAPS, Sample
from speedcast.tracking.leads.lead_selection import LeadSelector

FrameKey = tuple[str, int, bool]
"""A bus, an identifier, and whether it is an extended one."""
FACTOR_HOLD = 2.5
"""Seconds for which a factor of `product_of` waits for the others: some come once a second."""


@dataclass(slots=True)
class Wanted:
    """A message that the profile uses."""

    reader: MessageReader
    signals: list[str] = field(default_factory=list)
    readings: dict[str, Reading] = field(default_factory=dict)
    objects: CanObjects | None = None
    paged_flags: list[str] = field(default_factory=list)
    """Signals of `only_if` that are on another page than their value, and so are remembered."""
    flags: Values = field(default_factory=dict)
    products: list[dict[str, tuple[float, float]]] = field(default_factory=list)
    """For each `product_of`, its factors' last times and values. They may span messages."""
    count: int = 0

    @property
    def message(self) -> Message:
        return self.reader.message


class CanDecoder:
    def __init__(self, profile: Profile, selector: LeadSelector | None = None) -> None:
        self.wanted: dict[FrameKey, Wanted] = {}
        self.bad_frames: Counter[str] = Counter()
        self._selector = selector or selector_for(profile)
        self._by_pgn: dict[tuple[str, int], Wanted] = {}
        load = cache(load_dbc)
        for key, feed in profile.feeds.items():
            if not feed.dbc:
                continue
            place, database = f"{profile.name}: {key}: {feed.dbc.name}", load(feed.dbc)
            if isinstance(feed, TrackSource):
                messages = _messages(database, feed.messages, feed.optional, place)
                self._add_tracks(feed, database, messages, place)
                continue
            factors = dict.fromkeys(feed.names if feed.product_of else (), (inf, nan))
            for message, names in _carriers(database, feed, place):
                wanted = self._want(key, feed.bus, database, message)
                _add_source(key, feed, names, wanted, place)
                if factors:
                    wanted.products.append(factors)

    def can_filters(self, bus: str) -> list[dict[str, Any]]:
        """python-can's filters that let through all that the profile uses of a bus."""
        return [
            {
                "can_id": frame_id,
                "can_mask": j1939.pgn_mask(frame_id) if wanted.reader.senders else 0x1FFFFFFF,
                "extended": extended,
            }
            for (on, frame_id, extended), wanted in self.wanted.items()
            if on == bus
        ]

    def decode_frame(self, bus: str, time: float, frame: can.Message) -> Sample | None:
        """The sample that a python-can frame completes, if any."""
        if frame.is_error_frame:
            self.bad_frames["error"] += 1
            return None
        frame_id, extended = frame.arbitration_id, frame.is_extended_id
        wanted = self.wanted.get((bus, frame_id, extended))
        if wanted is None and extended and self._by_pgn:
            wanted = self._by_pgn.get((bus, j1939.pgn_bits(frame_id)))
        if wanted is None or frame.is_remote_frame:
            return None
        return self._decode(wanted, frame_id, time, bytes(frame.data))

    def decode_message(self, bus: str, time: float, message: Any) -> Sample | None:
        """The sample that a frame on a topic completes, if any."""
        return self.decode_frame(bus, time, as_frame(message))

    def _want(self, key: str, bus: str | None, database: Database, message: Message) -> Wanted:
        bus = bus or DEFAULT_BUS
        frame_key = bus, message.frame_id, message.is_extended_frame
        wanted = self.wanted.setdefault(frame_key, Wanted(MessageReader(database, message)))
        wanted.signals.append(key)
        if wanted.reader.senders:
            self._by_pgn.setdefault((bus, j1939.pgn_bits(message.frame_id)), wanted)
        return wanted

    def _add_tracks(
        self, tracks: TrackSource, database: Database, messages: list[Message], place: str
    ) -> None:
        objects = CanObjects(tracks, self._selector, database, messages, place)
        for message, names in objects.signals.items():
            # Under a key of their own, so that it is reported if only these never come.
            key = "tracks" if objects.holds_objects(message) else "the conditions of tracks"
            wanted = self._want(key, tracks.bus, database, message)
            wanted.reader.choose(names)
            wanted.objects = objects

    def _decode(self, wanted: Wanted, frame_id: int, time: float, data: bytes) -> Sample | None:
        if len(data) < wanted.reader.length:
            self.bad_frames["short"] += 1
            return None
        values = wanted.reader.read(frame_id, time, data)
        wanted.count += bool(values)
        if wanted.paged_flags:
            wanted.flags |= {name: values[name] for name in wanted.paged_flags if name in values}
            values |= wanted.flags
        for factors in wanted.products:
            if news := {name: (time, values[name]) for name in factors.keys() & values.keys()}:
                factors |= news
                values |= {n: v for n, (at, v) in factors.items() if abs(time - at) <= FACTOR_HOLD}
        sample = None
        if wanted.readings:
            sample = read_sample(time, values, wanted.readings, self._selector.note)
        if wanted.objects:
            is_j1939 = bool(wanted.reader.senders)
            sample = combined(
                sample, wanted.objects.sample(wanted.message.name, time, values, is_j1939)
            )
        return sample


def as_frame(message: Any) -> can.Message:
    """A `can_msgs/Frame`, or a `ros2_socketcan_msgs/FdFrame`, which has `len` for `dlc`."""
    is_fd = hasattr(message, "len")
    return can.Message(
        arbitration_id=message.id,
        is_extended_id=message.is_extended,
        is_error_frame=message.is_error,
        is_remote_frame=not is_fd and message.is_rtr,
        data=bytes(message.data)[: message.len if is_fd else message.dlc],
    )


def describe_bad_frames(bad_frames: Counter[str]) -> str:
    reasons = ", ".join(f"{count} {reason}" for reason, count in sorted(bad_frames.items()))
    return f"bad CAN frames were left out: {reasons}"


def _carriers(database: Database, source: Source, place: str) -> list[tuple[Message, list[str]]]:
    """Each message with the signals to read from it: from the first in `message` to have them."""
    listed = [_messages(database, [pattern], True, place) for pattern in source.message]
    carriers: dict[Message, list[str]] = {}
    for name in source.names:
        having = ([m for m in some if any(s.name == name for s in m.signals)] for some in listed)
        if not (found := next(filter(None, having), None)):
            if source.optional:
                return []
            known = _messages(database, source.message, any(listed), place)
            signals_like(known[0], name, place)
            raise ProfileError(f"{place}: only 'tracks' takes a pattern such as '{name}'")
        for message in found:
            carriers.setdefault(message, []).append(name)
    return list(carriers.items())


def _add_source(key: str, source: Source, names: list[str], wanted: Wanted, place: str) -> None:
    message = wanted.message
    if source.only_if and signals_like(message, source.only_if, place) != [source.only_if]:
        raise ProfileError(f"{place}: only 'tracks' takes a pattern such as '{source.only_if}'")
    wanted.reader.choose(filter(None, (*names, source.only_if)))
    pages = [set(message.get_signal_by_name(name).multiplexer_ids or ()) for name in names]
    apart = len(names) < len(source.names) or (all(pages) and not set.intersection(*pages))
    if source.length_of and apart:
        raise ProfileError(f"{place}: the signals of 'length_of' are on different pages")
    if source.only_if and message.get_signal_by_name(source.only_if).multiplexer_ids:
        wanted.paged_flags.append(source.only_if)
    if key in GAPS and source.signal and source.valid:
        wanted.reader.keep_sentinel(source.signal, source.valid)
    wanted.readings[key] = reading(key, source, itemgetter)


def _messages(
    database: Database, patterns: Sequence[str], optional: bool, place: str
) -> list[Message]:
    by_name = {message.name: message for message in database.messages}
    found: dict[str, Message] = {}
    for pattern in patterns:
        matches = {name: m for name, m in by_name.items() if fnmatchcase(name, pattern)}
        if not (matches or optional):
            hint = suggestion(pattern, by_name)
            raise ProfileError(f"{place} has no message '{pattern}'; {hint}")
        found |= matches
    return list(found.values())
