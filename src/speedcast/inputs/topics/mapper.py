"""Turns ROS messages into samples, for the node and for bags alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from speedcast.errors import ProfileError
from speedcast.inputs.profile.readings import Reading, combined, read_detection, read_sample
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Source, Tracks
from speedcast.inputs.radar.lead_selection import LeadSelector
from speedcast.inputs.topics.fields import Getter, explain_field, getter, is_array
from speedcast.signals import DEFAULT_TOPICS, GAPS, NO_LEAD, SIGNALS, Sample

if TYPE_CHECKING:
    from speedcast.inputs.can.decoder import CanDecoder

FRAME_TYPE = "can_msgs/msg/Frame"
RECEIVE_TIME = "receive_time"
"""The value of `stamp` that ignores a message's own stamp."""
OTHER_CLOCK = 1.0
"""Seconds between stamp and receive time that no transport delay explains."""

_MISFITS = (AttributeError, TypeError, ValueError)


class Shortcut(NamedTuple):
    """`MessageMapper.convert` for a caller that can get these fields without the whole message."""

    paths: list[str]
    convert: Callable[[tuple[float, ...], float], Sample | None]


@dataclass(slots=True)
class _Topic:
    origins: dict[str, Source | Tracks] = field(default_factory=dict)
    bus: str | None = None
    # The rest is settled by the first message.
    bound: bool = False
    stamp: Getter | None = None
    readings: list[Reading] = field(default_factory=list)
    objects: Getter | None = None
    object_readings: list[Reading] = field(default_factory=list)


