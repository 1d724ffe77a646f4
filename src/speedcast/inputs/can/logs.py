"""Reads CAN logs: candump, ASC and BLF."""

from __future__ import annotations

import gzip
import logging
import re
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import can

from speedcast.errors import DriveError, ProfileError
from speedcast.inputs.can.decoder import CanDecoder, describe_bad_frames
from speedcast.inputs.file_names import file_format
from speedcast.inputs.limits import MAX_TEXT_BYTES
from speedcast.inputs.profile.schema import Profile
from speedcast.signals import Sample
from speedcast.storage.text_file import check_file, read_lines

log = logging.getLogger(__name__)

_TEXT_READERS: dict[str, Any] = {
    "log": can.CanutilsLogReader,
    "asc": can.ASCReader,
}
_MAX_BAD_OPENING_LINES = 100


class _Lines:
    """Decoded and limited lines, in the shape of the file that python-can's readers expect."""

    def __init__(self, lines: Generator[str]) -> None:
        self._lines = lines
        self.close = lines.close

    def __iter__(self) -> Iterator[str]:
        return self._lines

    read = write = None


def bus_name(channel: object) -> str:
    """Formats that number their channels get SocketCAN's names: the first is can0."""
    return channel if isinstance(channel, str) else f"can{channel or 0}"


def read_frames(path: Path, bad_frames: Counter[str]) -> Iterator[can.Message]:
    """Every frame of a log. Unreadable lines are counted in `bad_frames`."""
    kind = file_format(path)
    count = 0
    for frame in _blf_frames(path) if kind == "blf" else _text_frames(path, kind, bad_frames):
        count += 1
        yield frame
    if not count:
        example = " like '(1.5) can0 0B4#00FF', as `candump -L` writes them" * (kind == "log")
        raise DriveError(f"{path}: no CAN frames{example}")


def _text_frames(path: Path, kind: str, bad_frames: Counter[str]) -> Iterator[can.Message]:
    with closing(read_lines(path, MAX_TEXT_BYTES, DriveError)) as lines:
        reader = _TEXT_READERS[kind](_Lines(lines))
        frame = None
        # A reader stops at a bad line; iterating it again goes on after that line.
        while frame is not None or bad_frames["unreadable"] < _MAX_BAD_OPENING_LINES:
            try:
                for frame in reader:
                    yield frame
                return
            except (ValueError, LookupError):
                bad_frames["unreadable"] += 1


def _blf_frames(path: Path) -> Iterator[can.Message]:
    check_file(path, MAX_TEXT_BYTES, DriveError)
    count = 0
    opener: Any = gzip.open if path.suffix.lower() == ".gz" else open
    try:
        with opener(path, "rb") as file:
            reader = can.BLFReader(file)
            for frame in reader:
                count += 1
                yield frame
        whole = opener is gzip.open or path.stat().st_size >= reader.file_size
    except Exception as error:  # python-can lets struct's, zlib's and its own errors through.
        if not count:
            raise DriveError(f"{path}: not a BLF file, or damaged from the start") from error
        whole = False
    if count and not whole:
        log.warning("%s: cut off or damaged; using the %d frames that survive", path, count)


def read_can_log(path: Path, profile: Profile) -> Iterator[Sample]:
    if not (profile.ego_speed and profile.ego_speed.dbc):
        raise ProfileError(
            f"{path}: a CAN log needs a profile (--vehicle) that takes ego_speed from a 'dbc'; "
            "`speedcast inspect --dbc FILE` drafts one"
        )
    decoder = CanDecoder(profile)
    channels: list[str] = []

    @cache
    def bus_of(channel: object) -> str:
        channels.append(bus_name(channel))
        return _profile_bus(channel, profile)

    for frame in read_frames(path, decoder.bad_frames):
        if sample := decoder.decode_frame(bus_of(frame.channel), frame.timestamp, frame):
            yield sample

    if +decoder.bad_frames:
        log.warning("%s: %s", path, describe_bad_frames(+decoder.bad_frames))
    heard = {signal for w in decoder.wanted.values() if w.count for signal in w.signals}
    for (bus, frame_id, _), wanted in decoder.wanted.items():
        for signal in set(wanted.signals) - heard:
            heard.add(signal)
            problem = (
                f"{path}: no usable {wanted.message.name} frame (0x{frame_id:X}) on {bus} for "
                f"{signal}; the log's buses are {', '.join(sorted(channels))}"
            )
            if signal == "ego_speed":
                raise DriveError(problem)
            log.warning("%s", problem)


def _profile_bus(channel: object, profile: Profile) -> str:
    """The profile's name for one of a log's channels; empty if it uses none of it."""
    name = bus_name(channel)
    buses = profile.can_buses
    if not any(origin.bus for origin in profile.origins.values()):
        return next(iter(buses))
    for bus, settings in buses.items():
        if settings.channel is not None and bus_name(settings.channel) == name:
            return bus
    if name in buses or isinstance(channel, str):
        return name
    return next((bus for bus in buses if re.fullmatch(rf"\D*{channel}", bus)), "")
