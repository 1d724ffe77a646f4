"""Salvages a ROS 1 bag that has no index, because its recorder never closed it."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from io import BytesIO
from typing import IO

from speedcast.limits import MAX_RECORD_BYTES
from speedcast.recordings.bags.records import Channel, Record, Scan, unpack

MAGIC = b"#ROSBAG V2.0\n"
# The opcodes of a bag's records.
_MESSAGE = b"\x02"
_CHUNK = b"\x05"
_CONNECTION = b"\x07"


class Ros1Scan(Scan):
    def __iter__(self) -> Iterator[Record]:
        self.damaged = True
        self._channels: dict[bytes, Channel] = {}
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            yield from self._records(file, in_chunk=False)

    def _records(self, stream: IO[bytes], *, in_chunk: bool) -> Iterator[Record]:
        try:
            while True:
                header = _fields(stream.read(_length(stream)))
                size = _length(stream)
                if header["op"] == _CHUNK and not in_chunk:
                    # A chunk's size is filled in when it is closed.
                    packed = stream.read(size or MAX_RECORD_BYTES)
                    content = unpack(packed, header["compression"].decode())
                    yield from self._records(BytesIO(content), in_chunk=True)
                elif len(body := stream.read(size)) < size:
                    return
                elif header["op"] == _CONNECTION:
                    self._channels[header["conn"]] = _channel(header, _fields(body))
                elif header["op"] == _MESSAGE and header["conn"] in self._channels:
                    seconds, nanoseconds = struct.unpack("<II", header["time"])
                    yield self._channels[header["conn"]], seconds * 10**9 + nanoseconds, body
        except (struct.error, KeyError, UnicodeDecodeError):
            return


def _length(stream: IO[bytes]) -> int:
    length: int = struct.unpack("<I", stream.read(4))[0]
    return min(length, MAX_RECORD_BYTES)


def _fields(block: bytes) -> dict[str, bytes]:
    stream, fields = BytesIO(block), {}
    while stream.tell() < len(block):
        name, _, value = stream.read(_length(stream)).partition(b"=")
        fields[name.decode()] = value
    return fields


def _channel(header: dict[str, bytes], details: dict[str, bytes]) -> Channel:
    name = details["type"].decode().replace("/", "/msg/")
    return Channel(header["topic"].decode(), name, details["message_definition"].decode(), "ros1")
