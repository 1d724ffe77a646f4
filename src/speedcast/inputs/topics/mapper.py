"""Turns ROS messages into samples, for the node and for bags alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from speedcast.errors import ProfileError
from speedcast.inputs.objects.object_list import selector_for
from speedcast.inputs.profile.readings import Reading, combined, read_sample
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Geometry, Source, TrackSource
from speedcast.inputs.topics.conventions import RANGE_FIELDS, field_reading, is_range, range_to_gap
from speedcast.inputs.topics.fields import MISFITS, Getter, check_field, getter, seconds
from speedcast.inputs.topics.frames import Paths, Poses
from speedcast.inputs.topics.objects import TopicObjects
from speedcast.samples import PathUpdate
from speedcast.signals import DEFAULT_TOPICS, GAPS, HELD, NO_LEAD, SIGNALS, Sample

if TYPE_CHECKING:
    from speedcast.inputs.can.decoder import CanDecoder

FRAME_TYPES = ("can_msgs/msg/Frame", "ros2_socketcan_msgs/msg/FdFrame")
RECEIVE_TIME = "receive_time"
"""The value of `stamp` that ignores a message's own stamp."""
OTHER_CLOCK = 1.0
"""Seconds between stamp and receive time that no transport delay explains."""
NOTICEABLE_DELAY = 0.05
"""A held signal such as the pedal is read off beside speed, so it shares a delay beyond this."""


class Shortcut(NamedTuple):
    """`MessageMapper.convert` for a caller that can get these fields without the whole message."""

    signal: str
    fields: list[str]
    convert: Callable[[tuple[Any, ...], float], tuple[float, float | None]]
    """From the fields' values and the receive time, to the signal's time and value."""


@dataclass(slots=True)
class _Topic:
    feeds: dict[str, Source | TrackSource] = field(default_factory=dict)
    geometry: dict[str, Geometry] = field(default_factory=dict)
    bus: str | None = None
    # The rest is settled by the first message.
    bound: bool = False
    stamp: Getter | None = None
    tolerated_offset: float = OTHER_CLOCK
    readings: dict[str, Reading] = field(default_factory=dict)
    objects: TopicObjects | None = None


