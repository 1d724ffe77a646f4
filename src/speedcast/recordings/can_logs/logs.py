"""Reads CAN logs of any format, as frames or as samples."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

import can

from speedcast.errors import DriveError, ProfileError
from speedcast.inputs.can.decoder import CanDecoder, describe_bad_frames
from speedcast.inputs.profile.schema import Profile
from speedcast.recordings.can_logs.log_file import LogFile
from speedcast.recordings.formats import identify
from speedcast.signals import Sample

log = logging.getLogger(__name__)


def bus_name(channel: object) -> str:
    """Formats that number their channels get SocketCAN's names: the first is can0."""
    return channel if isinstance(channel, str) else f"can{channel or 0}"


def read_frames(
    path: Path, bad_frames: Counter[str], known_ids: Collection[int] = ()
) -> Iterator[can.Message]:
    """Every frame of a log. Unreadable lines are counted in `bad_frames`.

    `known_ids` settle whether a table's identifiers are decimal, where the table itself does not.
    """
    form = identify(path)
    if not form.frames:
        raise DriveError(f"{path}: this is {form.name}, with no CAN frames")
    frame = None
    for frame in form.reader(form.frames, path)(LogFile(path, bad_frames, known_ids)):
        yield frame
    if frame is None:
        raise DriveError(f"{path}: no CAN frames; it was read as {form.name}")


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

    known_ids = {wanted.message.frame_id for wanted in decoder.wanted.values()}
    for frame in read_frames(path, decoder.bad_frames, known_ids):
        if sample := decoder.decode_frame(bus_of(frame.channel), frame.timestamp, frame):
            yield sample

    if +decoder.bad_frames:
        log.warning("%s: %s", path, describe_bad_frames(+decoder.bad_frames))
    heard = {signal for w in decoder.wanted.values() if w.count for signal in w.signals}
    for (bus, frame_id, _), wanted in decoder.wanted.items():
        for signal in set(wanted.signals) - heard - profile.optional_signals:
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
    if not any(feed.bus for feed in profile.feeds.values()):
        return next(iter(buses))
    for bus, settings in buses.items():
        if settings.channel is not None and bus_name(settings.channel) == name:
            return bus
    if name in buses or isinstance(channel, str):
        return name
    return next((bus for bus in buses if re.fullmatch(rf"\D*{channel}", bus)), "")
