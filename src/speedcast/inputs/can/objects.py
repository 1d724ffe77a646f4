"""An object list on CAN: which signals belong to which object, and when a scan is complete.

A radar may send an object's class, size or probability in a message of its own. Such a signal
belongs to the object with the same `id`, or else with the same slot number.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from math import inf, nan
from typing import NamedTuple

from cantools.database.can import Database, Message

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.can.message_reader import Values
from speedcast.inputs.objects.columns import as_columns
from speedcast.inputs.objects.object_list import ObjectList
from speedcast.inputs.objects.scans import LONGEST_CYCLE, MOST_SLOTS, ScanAssembler
from speedcast.inputs.profile.readings import combined
from speedcast.inputs.profile.sources import TrackSource
from speedcast.signals import Sample
from speedcast.tracking.leads.lead_selection import LeadSelector


class Place(NamedTuple):
    message: Message
    signal: str


class _Slot(NamedTuple):
    """One object of a message."""

    number: int
    """Among all of the list's slots. With an `id`, among its message's."""
    signals: dict[str, str]
    """By the name or pattern in the profile."""
    needed: frozenset[str]
    """The signals that it cannot do without."""


class _Detail(NamedTuple):
    """A signal that one of the profile's conditions tests."""

    pattern: str
    signal: str
    slot: int


class CanObjects:
    """Reads the `tracks` of a profile. `listed` are the messages that it names."""

    def __init__(
        self,
        tracks: TrackSource,
        selector: LeadSelector,
        database: Database,
        listed: Sequence[Message],
        place: str,
    ) -> None:
        self._list = ObjectList(tracks, selector)
        self._id, self._place = tracks.id or "", place
        self._slots: dict[str, list[_Slot]] = defaultdict(list)
        self._details: dict[str, list[_Detail]] = defaultdict(list)
        self._latest: dict[tuple[str, int, float | None], tuple[float, float]] = {}
        self.signals: dict[Message, list[str]] = defaultdict(list)
        """What to read of each message."""
        numbers = [value.signal or "" for value in tracks.values.values()]
        flags = [tracks.only_if, *(value.only_if for value in tracks.values.values())]
        own = list(dict.fromkeys(filter(None, (*numbers, *flags))))
        tested = list(dict.fromkeys(c.name for c in tracks.conditions if c.name not in own))
        # `messages` may also name those that hold only what the conditions test.
        beside = [m for m in listed if not _has(m, own[0]) and any(_has(m, p) for p in tested)]
        holders = [m for m in listed if m not in beside] or listed
        slots = self._add_slots(holders, own, numbers)
        others = [m for m in database.messages if m not in listed]
        for condition in tracks.conditions:
            if misfit := condition.misfit(is_text=False):
                raise ProfileError(f"{place}: {misfit}")
        for pattern in tested if holders else ():
            found = places_of(pattern, beside, self._id) or places_of(pattern, others, self._id)
            if _has(holders[0], pattern):
                self._add_own_details(holders, own[0], pattern)
            elif found:
                self._add_other_details(slots, pattern, found)
            elif not all(c.optional for c in tracks.conditions if c.name == pattern):
                raise self._no_such_signal(pattern, holders[0], beside + others)
        for message, names in self.signals.items() if self._id else ():
            names += signals_like(message, self._id, place)
        self._scans: ScanAssembler[list[float]] = ScanAssembler(None if self._id else len(slots))

    def holds_objects(self, message: Message) -> bool:
        return message.name in self._slots

    def sample(self, message: str, time: float, values: Values, is_j1939: bool) -> Sample | None:
        """The sample that a frame of this message completes, if any."""
        number, sample = values.get(self._id), None
        for pattern, signal, slot_number in self._details.get(message, ()):
            if len(self._latest) > 8 * MOST_SLOTS:  # An `id` may count up for ever.
                self._latest.clear()
            if signal in values:
                self._latest[pattern, slot_number, number] = time, values[signal]
        slots = self._slots.get(message, ())
        for slot in slots:
            # In J1939 an empty slot is "not available"; elsewhere it is just on another page.
            if not (values.keys() >= slot.needed or (is_j1939 and len(slots) == 1)):
                continue
            row = [
                values.get(slot.signals[name], nan)
                if name in slot.signals
                else self._detail(name, slot.number, number, time)
                for name in self._list.names
            ]
            if scan := self._scans.add(time, (message, slot.number, number), row):
                scan_time, rows = scan
                columns = as_columns(self._list.names, rows)
                sample = combined(sample, self._list.sample(scan_time, columns))
        return sample

    def _detail(self, pattern: str, slot: int, number: float | None, time: float) -> float:
        """It may come after the positions, so that of the scan before counts too."""
        sent_at, value = self._latest.get((pattern, slot, number), (inf, nan))
        return value if abs(time - sent_at) <= LONGEST_CYCLE else nan

    def _add_slots(
        self, messages: Sequence[Message], patterns: list[str], numbers: list[str]
    ) -> list[Place]:
        """Returns where each slot's first signal is."""
        places: list[Place] = []
        for message in messages:
            for index, signals in enumerate(objects_of(message, patterns, self._place)):
                needed = frozenset(signals[pattern] for pattern in numbers)
                number = index if self._id else len(places)
                self._slots[message.name].append(_Slot(number, signals, needed))
                self.signals[message] += signals.values()
                places.append(Place(message, signals[patterns[0]]))
        return places

    def _add_detail(self, pattern: str, place: Place, slot: int) -> None:
        self._details[place.message.name].append(_Detail(pattern, place.signal, slot))
        self.signals[place.message].append(place.signal)

    def _add_own_details(self, messages: Sequence[Message], first: str, pattern: str) -> None:
        for message in messages:
            objects = objects_of(message, [first, pattern], self._place)
            for slot, signals in zip(self._slots[message.name], objects, strict=True):
                self._add_detail(pattern, Place(message, signals[pattern]), slot.number)

    def _add_other_details(self, slots: list[Place], pattern: str, found: list[Place]) -> None:
        if self._id:
            for place in found:
                self._add_detail(pattern, place, slot=0)
            return
        found_numbers = slot_numbers(found)
        for slot, number in enumerate(slot_numbers(slots)):
            fitting = [p for p, n in zip(found, found_numbers, strict=True) if n == number]
            if len(fitting) != 1:
                raise ProfileError(
                    f"{self._place}: '{pattern}' is in {len(fitting) or 'no'} messages with the "
                    f"slot number of {slots[slot].message.name}; if there are several, add the "
                    "right ones to 'messages'"
                )
            self._add_detail(pattern, fitting[0], slot)

    def _no_such_signal(self, pattern: str, holder: Message, others: list[Message]) -> ProfileError:
        if elsewhere := places_of(pattern, others):
            cause = f"it is in {elsewhere[0].message.name}, which has no '{self._id}'"
        else:
            cause = suggestion(pattern, {s.name: s for m in (holder, *others) for s in m.signals})
        return ProfileError(f"{self._place} has no signal '{pattern}' for the objects; {cause}")