class MessageMapper:
    """Applies a profile to rclpy or rosbags messages."""

    def __init__(self, profile: Profile) -> None:
        if profile.ego_speed and profile.ego_speed.columns:
            raise ProfileError(
                f"{profile.name}: it describes a table's columns, not topics; to try a table live, "
                "give the profile to `speedcast play`, and start the node without it"
            )
        self.lead_selector = selector_for(profile)
        self.declared_types: dict[str, str] = {}
        self.path_updates: list[PathUpdate] = []
        """What `convert` has learned of the route. The caller takes them before its sample."""
        self.speed_time = -inf
        """The stamp of the newest speed."""
        self._profile = profile
        self._topics: dict[str, _Topic] = {}
        self._speed_topic: _Topic | None = None
        self._clock_offset = 0.0
        self._can: CanDecoder | None = None

        feeds = profile.feeds or {
            signal: Source(**default._asdict()) for signal, default in DEFAULT_TOPICS.items()
        }
        for key, feed in feeds.items():
            bus = feed.bus or DEFAULT_BUS
            carrier = profile.can_buses[bus] if feed.dbc else feed
            if not carrier.topic:
                continue
            topic = self._topics.setdefault(carrier.topic, _Topic())
            topic.feeds[key] = feed
            if feed.dbc:
                topic.bus = bus
            if carrier.type:
                self.declared_types[carrier.topic] = carrier.type
            if key == "ego_speed":
                self._speed_topic = topic
        for key, source in profile.geometry.items():
            self._topics.setdefault(source.topic, _Topic()).geometry[key] = source
            if source.type:
                self.declared_types[source.topic] = source.type
        pose, route = profile.pose, profile.route
        self.poses = Poses(pose, self._place("pose", pose.topic) if pose else "")
        self._paths = route and Paths(route, self.poses, self._place("route", route.topic))
        if any(topic.bus for topic in self._topics.values()):
            from speedcast.inputs.can.decoder import CanDecoder

            self._can = CanDecoder(profile, self.lead_selector)
        self.topics = sorted(self._topics, key=lambda name: self._topics[name] is self._speed_topic)

    def signals_of(self, topic: str) -> list[str]:
        """The signals that a topic feeds, and `pose` or `route` if it has those."""
        keys = *self._topics[topic].feeds, *self._topics[topic].geometry
        return [signal for key in keys for signal in self._profile.signals_of(key)]

    @property
    def bad_frames(self) -> Counter[str]:
        """How many CAN frames on topics could not be used, by reason."""
        return self._can.bad_frames if self._can else Counter()

    def stamp(self, topic: str, message: Any) -> float | None:
        """A message's own time, which may be 0; None if it has none."""
        entry = self._topics[topic]
        if not entry.bound:
            self._bind(topic, message)
        return seconds(entry.stamp(message)) if entry.stamp else None

    def time(self, topic: str, message: Any, receive_time: float) -> float:
        """A message's stamp, or else `receive_time` on speed's clock, which speed's stamps set."""
        return self._time(self._topics[topic], self.stamp(topic, message), receive_time)

    def convert(
        self, topic: str, message: Any, receive_time: float, time: float | None = None
    ) -> Sample | None:
        """The sample in a message, or the one that it completes. `time` overrules its stamp."""
        entry = self._topics[topic]
        try:
            stamp = self.stamp(topic, message)
            if time is None:
                time = self._time(entry, stamp, receive_time)
            if entry.geometry:
                self._locate(entry, time, message)
            if entry.bus and self._can:
                sample = self._can.decode_message(entry.bus, time, message)
            else:
                sample = read_sample(time, message, entry.readings, self.lead_selector.note)
            if entry.objects:
                sample = combined(sample, entry.objects.sample(time, message))
        except MISFITS as error:
            self._explain_misfit(topic, message)
            problem = f"{self._profile.name}: the messages on {topic} changed their type"
            raise ProfileError(problem) from error
        if sample and sample.ego_speed is not None:
            self.speed_time = sample.time
        return sample

    def _locate(self, topic: _Topic, time: float, message: Any) -> None:
        update = None
        if "pose" in topic.geometry:
            is_new = self.poses.add(time, message, self.lead_selector.speed_at(time) or 0.0)
            update = self._paths.on_pose(self.speed_time) if self._paths and is_new else None
        if self._paths and "route" in topic.geometry:
            update = self._paths.on_path(self.speed_time, time, message) or update
        if update:
            self.path_updates.append(update)

    def shortcut(self, topic: str, example: Any) -> Shortcut | None:
        """For a topic with one plain signal and a header, once `example` has been converted."""
        entry = self._topics[topic]
        if entry.geometry:
            return None
        (signal, source), *others = entry.feeds.items()
        if others or not isinstance(source, Source) or signal not in SIGNALS:
            return None
        if signal == "ego_speed" and self._paths:  # `convert` keeps `speed_time`.
            return None
        if not source.field or source.only_if or source.stamp or hasattr(example, "status"):
            return None
        ranged = is_range(signal, source, example)
        to_value: Callable[..., float | None]
        to_value = range_to_gap(signal, source) if ranged else source.to_si(signal)
        nothing = NO_LEAD if signal in GAPS else None
        note = self.lead_selector.note if self._profile.tracks or self._profile.pose else None

        def convert(values: tuple[Any, ...], receive_time: float) -> tuple[float, float | None]:
            time = self._time(entry, (values[0] * 10**9 + values[1]) / 10**9, receive_time)
            if (value := to_value(*values[2:])) is None:
                return time, nothing
            if note:
                note(signal, time, value)
            return time, value

        numbers = RANGE_FIELDS if ranged else (source.field,)
        return Shortcut(signal, ["header.stamp.sec", "header.stamp.nanosec", *numbers], convert)

    def _time(self, topic: _Topic, stamp: float | None, receive_time: float) -> float:
        if stamp:
            if topic is self._speed_topic:
                self._clock_offset = stamp - receive_time
            return stamp
        if topic.tolerated_offset < abs(self._clock_offset) < inf:
            return round(receive_time + self._clock_offset, 6)
        return receive_time

    def _place(self, key: str, topic: str) -> str:
        return f"{self._profile.name}: {key} on {topic}"

    def _bind(self, name: str, message: Any) -> None:
        topic = self._topics[name]
        for key, feed in topic.feeds.items():
            if feed.dbc:
                continue
            if isinstance(feed, TrackSource):
                place = self._place(key, name)
                topic.objects = TopicObjects(feed, self.lead_selector, self.poses, message, place)
            else:
                topic.readings[key] = field_reading(key, feed, message)
        if topic.feeds.keys() <= set(HELD) and not topic.geometry:
            topic.tolerated_offset = NOTICEABLE_DELAY
        stamps = [f.stamp for f in topic.feeds.values()] + [
            g.stamp for g in topic.geometry.values()
        ]
        given = next(filter(None, stamps), None)
        if given and given != RECEIVE_TIME:
            check_field(message, given, "a time", self._place("stamp", name))
            topic.stamp = getter(given)
        elif not given:
            usual = map(getter, ("header.stamp", "stamp"))
            topic.stamp = next((get for get in usual if _is_stamp(get, message)), None)
        topic.bound = True

    def _explain_misfit(self, name: str, message: Any) -> None:
        topic = self._topics[name]
        for key, feed in topic.feeds.items():
            place = self._place(key, name)
            if feed.dbc:
                raise ProfileError(f"{place}: the messages are not {' or '.join(FRAME_TYPES)}")
            if isinstance(feed, Source):
                for number in filter(None, (*feed.names, feed.only_if)):
                    check_field(message, number, "a number", place)
        if topic.objects:
            topic.objects.check(message)


def _is_stamp(get: Getter, message: Any) -> bool:
    try:
        seconds(get(message))
    except MISFITS:
        return False
    return True
