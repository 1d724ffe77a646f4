"""What the readers of CAN logs share: a bad line costs only itself."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import can

from speedcast.inputs.tables.text import surviving_lines

_MAX_BAD_OPENING_LINES = 100
_HALF_A_BYTE = re.compile(r"[\s,;#][\da-f](?:[\da-f]{2})*\Z", re.IGNORECASE)
_FD_FLAGS = re.compile(r"##[\da-f]", re.IGNORECASE)


@dataclass(frozen=True)
class LogFile:
    path: Path
    bad_frames: Counter[str]
    known_ids: Collection[int] = ()

    def lines(self, *, ends_in_data: bool = True) -> Iterator[str]:
        """Without a last line that was cut inside a byte, which would read as another value."""
        with closing(surviving_lines(self.path)) as lines:
            for line in lines:
                if (
                    line[-1:] != "\n"
                    and ends_in_data
                    and _HALF_A_BYTE.search(_FD_FLAGS.sub("#", line))
                ):
                    self.bad_frames["unreadable"] += 1
                else:
                    yield line

    def parsed(
        self, lines: Iterable[Any], parse: Callable[[Any], can.Message | None]
    ) -> Iterator[can.Message]:
        """`parse` gives None for a line that is no frame, and raises for a damaged one."""
        for line in lines:
            try:
                frame = parse(line)
            except (ValueError, LookupError, OverflowError):
                self.bad_frames["unreadable"] += 1
                continue
            if frame is not None:
                yield frame

    def through(
        self, reader: Any, lines: Iterator[str], header: Sequence[str] = ()
    ) -> Iterator[can.Message]:
        """One of python-can's readers stops at a bad line, so a new one goes on after it."""
        frame = None
        while frame is not None or self.bad_frames["unreadable"] < _MAX_BAD_OPENING_LINES:
            try:
                for frame in reader(_File(chain(header, lines))):
                    yield frame
                return
            except (ValueError, LookupError):
                self.bad_frames["unreadable"] += 1


class _File:
    """Lines, in the shape of the file that python-can's readers expect."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines

    def __iter__(self) -> Iterator[str]:
        return self._lines

    def close(self) -> None:
        pass

    read = write = None


def keep_rising(stamps: Sequence[float]) -> bool:
    """Whether a log's first stamps are surely times, and not the steps between them."""
    steps = [later - earlier for earlier, later in pairwise(stamps)]
    rises = sum(step > 0 for step in steps)
    return rises >= 10 and sum(step < 0 for step in steps) <= rises / 10
