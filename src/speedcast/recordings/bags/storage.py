"""One file of a bag: read by its index while it is sound, and from its start where it is not."""

from __future__ import annotations

import logging
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from speedcast.errors import DriveError
from speedcast.limits import MAX_UNPACKED_BYTES
from speedcast.recordings.bags import scan_mcap, scan_ros1, scan_sqlite
from speedcast.recordings.bags.mcap_chunks import chunk_records
from speedcast.recordings.bags.records import ZSTD_MAGIC, Channel, Record, Scan, zstd
from speedcast.recordings.bags.sqlite import SqliteIndex, connect

log = logging.getLogger(__name__)

_SCANS: dict[bytes, type[Scan]] = {
    scan_mcap.MAGIC: scan_mcap.McapScan,
    scan_sqlite.MAGIC: scan_sqlite.SqliteScan,
    scan_ros1.MAGIC: scan_ros1.Ros1Scan,
}


class _Index(Protocol):
    counts: Counter[Channel]

    def records(self, topics: Collection[str]) -> Iterator[Record]: ...


class _RosbagsIndex:
    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self._channels: dict[int, Channel] = {}
        self.counts: Counter[Channel] = Counter()
        for link in reader.connections:
            encoding = getattr(link.ext, "serialization_format", "ros1")
            self._channels[link.id] = Channel(link.topic, link.msgtype, link.msgdef.data, encoding)
            self.counts[self._channels[link.id]] += link.msgcount

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        links = [link for link in self._reader.connections if link.topic in topics]
        for link, time, data in self._reader.messages(links) if links else ():
            yield self._channels[link.id], time, data


class _McapIndex(_RosbagsIndex):
    def records(self, topics: Collection[str]) -> Iterator[Record]:
        with self._reader.path.open("rb") as file:
            yield from chunk_records(file, self._reader.chunks, self._channels, topics)


class Storage:
    """`counts` has the number of messages on each channel."""

    def __init__(self, path: Path, scan: Scan, index: _Index | None) -> None:
        self._path, self._scan, self._index = path, scan, index
        self.counts = index.counts if index else Counter(record[0] for record in self._salvage())

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        if self._index is None:
            yield from (record for record in self._scan if record[0].topic in topics)
            return
        missing = sum(count for channel, count in self.counts.items() if channel.topic in topics)
        last_time, at_last_time = -1, 0
        try:
            for record in self._index.records(topics):
                at_last_time = at_last_time + 1 if record[1] == last_time else 1
                last_time, missing = record[1], missing - 1
                yield record
        except Exception:  # Damage surfaces as the errors of whichever library meets it.
            for channel, time, data in self._salvage():
                if channel.topic in topics and time >= last_time:
                    if time == last_time and at_last_time:
                        at_last_time -= 1  # The index has given this one.
                    else:
                        missing -= 1
                        yield channel, time, data
        if missing > 0 and not self._scan.damaged:  # Or `_salvage` has said so.
            log.warning(
                "%s: damaged; %d messages that its index lists are lost", self._path, missing
            )

    def _salvage(self) -> Iterator[Record]:
        count, first, last = 0, 0, 0
        for record in self._scan:
            first, last = first if count else record[1], record[1]
            count += 1
            yield record
        if self._scan.damaged and not count:
            raise DriveError(f"{self._path}: cut off or damaged, and no message survives")
        if self._scan.damaged:
            message = "%s: cut off or damaged; using the %d messages (%.1f s) that survive"
            log.warning(message, self._path, count, (last - first) / 1e9)


@contextmanager
def open_storage(path: Path) -> Iterator[Storage]:
    with ExitStack() as stack:
        try:
            plain = _plain_copy(path, stack)
            start = _start(plain)
            magic = next((magic for magic in _SCANS if start.startswith(magic)), None)
            if magic is None:
                cause = "not an MCAP, SQLite or ROS 1 bag" if start else "the file is empty"
                raise DriveError(f"{path}: {cause}")
            storage = Storage(path, _SCANS[magic](plain), _open_index(plain, magic, stack))
        except OSError as error:
            raise DriveError(f"{path}: cannot read: {error.strerror or error}") from error
        yield storage


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(prefix="speedcast-"))) / "storage"


def _plain_copy(path: Path, stack: ExitStack) -> Path:
    """`path` itself, or a temporary copy if it must be unpacked or repaired first."""
    if _start(path).startswith(ZSTD_MAGIC):
        copy = _scratch(stack)
        with zstd.open(path) as packed, copy.open("wb") as out, suppress(EOFError, zstd.ZstdError):
            while block := packed.read1(2**16):
                out.write(block)
                if out.tell() > MAX_UNPACKED_BYTES:
                    raise DriveError(f"{path}: unpacks to over {MAX_UNPACKED_BYTES:,} bytes")
        return copy
    journal = Path(f"{path}-wal")
    if journal.is_file() and journal.stat().st_size:
        # The newest messages are still in the journal, and SQLite must write to merge it.
        copy = _scratch(stack)
        shutil.copyfile(path, copy)
        shutil.copyfile(journal, f"{copy}-wal")
        with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        return copy
    return path


def _open_index(path: Path, magic: bytes, stack: ExitStack) -> _Index | None:
    """None for a file that has no index that can be used."""
    try:
        if magic == scan_sqlite.MAGIC:
            return SqliteIndex(stack.enter_context(closing(connect(path))), path.stat().st_size)
        reader = _rosbags_reader(path, magic)
        reader.open()
    except ImportError:
        raise
    except Exception:  # As in `Storage.records`.
        return None
    stack.callback(reader.close)
    if magic == scan_ros1.MAGIC:
        return _RosbagsIndex(reader)
    # Each part of the index is optional, and a chunk that lacks one would be passed over.
    index, chunks = _McapIndex(reader), reader.chunks
    indexed = all(chunk.message_index_offsets for chunk in chunks)
    is_ros2 = all(c.encoding != "ros1" and "/msg/" in c.type for c in index.counts)
    is_usable = chunks and indexed and is_ros2 and +index.counts
    return index if is_usable and scan_mcap.McapScan(path).has_sound_summary() else None


def _rosbags_reader(path: Path, magic: bytes) -> Any:
    if magic == scan_ros1.MAGIC:
        from rosbags.rosbag1 import Reader

        return Reader(path)
    from rosbags.rosbag2.storage_mcap import McapReader

    return McapReader(path)
