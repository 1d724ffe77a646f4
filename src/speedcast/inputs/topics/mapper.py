"""Turns ROS messages into samples, for the node and for bags alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from speedcast.errors import ProfileError
from speedcast.inputs.objects.object_list import selector_for
from speedcast.inputs.profile.readings import JUDGED_TOGETHER, combined, read_sample
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Geometry, PlanSource, Source, TrackSource
from speedcast.inputs.topics.cdr import prepare_decoding
from speedcast.inputs.topics.conventions import RANGE_FIELDS, field_reading, is_range, range_to_gap
from speedcast.inputs.topics.fields import MISFITS, Getter, check_field, getter, seconds
from speedcast.inputs.topics.frames import Paths, Poses
from speedcast.inputs.topics.objects import TopicObjects
from speedcast.inputs.topics.plans import Plans
from speedcast.inputs.topics.refusals import Refusal, Refusals
from speedcast.samples import PathUpdate
from speedcast.signals import DEFAULT_TOPICS, GAPS, HELD, NO_LEAD, PLAN, SIGNALS, Sample
from speedcast.tracking.stamp_gate import StampGate

if TYPE_CHECKING:
    from speedcast.inputs.can.decoder import CanDecoder

FRAME_TYPES = ("can_msgs/msg/Frame", "ros2_socketcan_msgs/msg/FdFrame")
_FRAME_FIELDS = ("id", "is_extended", "is_error", "data")
RECEIVE_TIME = "receive_time"
"""The value of `stamp` that ignores a message's own stamp."""
OTHER_CLOCK = 1.0
"""Seconds between stamp and receive time that no transport delay explains."""
NOTICEABLE_DELAY = 0.05
"""A held signal such as the pedal is read off beside speed, so it shares a delay beyond this."""

Converter = Callable[[tuple[Any, ...], float], float | None]
"""From the values of a shortcut's fields and their time, to a signal's value."""


class Shortcut(NamedTuple):
    """`MessageMapper.convert` for a caller that can get these fields without the whole message."""

    fields: list[str]
    time: Callable[[int, int, float], float]
    """From the first two of them, which are the stamp, and the receive time."""
    converters: dict[str, Converter]
    """By signal."""


class _Part(NamedTuple):
    """Reads what some keys of the profile take from a message. One may fail, and the others not."""

    keys: Sequence[str]
    read: Callable[[float, Any], Sample | None]


@dataclass(slots=True)
class _Topic:
    feeds: dict[str, Source | TrackSource] = field(default_factory=dict)
    geometry: dict[str, Geometry] = field(default_factory=dict)
    bus: str | None = None
    # The rest is settled by the type of its messages.
    type: str = ""
    stamp: Getter | None = None
    tolerated_offset: float = OTHER_CLOCK
    parts: list[_Part] = field(default_factory=list)
    objects: TopicObjects | None = None


