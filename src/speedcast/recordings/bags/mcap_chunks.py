"""Reads the messages of an indexed MCAP file, a chunk at a time, and stops at any damage.

rosbag2 writes no checksums, and a disk loses data as runs of zeros. The MCAP libraries take those
for records that are to be skipped, and hand on the message in which they began.
"""

from __future__ import annotations

import heapq
import struct
import zlib
from collections.abc import Collection, Iterator, Mapping
from operator import itemgetter
from typing import IO, Any

from speedcast.limits import MAX_RECORD_BYTES
from speedcast.recordings.bags.records import Channel, Record, unpack
from speedcast.recordings.bags.scan_mcap import CHANNEL, CHUNK, MESSAGE, PREFIX, SCHEMA

_CHUNK_HEAD = struct.Struct("<B24xQII")  # Kind, unpacked size, checksum, compression's length.
_CONTENT_LENGTH = 8  # Bytes between the name of the compression and the content.
_MESSAGE_HEAD = struct.Struct("<9xH4xQ8x")  # Channel and receive time.
_TIME = itemgetter(1)


class DamagedChunkError(Exception):
    """None of the chunk's messages has been handed on."""


def chunk_records(
    file: IO[bytes], chunks: list[Any], channels: Mapping[int, Channel], topics: Collection[str]
) -> Iterator[Record]:
    """The messages on `topics` in the order of their times. `chunks` are rosbags' `ChunkInfo`."""
    wanted = {number for number, channel in channels.items() if channel.topic in topics}

    def read(chunk: Any) -> Iterator[Any]:
        yield None, chunk.message_start_time  # So that it is not loaded before its time comes.
        yield from sorted(_messages(file, chunk, channels, wanted), key=_TIME)

    readers = [read(each) for each in chunks if not wanted.isdisjoint(each.message_index_offsets)]
    return filter(itemgetter(0), heapq.merge(*readers, key=_TIME))


def _messages(
    file: IO[bytes], chunk: Any, channels: Mapping[int, Channel], wanted: set[int]
) -> Iterator[Record]:
    content, start, end = _content(file, chunk)
    first_time, last_time = chunk.message_start_time, chunk.message_end_time
    while start < end:
        kind, size = PREFIX.unpack_from(content, start)
        following = start + PREFIX.size + size
        if kind not in (MESSAGE, SCHEMA, CHANNEL) or following > end:
            raise DamagedChunkError
        if kind == MESSAGE:
            number, time = _MESSAGE_HEAD.unpack_from(content, start)
            if number not in channels:
                raise DamagedChunkError
            if number in wanted and first_time <= time <= last_time:
                yield channels[number], time, content[start + _MESSAGE_HEAD.size : following]
        start = following


def _content(file: IO[bytes], chunk: Any) -> tuple[bytes, int, int]:
    """Bytes that hold the chunk's records, and where in them these start and end."""
    end = min(chunk.chunk_length, MAX_RECORD_BYTES)
    file.seek(chunk.chunk_start_offset)
    content = file.read(end + 1)
    kind, size, checksum, name_length = _CHUNK_HEAD.unpack_from(content)
    # Zeros that begin in the chunk's last message show only in the record that follows it.
    if kind != CHUNK or not content[end]:
        raise DamagedChunkError
    start = _CHUNK_HEAD.size + name_length + _CONTENT_LENGTH
    if chunk.compression:
        content = unpack(content[start:end], chunk.compression)
        start, end = 0, len(content)
    if end - start != size or (checksum and zlib.crc32(memoryview(content)[start:end]) != checksum):
        raise DamagedChunkError
    return content, start, end
