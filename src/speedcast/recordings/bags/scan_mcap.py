"""Reads an MCAP file from its start: one that is damaged, has no index, or is not from ROS 2.

The MCAP libraries give up on the whole of a cut chunk.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import IO

from speedcast.limits import MAX_RECORD_BYTES
from speedcast.recordings.bags.records import Channel, Record, Scan, unpack

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_PREFIX = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<HIQQ")
_CHUNK_HEAD = struct.Struct("<QQQI")


class McapScan(Scan):
    def __iter__(self) -> Iterator[Record]:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, Channel] = {}
        self._finished = False
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            yield from self._records(file, in_chunk=False)
        self.damaged |= not self._finished

    def _records(self, stream: IO[bytes], *, in_chunk: bool) -> Iterator[Record]:
        while len(prefix := stream.read(_PREFIX.size)) == _PREFIX.size:
            kind, size = _PREFIX.unpack(prefix)
            # The C++ writer leaves a length of all ones in a record that it has not finished.
            if not kind or (size > MAX_RECORD_BYTES and kind != _CHUNK):
                return
            body = stream.read(min(size, MAX_RECORD_BYTES))
            try:
                if kind == _CHUNK and not in_chunk:
                    yield from self._chunk(body, whole=len(body) == size)
                elif len(body) < size:
                    return
                elif kind == _MESSAGE:
                    channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                    yield self._channels[channel], time, body[_MESSAGE_HEAD.size :]
                else:
                    self._declare(kind, body)
            except (struct.error, KeyError):
                self.damaged = True

    def _chunk(self, body: bytes, *, whole: bool) -> Iterator[Record]:
        _, _, size, checksum = _CHUNK_HEAD.unpack_from(body)
        (compression,), end = _strings(body, _CHUNK_HEAD.size, 1)
        content = unpack(body[end + 8 :], compression)
        corrupt = len(content) == size and checksum and zlib.crc32(content) != checksum
        self.damaged |= bool(corrupt) or not whole or len(content) != size
        for record in self._records(BytesIO(content), in_chunk=True):
            if not corrupt:  # Its channels are still needed for the chunks that follow.
                yield record

    def _declare(self, kind: int, body: bytes) -> None:
        if kind == _SCHEMA:
            (name, _, definition), _ = _strings(body, 2, 3)
            self._schemas[struct.unpack_from("<H", body)[0]] = name, definition
        elif kind == _CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            (topic, encoding), _ = _strings(body, 4, 2)
            name, definition = self._schemas.get(schema, ("", ""))
            if name.count("/") == 1:  # ROS 1 writes std_msgs/Float64.
                name = name.replace("/", "/msg/")
            self._channels[number] = Channel(topic, name, definition, encoding)
        elif kind == _FOOTER:
            self._finished = True


def _strings(body: bytes, start: int, count: int) -> tuple[list[str], int]:
    strings = []
    for _ in range(count):
        end = start + 4 + struct.unpack_from("<I", body, start)[0]
        strings.append(body[start + 4 : end].decode(errors="replace"))
        start = end
    return strings, start