class MessageMapper:
    """Applies a profile to messages, whether views of their bytes or decoded whole.

    All that reading them can need is compiled when it is made.
    """

    def __init__(self, profile: Profile) -> None:
        if profile.ego_speed and profile.ego_speed.columns:
            raise ProfileError(
                f"{profile.name}: it describes a table's columns, not topics; to try a table live, "
                "give the profile to `speedcast play`, and start the node without it"
            )
        prepare_decoding()
        self.lead_selector = selector_for(profile)
        self.declared_types: dict[str, str] = {}
        self.path_updates: list[PathUpdate] = []
        """What `convert` has learned of the route. The caller takes them before its sample."""
        self.speed_time = -inf
        """The stamp of the newest speed."""
        self.refusals = Refusals()
        """By the profile's keys."""
        self._profile = profile
        self._speed_stamps = StampGate()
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
        self.poses = Poses(pose, self.place("pose", pose.topic) if pose else "", self.refusals)
        self._paths = route and Paths(
            route,
            self.poses,
            self.lead_selector.lane.path,
            self.place("route", route.topic),
            self.refusals,
        )
        self._plans: Plans | None = None
        if isinstance(plan := profile.geometry.get(PLAN), PlanSource):
            place = self.place(PLAN, plan.topic)
            self._plans = Plans(plan, self.poses, self.lead_selector.speed_at, place)
        if any(topic.bus for topic in self._topics.values()):
            from speedcast.inputs.can.decoder import CanDecoder

            self._can = CanDecoder(profile, self.lead_selector)
        self.topics = sorted(self._topics, key=lambda name: self._topics[name] is self._speed_topic)

    def keys_of(self, topic: str) -> list[str]:
        """The profile's keys that name a topic."""
        return [*self._topics[topic].feeds, *self._topics[topic].geometry]

    def signals_of(self, topic: str) -> list[str]:
        """The signals that a topic feeds, and `pose`, `route` or `plan` if it has those."""
        return [signal for key in self.keys_of(topic) for signal in self._profile.signals_of(key)]

    def is_required(self, topic: str) -> bool:
        return not self._profile.optional_signals.issuperset(self.signals_of(topic))

    def holds_scans(self, topic: str) -> bool:
        """Whether each message is a whole object list or path, and nothing else. Bind it first."""
        objects, keys = self._topics[topic].objects, self.keys_of(topic)
        is_path = keys in (["route"], ["route", PLAN])
        return is_path or (keys == ["tracks"] and bool(objects and objects.is_whole))

    def place(self, key: str, topic: str) -> str:
        return f"{self._profile.name}: {key} on {topic}"

    @property
    def bad_frames(self) -> Counter[str]:
        """How many CAN frames on topics could not be used, by reason."""
        return self._can.bad_frames if self._can else Counter()

    def stamp(self, topic: str, message: Any) -> float | None:
        """A message's own time, which may be 0; None if it has none."""
        entry = self._topics[topic]
        if entry.type != type(message).__name__:
            self.bind(topic, message)
        try:
            return seconds(entry.stamp(message)) if entry.stamp else None
        except LookupError as error:
            raise Refusal("the array that holds its stamp is too short") from error

    def time(self, topic: str, message: Any, receive_time: float) -> float:
        """A message's stamp, or else `receive_time` on speed's clock, which speed's stamps set."""
        return self._time(self._topics[topic], self.stamp(topic, message), receive_time)

    def convert(
        self, topic: str, message: Any, receive_time: float, time: float | None = None
    ) -> Sample | None:
        """The sample in a message, or the one that it completes. `time` overrules its stamp.

        What is wrong with this one message is noted in `refusals`. A ProfileError means that no
        message of its type can be used.
        """
        entry = self._topics[topic]
        try:
            stamp = self.stamp(topic, message)
        except Refusal as refusal:
            self.refuse(topic, refusal)
            return None
        if time is None:
            time = self._time(entry, stamp, receive_time)
        sample = None
        for part in entry.parts:
            try:
                sample = combined(sample, found := part.read(time, message))
            except LookupError:
                self.refusals.note(part.keys, Refusal("an array that it is read from is too short"))
            except Exception as error:
                if isinstance(error, MISFITS):  # The first message may have had no objects to try.
                    self._check(topic, message, entry.objects)
                self.refusals.note(part.keys, error)
            else:
                # Objects that wait for a pose may yet turn out to be in the wrong frame.
                if found or part.keys != ["tracks"]:
                    self.refusals.note_use(part.keys)
        if sample and sample.ego_speed is not None:
            self._note_speed_time(sample.time)
        return sample

    def _note_speed_time(self, time: float) -> None:
        """A stamp that leaps ahead may be dropped, and a replay's path would wait for it."""
        if self._speed_stamps.admit(time) or time < self._speed_stamps.time:
            self.speed_time = time

    def refuse(self, topic: str, error: Exception) -> None:
        self.refusals.note(self.keys_of(topic), error)

    def _read_pose(self, time: float, message: Any) -> None:
        is_new = self.poses.add(time, message, self.lead_selector.speed_at(time) or 0.0)
        if is_new and self._paths and (update := self._paths.on_pose(self.speed_time)):
            self.path_updates.append(update)

    def _read_path(self, time: float, message: Any) -> None:
        if self._paths and (update := self._paths.on_path(self.speed_time, time, message)):
            self.path_updates.append(update)

    def shortcut(self, topic: str, example: Any) -> Shortcut | None:
        """For a topic with plain signals and a header, once `example` has been converted."""
        entry = self._topics[topic]
        if entry.geometry or hasattr(example, "status"):
            return None
        if "ego_speed" in entry.feeds and self._paths:  # `convert` keeps `speed_time`.
            return None
        if len(entry.feeds) > 1 and not entry.feeds.keys().isdisjoint(JUDGED_TOGETHER):
            return None

        def time(sec: int, nanosec: int, receive_time: float) -> float:
            return self._time(entry, (sec * 10**9 + nanosec) / 10**9, receive_time)

        shortcut = Shortcut(["header.stamp.sec", "header.stamp.nanosec"], time, {})
        for signal, source in entry.feeds.items():
            if not isinstance(source, Source) or signal not in SIGNALS:
                return None
            if not source.field or source.only_if or source.stamp:
                return None
            ranged = is_range(signal, source, example)
            to_value = range_to_gap(signal, source) if ranged else source.to_si(signal)
            first = len(shortcut.fields)
            shortcut.fields.extend(RANGE_FIELDS if ranged else [source.field])
            own = slice(first, len(shortcut.fields))
            shortcut.converters[signal] = self._converter(signal, to_value, own)
        return shortcut

    def _converter(
        self, signal: str, to_value: Callable[..., float | None], own: slice
    ) -> Converter:
        """`own` is where the arguments of `to_value` stand among a shortcut's fields."""
        nothing = NO_LEAD if signal in GAPS else None
        note = self.lead_selector.note if self._profile.tracks or self._profile.pose else None

        def convert(values: tuple[Any, ...], time: float) -> float | None:
            if (value := to_value(*values[own])) is None:
                return nothing
            if note:
                note(signal, time, value)
            return value

        return convert

    def _time(self, topic: _Topic, stamp: float | None, receive_time: float) -> float:
        if stamp:
            if topic is self._speed_topic:
                self._clock_offset = stamp - receive_time
            return stamp
        if topic.tolerated_offset < abs(self._clock_offset) < inf:
            return round(receive_time + self._clock_offset, 6)
        return receive_time

    def bind(self, name: str, example: Any) -> None:
        """Get ready for messages like `example`, or raise a ProfileError and change nothing."""
        topic, selector = self._topics[name], self.lead_selector
        objects, readings = None, {}
        for key, feed in topic.feeds.items():
            if feed.dbc:
                continue
            if isinstance(feed, TrackSource):
                objects = TopicObjects(feed, selector, self.poses, example, self.place(key, name))
            else:
                readings[key] = field_reading(key, feed, example)
        self._check(name, example, objects)
        stamp = self._stamp_getter(name, example)

        parts = []
        if "pose" in topic.geometry:
            self.poses.bind(example)
            parts.append(_Part(["pose"], self._read_pose))
        if "route" in topic.geometry:
            parts.append(_Part(["route"], self._read_path))
        if self._plans and PLAN in topic.geometry:
            parts.append(_Part([PLAN], self._plans.sample))
        if topic.bus and self._can:
            parts.append(_Part([*topic.feeds], partial(self._can.decode_message, topic.bus)))
        elif readings:
            read = partial(read_sample, readings=readings, note=selector.note)
            parts.append(_Part([*readings], read))
        if objects:
            parts.append(_Part(["tracks"], objects.sample))
        if topic.feeds.keys() <= set(HELD) and not topic.geometry:
            topic.tolerated_offset = NOTICEABLE_DELAY
        topic.type, topic.stamp = type(example).__name__, stamp
        topic.parts, topic.objects = parts, objects

    def _stamp_getter(self, name: str, example: Any) -> Getter | None:
        topic = self._topics[name]
        stamps = [feed.stamp for feed in topic.feeds.values()]
        stamps += [source.stamp for source in topic.geometry.values()]
        given = next(filter(None, stamps), None)
        if given == RECEIVE_TIME:
            return None
        if given:
            check_field(example, given, "a time", self.place("stamp", name))
            return getter(given)
        usual = map(getter, ("header.stamp", "stamp"))
        return next((get for get in usual if _is_stamp(get, example)), None)

    def _check(self, name: str, message: Any, objects: TopicObjects | None) -> None:
        """Raise a ProfileError that says why, if the profile does not fit this message's type."""
        topic = self._topics[name]
        for key, feed in topic.feeds.items():
            place = self.place(key, name)
            if feed.dbc:
                if not all(hasattr(message, field) for field in _FRAME_FIELDS):
                    raise ProfileError(f"{place}: the messages are not {' or '.join(FRAME_TYPES)}")
            elif isinstance(feed, Source):
                for number in filter(None, (*feed.names, feed.only_if)):
                    check_field(message, number, "a number", place)
        if self._paths and "route" in topic.geometry:
            self._paths.check(message)
        if self._plans and PLAN in topic.geometry:
            self._plans.check(message)
        if objects:
            objects.check(message)


def _is_stamp(get: Getter, message: Any) -> bool:
    try:
        seconds(get(message))
    except MISFITS:
        return False
    return True
