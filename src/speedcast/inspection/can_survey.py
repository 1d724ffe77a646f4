"""Surveys CAN frames, and matches DBC files to the buses that they describe."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path
from typing import Any

import can
from cantools.database.can import Message, Signal

from speedcast.errors import ProfileError
from speedcast.inputs.can import j1939
from speedcast.inputs.can.dbc import load_dbc
from speedcast.inputs.can.decoder import as_frame, describe_bad_frames
from speedcast.inputs.can.message_reader import MessageReader
from speedcast.inputs.can.objects import objects_of, places_of, slot_numbers
from speedcast.inputs.objects.scans import ScanAssembler
from speedcast.inspection import names
from speedcast.inspection.standing_objects import described_by_dbc, trait_of
from speedcast.inspection.survey import (
    OTHERS_STEP,
    Candidate,
    Keys,
    ObjectCandidate,
    Stream,
    Survey,
)
from speedcast.recordings.can_logs.logs import bus_name, read_frames

_ANY_NUMBER = "[0-9]*"
_LONGEST_STATE = 4
"""Bits. A signal with no more is a flag, a mode or a counter."""


def survey_can_log(path: Path, dbc_files: Sequence[Path]) -> Survey:
    frames = FrameSurvey(dbc_files)
    bad_frames: Counter[str] = Counter()
    for frame in read_frames(path, bad_frames, frames.known_ids):
        if frame.is_error_frame:
            bad_frames["error"] += 1
        else:
            frames.add(bus_name(frame.channel), frame.timestamp, frame)
    survey = Survey("message", [frames.streams[key] for key in sorted(frames.streams)])
    if +bad_frames:
        survey.notes.append(f"Some {describe_bad_frames(+bad_frames)}.")
    frames.finish(survey)
    return survey


class _ObjectGroup:
    """The messages of one layout that together hold an object list."""

    def __init__(self, messages: list[Message], everything: list[Message]) -> None:
        self.messages = messages
        signals = {signal.name: signal for signal in messages[0].signals}
        everywhere = set(signals).intersection(*({s.name for s in m.signals} for m in messages))
        copies = Counter(map(_pattern, signals))
        # A signal that is numbered by its object stands for all of its kind.
        by_pattern = {
            name if name in everywhere and copies[_pattern(name)] == 1 else _pattern(name): signal
            for name, signal in signals.items()
        }
        self.keys: Keys = {"messages": _message_names(messages, everything)}
        self.numbers = {
            pattern: Candidate(pattern, {"signal": pattern}, signal.unit or None)
            for pattern, signal in by_pattern.items()
            if names.is_object_number(pattern)
        }
        slots = len(messages) * max(copies[_pattern(by_pattern[p].name)] for p in self.numbers)
        self.id = names.object_number(list(signals)) if slots == 1 else None
        self.is_list = slots > 1 or bool(self.id)
        if self.id:
            self.keys["id"] = self.id
        self.patterns = list(self.numbers)
        if valid := names.validity_flag(list(by_pattern)):
            self.keys["only_if"] = valid
            self.patterns.append(valid)
        self.slots = {m.name: objects_of(m, self.patterns, "") for m in messages}
        others = [message for message in everything if message not in messages]
        self.numbers |= {
            pattern: described_by_dbc(pattern, signal)
            for pattern, signal in (self._traits_beside(others) | by_pattern).items()
            if trait_of(pattern) and not names.is_object_number(pattern)
        }

    def _traits_beside(self, others: list[Message]) -> dict[str, Signal]:
        """Those that other messages have for the same objects, by `id` or by slot number."""
        slots = slot_numbers(places_of(self.patterns[0], self.messages))
        traits = {s.name: s for message in others for s in message.signals if trait_of(s.name)}
        found = {}
        for name, signal in traits.items():
            for pattern in (name, _pattern(name)):
                places = places_of(pattern, others, self.id or "")
                if places and (self.id or sorted(slot_numbers(places)) == sorted(slots)):
                    found[pattern] = signal
                    break
        return found


class _Dbc:
    def __init__(self, path: Path) -> None:
        self.path, self.database = path, load_dbc(path)
        messages = self.database.messages
        self.by_id = {(m.frame_id, m.is_extended_frame): m for m in messages}
        self._by_pgn = {
            j1939.pgn_bits(m.frame_id): m for m in messages if j1939.is_j1939(self.database, m)
        }
        layouts: dict[frozenset[str], list[Message]] = defaultdict(list)
        for message in messages:
            layouts[frozenset(_pattern(s.name) for s in message.signals)].append(message)
        self.groups: dict[str, _ObjectGroup] = {}
        for layout, alike in layouts.items():
            if not names.speaks_of_objects([alike[0].name, *layout]):
                continue
            try:
                group = names.describes_objects(list(layout)) and _ObjectGroup(alike, messages)
            except ProfileError:  # Its signals do not pair up into objects.
                continue
            if group and group.is_list:
                self.groups |= {message.name: group for message in alike}

    def message(self, frame_id: int, extended: bool) -> Message | None:
        by_pgn = self._by_pgn.get(j1939.pgn_bits(frame_id)) if extended else None
        return self.by_id.get((frame_id, extended), by_pgn)


class _Numbers:
    """Some signals of one message, each read no more often than every `step` seconds."""

    def __init__(self, reader: MessageReader, found: dict[str, Candidate], step: float) -> None:
        reader.choose(found)
        self.found, self._reader, self._step = found, reader, step
        self._time = -inf

    def add(self, frame_id: int, time: float, data: bytes) -> None:
        if self.found and abs(time - self._time) >= self._step and len(data) >= self._reader.length:
            self._time, values = time, self._reader.read(frame_id, time, data)
            for name in values.keys() & self.found.keys():
                self.found[name].series.add(time, values[name])


class _DbcOnBus:
    """What a bus holds if a DBC file describes it."""

    def __init__(self, dbc: _Dbc) -> None:
        self.dbc = dbc
        self.heard: set[str] = set()
        self.named: dict[str, _Numbers] = {}
        self.others: dict[str, _Numbers] = {}
        self.lists: dict[_ObjectGroup, tuple[ObjectCandidate, ScanAssembler[dict[str, float]]]] = {}
        self._object_readers: dict[str, MessageReader] = {}

    def add(self, message: Message, frame_id: int, time: float, data: bytes) -> None:
        group = self.dbc.groups.get(message.name)
        if message.name not in self.heard:
            self.heard.add(message.name)
            if group:
                self._find_objects(message, group)
            else:
                self._find_numbers(message)
        if not group:
            self.named[message.name].add(frame_id, time, data)
            self.others[message.name].add(frame_id, time, data)
            return
        reader = self._object_readers[message.name]
        if len(data) < reader.length or not (values := reader.read(frame_id, time, data)):
            return
        found, scans = self.lists[group]
        for index, signals in enumerate(group.slots[message.name]):
            if all(name in values for name in signals.values()):
                slot = message.name, index, values.get(group.id or "")
                if scan := scans.add(time, slot, {p: values[n] for p, n in signals.items()}):
                    found.add(*scan)

    def _find_objects(self, message: Message, group: _ObjectGroup) -> None:
        reader = self._object_readers[message.name] = MessageReader(self.dbc.database, message)
        reader.choose(name for slot in group.slots[message.name] for name in slot.values())
        reader.choose([group.id] if group.id else [])
        found = ObjectCandidate(str(group.keys["messages"]), group.keys, group.numbers)
        self.lists.setdefault(group, (found, ScanAssembler()))

    def _find_numbers(self, message: Message) -> None:
        named: dict[str, Candidate] = {}
        others: dict[str, Candidate] = {}
        context = " ".join(sorted(names.words(message.name) & names.CONTEXT))
        for signal in message.signals:
            keys = {"message": message.name, "signal": signal.name}
            label, unit = f"{message.name} {signal.name}", signal.unit or None
            unspecific = names.words(signal.name) <= names.UNSPECIFIC
            # On CAN even a signal's own name needs the data's support: hence the extra word.
            name = f"{message.name if unspecific else context} can {signal.name}"
            if names.is_of_interest(name, unit):
                named[signal.name] = Candidate(label, keys, unit, name)
            elif signal.length > _LONGEST_STATE:
                others[signal.name] = Candidate(label, keys, unit, name)
        database = self.dbc.database
        self.named[message.name] = _Numbers(MessageReader(database, message), named, 0.0)
        # Skipping frames would skip some pages for good.
        step = 0.0 if message.is_multiplexed() else OTHERS_STEP
        self.others[message.name] = _Numbers(MessageReader(database, message), others, step)


class FrameSurvey:
    def __init__(self, dbc_files: Sequence[Path]) -> None:
        self.streams: dict[tuple[str, int, bool], Stream] = {}
        self._dbcs = [_Dbc(path) for path in dbc_files]
        self.known_ids = {frame_id for dbc in self._dbcs for frame_id, _ in dbc.by_id}
        self._buses: dict[str, list[_DbcOnBus]] = {}
        self._listeners: dict[tuple[str, int, bool], list[tuple[_DbcOnBus, Message]]] = {}

    def add_message(self, topic: str, time: float, message: Any) -> None:
        if not (frame := as_frame(message)).is_error_frame:
            self.add(topic, time, frame)

    def add(self, bus: str, time: float, frame: can.Message) -> None:
        frame_id, extended = frame.arbitration_id, frame.is_extended_id
        if (key := (bus, frame_id, extended)) not in self.streams:
            self.streams[key] = Stream(f"{bus} 0x{frame_id:03X}")
            readings = self._buses.setdefault(bus, [_DbcOnBus(dbc) for dbc in self._dbcs])
            self._listeners[key] = [
                (on, message) for on in readings if (message := on.dbc.message(frame_id, extended))
            ]
        self.streams[key].add(time)
        for on, message in self._listeners[key]:
            on.add(message, frame_id, time, bytes(frame.data))

    def finish(self, survey: Survey, on_topics: bool = False) -> None:
        """Add the candidates of each DBC file, on the bus that it fits best."""
        buses = {bus: f"can{i}" if on_topics else bus for i, bus in enumerate(sorted(self._buses))}
        if on_topics:
            survey.settled["buses"] = {bus: {"topic": topic} for topic, bus in buses.items()}
        if not self._dbcs:
            survey.notes.append("Give the car's DBC files with --dbc to decode its CAN frames.")
        for index, dbc in enumerate(self._dbcs):
            heard = {bus: len(readings[index].heard) for bus, readings in self._buses.items()}
            if not any(heard.values()):
                survey.notes.append(f"{dbc.path.name} describes none of these frames.")
                continue
            bus = max(heard, key=heard.__getitem__)
            best, where = self._buses[bus][index], {"dbc": dbc.path, "bus": buses[bus]}
            for key, listeners in self._listeners.items():
                for message in (message for on, message in listeners if on is best):
                    self.streams[key].kind = message.name
            numbers = [c for some in best.named.values() for c in some.found.values()]
            others = [c for some in best.others.values() for c in some.found.values()]
            lists = [found for found, _ in best.lists.values()]
            for number in numbers + others:
                number.keys = where | number.keys
            for found in lists:
                found.keys = where | found.keys
            survey.candidates += numbers
            survey.others += others
            survey.object_lists += lists


def _pattern(name: str) -> str:
    return re.sub(r"\d+", _ANY_NUMBER, name)


def _message_names(messages: list[Message], everything: list[Message]) -> str | list[str]:
    """A pattern that matches these messages and no others, or else their names."""
    wanted = [message.name for message in messages]
    for pattern in (wanted[0], wanted[0].rstrip("0123456789") + "*", _pattern(wanted[0])):
        if {m.name for m in everything if fnmatchcase(m.name, pattern)} == set(wanted):
            return pattern
    return wanted
