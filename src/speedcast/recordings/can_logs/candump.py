"""candump's log format (`-l`, `-L`), and what it prints on the screen."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timezone
from itertools import pairwise

import can

from speedcast.errors import DriveError
from speedcast.recordings.can_logs.log_file import LogFile, keep_rising
from speedcast.recordings.formats import first_lines

_SCREEN = re.compile(
    r"\s*(?:\((?P<time>[-\d.: ]+)\)\s+)?(?P<bus>\S+)\s+(?:[RT]X \S \S\s+)?(?P<id>[\da-f]{3,8})\s+"
    r"\[(?P<length>\d+)\]\s*(?P<data>(?:[\da-f]{2}\b ?)*)(?P<rest>.*)",
    re.IGNORECASE,
)
_ERROR_FLAG = 0x20000000


def log_frames(source: LogFile) -> Iterator[can.Message]:
    return source.through(can.CanutilsLogReader, source.lines())


def screen_frames(source: LogFile) -> Iterator[can.Message]:
    stamps = [m["time"] for line in first_lines(source.path) if (m := _SCREEN.match(line))]
    if not any(stamps):
        raise DriveError(
            f"{source.path}: candump's screen output with no times; record with `candump -L`"
        )
    are_steps = _are_steps([float(s) for s in stamps if s and re.fullmatch(r"\d{3}\.\d+", s)])
    time = 0.0

    def parse(line: str) -> can.Message | None:
        nonlocal time
        if not (match := _SCREEN.match(line)) or not match["time"]:
            if line[:1] == "\t" or not line.strip():  # An error frame's details follow it.
                return None
            raise ValueError(line)
        stamp = _seconds(match["time"])
        time = round(time + stamp, 9) if are_steps else stamp
        number, data = int(match["id"], 16), bytes.fromhex(match["data"])
        is_remote = "remote" in match["rest"] and not data
        if len(data) != int(match["length"]) and not is_remote:
            raise ValueError(line)
        return can.Message(
            time,
            number & ~_ERROR_FLAG,
            is_extended_id=len(match["id"]) > 3,
            is_remote_frame=is_remote,
            is_error_frame=bool(number & _ERROR_FLAG),
            channel=match["bus"],
            data=data,
            is_fd=len(match["length"]) > 1,
        )

    return source.parsed(source.lines(), parse)


def _are_steps(stamps: list[float]) -> bool:
    """`-t d` (since the last frame) and `-t z` (since the first) print their times alike."""
    stalls = any(later <= earlier for earlier, later in pairwise(stamps[1:]))
    return stalls and not keep_rising(stamps)


def _seconds(stamp: str) -> float:
    if ":" not in stamp:
        return float(stamp)
    return datetime.fromisoformat(stamp).replace(tzinfo=timezone.utc).timestamp()
