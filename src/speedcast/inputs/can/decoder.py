"""Turns CAN frames into samples, for logs, live buses and `can_msgs/Frame` topics alike."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from operator import itemgetter
from typing import Any

import can
from cantools.database import DecodeError
from cantools.database.can import Database, Message

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.can.dbc import load_dbc
from speedcast.inputs.profile.readings import Reading, combined, read_detection, read_sample
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Source, Tracks
from speedcast.inputs.radar.lead_selection import Detection, LeadSelector
from speedcast.signals import Sample

SCAN_PAUSE = 0.025
"""Radars send a scan as a burst of frames, every 50 to 80 ms."""

FrameKey = tuple[str, int, bool]
"""A bus, an identifier, and whether it is an extended one."""


@dataclass(slots=True)
class Wanted:
    """A message that the profile uses."""

    message: Message
    signals: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    is_track: bool = False
    count: int = 0


class CanDecoder:
    def __init__(self, profile: Profile, selector: LeadSelector | None = None) -> None:
        self.wanted: dict[FrameKey, Wanted] = {}
        self.bad_frames: Counter[str] = Counter()
        self._selector = selector or LeadSelector()
        self._track_readings: list[Reading] = []
        self._track_id: str | None = None
        self._slots = 0
        self._scan: dict[tuple[int, Any], Detection | None] = {}
        self._scan_time = 0.0
        database = cache(load_dbc)
        for signal, origin in profile.origins.items():
            if origin.dbc:
                place = f"{profile.name}: {signal}: {origin.dbc.name}"
                self._add(signal, origin, _messages(database(origin.dbc), origin, place))

    def _add(self, signal: str, origin: Source | Tracks, messages: list[Message]) -> None:
        for message in messages:
            key = origin.bus or DEFAULT_BUS, message.frame_id, message.is_extended_frame
            wanted = self.wanted.setdefault(key, Wanted(message))
            wanted.signals.append(signal)
            if isinstance(origin, Source):
                wanted.readings.append(Reading.of(signal, origin, itemgetter, origin.only_if))
            else:
                wanted.is_track = True
        if isinstance(origin, Tracks):
            self._track_readings = Reading.of_tracks(origin, itemgetter)
            self._track_id = origin.id
            self._slots = 0 if origin.id else len(messages)

    def decode_frame(self, bus: str, time: float, frame: can.Message) -> Sample | None:
        """The sample that a python-can frame completes, if any."""
        if frame.is_error_frame:
            self.bad_frames["error"] += 1
            return None
        wanted = self.wanted.get((bus, frame.arbitration_id, frame.is_extended_id))
        if wanted is None or frame.is_remote_frame:
            return None
        return self._decode(wanted, time, bytes(frame.data))

    def decode_message(self, bus: str, time: float, frame: Any) -> Sample | None:
        """The sample that a `can_msgs/Frame` completes, if any."""
        if frame.is_error:
            self.bad_frames["error"] += 1
            return None
        wanted = self.wanted.get((bus, frame.id, frame.is_extended))
        if wanted is None or frame.is_rtr:
            return None
        return self._decode(wanted, time, bytes(frame.data)[: frame.dlc])

    def _decode(self, wanted: Wanted, time: float, data: bytes) -> Sample | None:
        if len(data) < wanted.message.length:
            self.bad_frames["short"] += 1
            return None
        try:
            values = wanted.message.decode_simple(data, decode_choices=False)
        except (DecodeError, ValueError):
            self.bad_frames["undecodable"] += 1
            return None
        wanted.count += 1
        sample = read_sample(time, values, wanted.readings, self._selector)
        if wanted.is_track:
            return combined(sample, self._add_track(wanted.message.frame_id, time, values))
        return sample

    def _add_track(self, frame_id: int, time: float, values: dict[str, Any]) -> Sample | None:
        """A scan ends when every slot is filled, or else with a pause or a slot that comes again.

        Frames of one scan come in no fixed order, so no identifier marks the end.
        """
        slot = frame_id, values.get(self._track_id or "")
        sample = None
        if self._scan and (slot in self._scan or abs(time - self._scan_time) > SCAN_PAUSE):
            sample = self._finish_scan()
        self._scan[slot] = read_detection(values, self._track_readings)
        self._scan_time = time
        return self._finish_scan() if len(self._scan) == self._slots else sample

    def _finish_scan(self) -> Sample | None:
        scan, self._scan = self._scan, {}
        return self._selector.select(self._scan_time, filter(None, scan.values()))


def describe_bad_frames(bad_frames: Counter[str]) -> str:
    reasons = ", ".join(f"{count} {reason}" for reason, count in sorted(bad_frames.items()))
    return f"bad CAN frames were left out: {reasons}"


def _messages(database: Database, origin: Source | Tracks, place: str) -> list[Message]:
    """The messages that `origin` names, checked to have its signals."""
    by_name = {message.name: message for message in database.messages}
    if isinstance(origin, Tracks):
        patterns = origin.messages
        signals = [origin.id, *(value.signal for value in origin.values.values())]
    else:
        patterns, signals = (origin.message or "",), [origin.signal]
    found: dict[str, Message] = {}
    for pattern in patterns:
        matches = {name: m for name, m in by_name.items() if fnmatchcase(name, pattern)}
        if not matches:
            hint = suggestion(pattern, by_name)
            raise ProfileError(f"{place} has no message '{pattern}'; {hint}")
        found |= matches
    for message in found.values():
        names = [signal.name for signal in message.signals]
        for name in filter(None, [*signals, origin.only_if]):
            if name not in names:
                hint = suggestion(name, names)
                raise ProfileError(f"{place} has no signal '{name}' in {message.name}; {hint}")
    return list(found.values())
