"""Reads an MCAP file from its start: one that is damaged, has no index, or is not from ROS 2.

The MCAP libraries give up on the whole of a cut chunk, and pass over zeros in silence.
"""

from __future__ import annotations

import os
import re
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import IO

from speedcast.limits import MAX_RECORD_BYTES
from speedcast.recordings.bags.records import Channel, Record, Scan, unpack

MAGIC = b"\x89MCAP0\r\n"
# The opcodes of MCAP's records.
_FOOTER = 0x02
SCHEMA = 0x03
CHANNEL = 0x04
MESSAGE = 0x05
CHUNK = 0x06
_CHUNK_INDEX = 0x08
_LAST_KIND = 0x0F
_FIRST_PRIVATE = 0x80

PREFIX = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<HIQQ")
_CHUNK_HEAD = struct.Struct("<QQQI")
_FOOTER_BODY = struct.Struct("<Q12x8s")
_RECORD_START = re.compile(rb"(?=[\x05\x06].{4}\0{4}.{14})", re.DOTALL)
_WINDOW = 2**16
_NEAR = 86_400 * 10**9
"""ns. A record that is found after damage must have a time so near to the last."""


class McapScan(Scan):
    def has_sound_summary(self) -> bool:
        """rosbags reads past zeros there, and then lacks the chunks that they listed."""
        with self.path.open("rb") as file:
            self._read_summary(file)
        return not self.damaged

    def __iter__(self) -> Iterator[Record]:
        with self.path.open("rb") as file:
            self._read_summary(file)
            self._finished, held = False, None
            file.seek(len(MAGIC))
            # Zeros may begin inside a message, so each waits until what follows it proves sound.
            for record in self._records(file, in_chunk=False):
                if held and record:
                    yield held
                held = record
            yield from [held] if held else []
        self.damaged |= not self._finished

    def _read_summary(self, file: IO[bytes]) -> None:
        """It repeats the channels, whose first mention may be lost."""
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}
        self._times: deque[int] = deque(maxlen=2)  # Of the last messages. Damage may garble one.
        self._chunk_starts: set[int] = set()
        self.damaged = False
        with suppress(OSError, struct.error, ValueError, OverflowError):
            file.seek(-_FOOTER_BODY.size, os.SEEK_END)
            start, magic = _FOOTER_BODY.unpack(file.read())
            if start and magic == MAGIC:
                file.seek(start)
                deque(self._records(file, in_chunk=False), maxlen=0)
        if self.damaged:  # A garbled topic would overrule the right one.
            self._schemas, self._channels = {}, {}

    def _records(self, stream: IO[bytes], *, in_chunk: bool) -> Iterator[Record | None]:
        """None stands for damage that may have begun in the message before."""
        kind = 0
        while len(prefix := stream.read(PREFIX.size)) == PREFIX.size:
            follows_message = kind in (MESSAGE, CHUNK)
            kind, size = PREFIX.unpack(prefix)
            # The C++ writer leaves a length of all ones in a record that it has not finished.
            too_long = size > MAX_RECORD_BYTES and kind != CHUNK
            if not kind or too_long or _LAST_KIND < kind < _FIRST_PRIVATE:
                self.damaged = True
                yield from [None] if follows_message and not kind else []
                self._find_next(stream)
                continue
            body = stream.read(min(size, MAX_RECORD_BYTES))
            try:
                if kind == CHUNK and not in_chunk:
                    yield from self._chunk(body, whole=len(body) == size)
                elif len(body) < size:
                    self.damaged = True
                elif kind == MESSAGE:
                    channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                    yield self._channels[channel], time, body[_MESSAGE_HEAD.size :]
                    if time:
                        self._times.append(time)
                else:
                    self._declare(kind, body)
            except (struct.error, KeyError):
                self.damaged = True
            if kind == _FOOTER:
                return

    def _find_next(self, stream: IO[bytes]) -> None:
        """Move on to the next message or chunk, or to the end."""
        start = stream.tell() - PREFIX.size + 1
        while True:
            stream.seek(start)
            if not (window := stream.read(_WINDOW + 32)):
                return
            for place in (match.start() for match in _RECORD_START.finditer(window)):
                is_chunk = window[place] == CHUNK
                channel, _, time = struct.unpack_from("<HIQ", window, place + PREFIX.size)
                if is_chunk:
                    time = struct.unpack_from("<Q", window, place + PREFIX.size)[0]
                known = is_chunk or channel in self._channels
                steps = [abs(time - last) for last in self._times]
                near = min(steps) < _NEAR if steps else not is_chunk
                if start + place in self._chunk_starts or (
                    known
                    and near
                    and time
                    and PREFIX.unpack_from(window, place)[1] > _MESSAGE_HEAD.size
                ):
                    stream.seek(start + place)
                    return
            start += _WINDOW

    def _chunk(self, body: bytes, *, whole: bool) -> Iterator[Record | None]:
        _, _, size, checksum = _CHUNK_HEAD.unpack_from(body)
        (compression,), end = _strings(body, _CHUNK_HEAD.size, 1)
        content = unpack(body[end + 8 :], compression)
        corrupt = len(content) == size and checksum and zlib.crc32(content) != checksum
        self.damaged |= bool(corrupt) or not whole or len(content) != size
        for record in self._records(BytesIO(content), in_chunk=True):
            if not corrupt:  # Its channels are still needed for the chunks that follow.
                yield record

    def _declare(self, kind: int, body: bytes) -> None:
        if kind == SCHEMA:
            (name, _, definition), _ = _strings(body, 2, 3)
            self._schemas.setdefault(struct.unpack_from("<H", body)[0], (name, definition))
        elif kind == CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            (topic, encoding), _ = _strings(body, 4, 2)
            name, definition = self._schemas.get(schema, ("", ""))
            if name.count("/") == 1:  # ROS 1 writes std_msgs/Float64.
                name = name.replace("/", "/msg/")
            if number not in self._channels or not self._channels[number].type:
                self._channels[number] = Channel(topic, name, definition, encoding)
        elif kind == _CHUNK_INDEX:
            self._chunk_starts.add(struct.unpack_from("<16xQ", body)[0])
        elif kind == _FOOTER:
            self._finished = True


def _strings(body: bytes, start: int, count: int) -> tuple[list[str], int]:
    strings = []
    for _ in range(count):
        end = start + 4 + struct.unpack_from("<I", body, start)[0]
        strings.append(body[start + 4 : end].decode(errors="replace"))
        start = end
    return strings, start
