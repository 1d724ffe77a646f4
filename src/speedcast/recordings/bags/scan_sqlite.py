"""Salvages a damaged SQLite bag page by page.

SQLite reaches rows through a tree whose inner pages may lie beyond the cut, and then finds none.
The leaves can be read without it: see "Database File Format" in SQLite's documentation.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import IO

from speedcast.limits import MAX_RECORD_BYTES
from speedcast.recordings.bags.records import Channel, Record, Scan
from speedcast.recordings.bags.sqlite import connect, read_channels

MAGIC = b"SQLite format 3\0"
_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}


class SqliteScan(Scan):
    def __iter__(self) -> Iterator[Record]:
        self.damaged = True
        channels = _channels(self.path)
        with self.path.open("rb") as file:
            size = int.from_bytes(file.read(18)[16:], "big")
            size = 65536 if size == 1 else max(size, 512)
            leaves = []
            for start in range(size, self.path.stat().st_size - size + 1, size):
                file.seek(start)
                for number, _ in islice(_messages(file, file.read(size), channels), 1):
                    leaves.append((number, start))
            # Pages are reused out of order, and a write that was cut short leaves some rows twice.
            seen: set[tuple[int, int]] = set()
            for _, start in sorted(leaves):
                file.seek(start)
                rows = {(n, r[1]): r for n, r in _messages(file, file.read(size), channels)}
                yield from (record for key, record in rows.items() if key not in seen)
                seen = seen | rows.keys() if seen & rows.keys() else set(rows)


def _messages(
    file: IO[bytes], page: bytes, channels: dict[int, Channel]
) -> Iterator[tuple[int, Record]]:
    """The messages on a page, each with its row's number."""
    if page[0] != _TABLE_LEAF:
        return
    with suppress(struct.error, IndexError):
        for cell in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
            row = _message_row(_payload(file, page, cell))
            if row and row[0] in channels:
                yield _varint(page, _varint(page, cell)[1])[0], (channels[row[0]], row[1], row[2])


def _channels(path: Path) -> dict[int, Channel]:
    channels: dict[int, Channel] = {}
    with suppress(sqlite3.Error), closing(connect(path)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Tolerates a file shorter than it says.
        channels.update(read_channels(database))
    return channels


def _varint(data: bytes, start: int) -> tuple[int, int]:
    value = 0
    for position in range(start, start + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    return value << 8 | data[start + 8], start + 9


def _payload(file: IO[bytes], page: bytes, cell: int) -> bytes:
    """A row's bytes, gathered from its overflow pages; empty if any is lost."""
    size = len(page)
    length, start = _varint(page, cell)
    _, start = _varint(page, start)
    if length <= size - 35:
        return page[start : start + length]
    least = (size - 12) * 32 // 255 - 23
    local = least + (length - least) % (size - 4)
    end = start + (local if local <= size - 35 else least)
    payload, link = bytearray(page[start:end]), page[end : end + 4]
    while len(payload) < length <= MAX_RECORD_BYTES and any(link):
        file.seek((int.from_bytes(link, "big") - 1) * size)
        link = file.read(4)
        payload += file.read(size - 4)
    return bytes(payload[:length]) if len(payload) >= length else b""


def _message_row(payload: bytes) -> tuple[int, int, bytes] | None:
    """Topic number, time and data, if the row has the shape of the `messages` table's."""
    if not payload:
        return None
    body, position = _varint(payload, 0)
    kinds = []
    while position < body:
        kind, position = _varint(payload, position)
        kinds.append(kind)
    if len(kinds) != 4 or kinds[0] or kinds[3] < 12 or kinds[3] % 2:
        return None
    numbers = []
    for kind in kinds[1:3]:
        if kind not in _INTEGER_BYTES:
            return None
        end = body + _INTEGER_BYTES[kind]
        numbers.append(1 if kind == 9 else int.from_bytes(payload[body:end], "big", signed=True))
        body = end
    return numbers[0], numbers[1], payload[body:]
