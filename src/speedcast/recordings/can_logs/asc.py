"""Vector's text logs. python-can reads the frames, but neither relative nor negative times."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator

import can

from speedcast.recordings.can_logs.log_file import LogFile, keep_rising
from speedcast.recordings.formats import first_lines

log = logging.getLogger(__name__)

_EVENT = re.compile(r"\s*(-?\d+(?:[.,]\d+)?)\s+(.*)")
_SYMBOLIC = re.compile(r"(\d+\s+)\w+(\s+[RT]x\s.*\bID = (\d+)(x?))")
"""A frame may go by its name, and then has its identifier at the end, in decimal."""


def asc_frames(source: LogFile) -> Iterator[can.Message]:
    opening = first_lines(source.path)
    header = "".join(line for line in opening if line.lower().lstrip().startswith("base")).lower()
    base = "dec" if re.search(r"base\s+dec", header) else "hex"
    relative = "relative" in header
    if relative and keep_rising([_time(m) for line in opening if (m := _EVENT.match(line))]):
        log.warning("%s: its times are called relative, but rise; read as absolute", source.path)
        relative = False
    time = 0.0

    def events() -> Iterator[str]:
        nonlocal time
        for line in source.lines():
            if match := _EVENT.match(line):
                # A relative time counts from the event before, also if that is no frame.
                time = round(time + _time(match), 9) if relative else _time(match)
                text = match[2]
                if "ID = " in text and (named := _SYMBOLIC.match(text)):
                    number = format(int(named[3]), "d" if base == "dec" else "X")
                    text = f"{named[1]}{number}{named[4]}{named[2]}"
                yield f"0.0 {text}"

    own_header = [f"base {base} timestamps absolute", "internal events logged"]
    for frame in source.through(can.ASCReader, events(), own_header):
        frame.timestamp = time
        yield frame


def _time(event: re.Match[str]) -> float:
    return float(event[1].replace(",", "."))
