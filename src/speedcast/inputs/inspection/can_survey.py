"""Surveys CAN frames, and matches DBC files to the buses that they describe."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from cantools.database.can import Message

from speedcast.inputs.can.dbc import load_dbc
from speedcast.inputs.can.decoder import describe_bad_frames
from speedcast.inputs.can.logs import bus_name, read_frames
from speedcast.inputs.inspection.names import track_values
from speedcast.inputs.inspection.survey import Candidate, Keys, Stream, Survey, words
from speedcast.inputs.profile.units import standard_unit

Frames = dict[tuple[str, int], Stream]
"""By bus and identifier."""


def survey_can_log(path: Path, dbc_files: Sequence[Path]) -> Survey:
    frames: Frames = {}
    bad_frames: Counter[str] = Counter()
    for frame in read_frames(path, bad_frames):
        if frame.is_error_frame:
            bad_frames["error"] += 1
            continue
        key = bus_name(frame.channel), frame.arbitration_id
        if key not in frames:
            frames[key] = Stream(f"{key[0]} 0x{key[1]:03X}")
        frames[key].add(frame.timestamp)
    survey = Survey("message", [frames[key] for key in sorted(frames)])
    if +bad_frames:
        survey.notes.append(f"Some {describe_bad_frames(+bad_frames)}.")
    _add_signals(survey, frames, dbc_files)
    return survey


def add_frame_topics(survey: Survey, frames: Frames, dbc_files: Sequence[Path]) -> None:
    """Treat each `can_msgs/Frame` topic of a bag as a bus. `frames` is keyed by topic."""
    buses = {topic: f"can{i}" for i, topic in enumerate(sorted({topic for topic, _ in frames}))}
    survey.settled["buses"] = {bus: {"topic": topic} for topic, bus in buses.items()}
    _add_signals(survey, {(buses[t], i): stream for (t, i), stream in frames.items()}, dbc_files)


def _add_signals(survey: Survey, frames: Frames, dbc_files: Sequence[Path]) -> None:
    if not dbc_files:
        survey.notes.append("Give the car's DBC files with --dbc to decode its CAN frames.")
    for path in dbc_files:
        messages = {message.frame_id: message for message in load_dbc(path).messages}
        matches = Counter(bus for bus, frame_id in frames if frame_id in messages)
        if not matches:
            survey.notes.append(f"{path.name} describes none of these frames.")
            continue
        bus = matches.most_common(1)[0][0]
        origin = {"dbc": path, "bus": bus}
        heard = [message for i, message in messages.items() if (bus, i) in frames]
        tracks = [message for message in heard if track_values(_signals(message, {}))]
        if len(tracks) > 1 and "tracks" not in survey.settled:
            survey.settled["tracks"] = origin | _track_keys(tracks, list(messages.values()))
            survey.notes.append("If the radar counts to the right, give 'left' a 'scale: -1'.")
        for message in heard:
            frames[bus, message.frame_id].kind = message.name
            if message not in tracks:
                survey.candidates += _signals(message, origin | {"message": message.name})


def _signals(message: Message, origin: Keys) -> list[Candidate]:
    candidates = []
    for signal in message.signals:
        keys = origin | {"signal": signal.name}
        if unit := standard_unit(signal.unit or ""):
            keys["unit"] = unit
        name = f"{message.name} {signal.name}" if origin else signal.name
        # A physical quantity has a unit; the checksum of a message called SPEED has none.
        if unit or not origin:
            candidates.append(Candidate(name, keys, Stream(name), unit))
    return candidates


def _track_keys(tracks: list[Message], everything: list[Message]) -> Keys:
    first = tracks[0]
    signals = [signal.name for signal in first.signals]
    names = [m.name for m in tracks if [signal.name for signal in m.signals] == signals]
    prefix = names[0].rstrip("0123456789")
    exact = set(names) == {m.name for m in everything if m.name.startswith(prefix)}
    keys: Keys = {"messages": f"{prefix}*" if exact else names}
    if valid := [name for name in signals if "valid" in words(name)]:
        keys["only_if"] = valid[0]
    return keys | {key: c.keys for key, c in (track_values(_signals(first, {})) or {}).items()}