def places_of(pattern: str, messages: Sequence[Message], beside: str = "") -> list[Place]:
    """Where a signal is, in those of the messages that also have the signal `beside`."""
    return [
        Place(message, signal.name)
        for message in messages
        for signal in message.signals
        if fnmatchcase(signal.name, pattern) and (not beside or _has(message, beside))
    ]


def _has(message: Message, pattern: str) -> bool:
    return any(fnmatchcase(signal.name, pattern) for signal in message.signals)


def slot_numbers(places: Sequence[Place]) -> list[tuple[int, ...]]:
    """What tells each of these like signals from the others: 7 for `Object_07_Part1`."""
    names = [f"{place.message.name} {place.signal}" for place in places]
    numbers = [tuple(map(int, re.findall(r"\d+", name))) for name in names]
    varying = [column for column in zip(*numbers, strict=False) if len(set(column)) > 1]
    if not varying:
        return [each[-1:] for each in numbers]
    # If the signals are numbered right through, the messages' own numbers add nothing.
    if len(set(varying[-1])) == len(places):
        varying = varying[-1:]
    return list(zip(*varying, strict=True))


def signals_like(message: Message, pattern: str, place: str) -> list[str]:
    names = [signal.name for signal in message.signals]
    if matches := sorted(name for name in names if fnmatchcase(name, pattern)):
        return matches
    hint = suggestion(pattern, names)
    raise ProfileError(f"{place} has no signal '{pattern}' in {message.name}; {hint}")


def objects_of(message: Message, patterns: list[str], place: str) -> list[dict[str, str]]:
    """For each object in a message, the signal that each pattern stands for."""
    matches = {pattern: signals_like(message, pattern, place) for pattern in patterns}
    count = len(matches[patterns[0]])
    for pattern, names in matches.items():
        if len(names) not in (1, count):
            raise ProfileError(
                f"{place}: in {message.name}, '{pattern}' matches {len(names)} signals, but "
                f"'{patterns[0]}' matches {count}"
            )
    return [{p: names[i % len(names)] for p, names in matches.items()} for i in range(count)]