class MessageMapper:
    """Applies a profile to rclpy or rosbags messages."""

    def __init__(self, profile: Profile) -> None:
        if profile.ego_speed and profile.ego_speed.column:
            raise ProfileError(
                f"{profile.name}: it describes a table's columns, not topics; to try a table live, "
                "give the profile to `speedcast play`, and start the node without it"
            )
        self.lead_selector = LeadSelector()
        self.declared_types: dict[str, str] = {}
        self._name = profile.name
        self._topics: dict[str, _Topic] = {}
        self._speed_topic: _Topic | None = None
        self._clock_offset = 0.0
        self._can: CanDecoder | None = None

        origins = profile.origins or {
            signal: Source(**default._asdict()) for signal, default in DEFAULT_TOPICS.items()
        }
        for signal, origin in origins.items():
            bus = origin.bus or DEFAULT_BUS
            name = profile.can_buses[bus].topic if origin.dbc else origin.topic
            if not name:
                continue
            topic = self._topics.setdefault(name, _Topic())
            topic.origins[signal] = origin
            if origin.dbc:
                topic.bus, self.declared_types[name] = bus, FRAME_TYPE
            elif origin.type:
                self.declared_types[name] = origin.type
            if signal == "ego_speed":
                self._speed_topic = topic
        if any(topic.bus for topic in self._topics.values()):
            from speedcast.inputs.can.decoder import CanDecoder

            self._can = CanDecoder(profile, self.lead_selector)
        self.topics = sorted(self._topics, key=lambda name: self._topics[name] is self._speed_topic)

    def signals_of(self, topic: str) -> list[str]:
        """The signals that a topic feeds. Tracks count as `gap` and `rel_speed`."""
        names = self._topics[topic].origins
        return [s for n in names for s in (("gap", "rel_speed") if n == "tracks" else (n,))]

    @property
    def bad_frames(self) -> Counter[str]:
        """How many `can_msgs/Frame` messages could not be used, by reason."""
        return self._can.bad_frames if self._can else Counter()

    def stamp(self, topic: str, message: Any) -> float | None:
        """A message's own time, which may be 0; None if it has none."""
        entry = self._topics[topic]
        if not entry.bound:
            self._bind(topic, message)
        return _seconds(entry.stamp(message)) if entry.stamp else None

    def convert(self, topic: str, message: Any, receive_time: float) -> Sample | None:
        """The sample in a message. Without a stamp, its time is `receive_time` on speed's clock."""
        entry = self._topics[topic]
        try:
            time = self._time(entry, self.stamp(topic, message), receive_time)
            if entry.bus and self._can:
                return self._can.decode_message(entry.bus, time, message)
            sample = read_sample(time, message, entry.readings, self.lead_selector)
            if entry.objects:
                scan = [read_detection(o, entry.object_readings) for o in entry.objects(message)]
                sample = combined(sample, self.lead_selector.select(time, filter(None, scan)))
        except _MISFITS as error:
            raise self._misfit(topic, message) from error
        return sample

    def shortcut(self, topic: str) -> Shortcut | None:
        """For a topic with one signal and a header, once a message of it has been converted."""
        entry = self._topics[topic]
        (signal, origin), *others = entry.origins.items()
        if others or origin.dbc or origin.only_if or origin.stamp or signal not in SIGNALS:
            return None
        (reading,) = entry.readings
        paths = ["header.stamp.sec", "header.stamp.nanosec", origin.field or ""]
        paths += ["min_range", "max_range"] if reading.only_if else []
        slot, to_si = Sample._fields.index(signal), reading.to_si
        absent = NO_LEAD if signal in GAPS else None

        def convert(values: tuple[float, ...], receive_time: float) -> Sample | None:
            row: list[float | None] = [None] * len(Sample._fields)
            row[0] = self._time(entry, values[0] + values[1] / 1e9, receive_time)
            value = to_si(values[2]) if len(values) == 3 or _within(*values[2:]) else None
            if value is not None:
                self.lead_selector.note(signal, value)
            row[slot] = absent if value is None else value
            return None if row[slot] is None else tuple.__new__(Sample, row)

        return Shortcut(paths, convert)

    def _time(self, topic: _Topic, stamp: float | None, receive_time: float) -> float:
        if not stamp:
            return receive_time + self._clock_offset
        if topic is self._speed_topic:
            offset = stamp - receive_time
            self._clock_offset = offset if OTHER_CLOCK < abs(offset) < inf else 0.0
        return stamp

    def _bind(self, name: str, message: Any) -> None:
        topic = self._topics[name]
        topic.readings = []
        for signal, origin in topic.origins.items():
            if origin.dbc:
                continue
            if isinstance(origin, Tracks):
                topic.objects = getter(origin.field or "")
                topic.object_readings = Reading.of_tracks(origin, getter)
            else:
                limited = origin.field == "range" and hasattr(message, "max_range")
                reading = Reading.of(signal, origin, getter, origin.only_if)
                if limited and not reading.only_if:
                    reading = reading._replace(only_if=_within_limits)
                topic.readings.append(reading)
        path = next((origin.stamp for origin in topic.origins.values() if origin.stamp), None)
        if path != RECEIVE_TIME:
            paths = [path] if path else ["header.stamp", "stamp"]
            topic.stamp = next((getter(p) for p in paths if _reads(message, p, _seconds)), None)
            if path and not topic.stamp:
                raise explain_field(message, path, "a time", f"{self._name}: stamp on {name}")
        topic.bound = True

    def _misfit(self, name: str, message: Any) -> ProfileError:
        for signal, origin in self._topics[name].origins.items():
            place = f"{self._name}: {signal} on {name}"
            if origin.dbc:
                return ProfileError(f"{place}: the messages are not of type {FRAME_TYPE}")
            holders, paths = [message], [origin.field, origin.only_if]
            if isinstance(origin, Tracks):
                array = origin.field or ""
                if not _reads(message, array, len) or not is_array(getter(array)(message)):
                    return explain_field(message, array, "an array", place)
                holders = getter(array)(message)
                paths = [*(value.field for value in origin.values.values()), origin.only_if]
            for holder in holders:
                for path in filter(None, paths):
                    if not _reads(holder, path, float):
                        return explain_field(holder, path, "a number", place)
        return ProfileError(f"{self._name}: the messages on {name} changed their type")


def _seconds(stamp: Any) -> float:
    try:
        seconds: float = stamp.sec + stamp.nanosec / 1e9
    except AttributeError:
        return float(stamp)
    return seconds


def _within_limits(message: Any) -> bool:
    return _within(message.range, message.min_range, message.max_range)


def _within(value: float, low: float, high: float) -> bool:
    # Many drivers leave both limits at 0, which says nothing.
    return not (low < high and (value < low or value > high))


def _reads(message: Any, path: str, use: Getter) -> bool:
    try:
        with suppress(LookupError):
            use(getter(path)(message))
    except _MISFITS:
        return False
    return True
