"""One file of a bag: read through rosbags while it is sound, and salvaged where it is not."""

from __future__ import annotations

import logging
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from speedcast.errors import DriveError
from speedcast.inputs.bags import scan_mcap, scan_ros1, scan_sqlite
from speedcast.inputs.bags.records import ZSTD_MAGIC, Channel, Record, Scan, zstd
from speedcast.inputs.limits import MAX_UNPACKED_BYTES

log = logging.getLogger(__name__)

_SCANS: dict[bytes, type[Scan]] = {
    scan_mcap.MAGIC: scan_mcap.McapScan,
    scan_sqlite.MAGIC: scan_sqlite.SqliteScan,
    scan_ros1.MAGIC: scan_ros1.Ros1Scan,
}


class Storage:
    """`counts` has the number of messages on each channel."""

    def __init__(self, path: Path, scan: Scan, reader: Any) -> None:
        self._path, self._scan, self._reader = path, scan, reader
        self._channels: dict[int, Channel] = {}
        self.counts: Counter[Channel] = Counter()
        if reader is None:
            self.counts.update(channel for channel, _, _ in self._salvage())
            return
        for link in reader.connections:
            encoding = getattr(link.ext, "serialization_format", "ros1")
            self._channels[link.id] = Channel(link.topic, link.msgtype, link.msgdef.data, encoding)
            self.counts[self._channels[link.id]] += link.msgcount

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        if self._reader is None:
            yield from (record for record in self._scan if record[0].topic in topics)
            return
        links = [link for link in self._reader.connections if link.topic in topics]
        last = -1
        try:
            for link, last, data in self._reader.messages(links) if links else ():
                yield self._channels[link.id], last, data
        except Exception:  # Damage surfaces as the errors of whichever library meets it.
            yield from (r for r in self._salvage() if r[1] > last and r[0].topic in topics)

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
            storage = Storage(path, _SCANS[magic](plain), _library_reader(plain, magic, stack))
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


def _library_reader(path: Path, magic: bytes, stack: ExitStack) -> Any:
    """An open rosbags reader, or None if it refuses the file."""
    reader: Any
    if magic == scan_ros1.MAGIC:
        from rosbags.rosbag1 import Reader

        reader = Reader(path)
    elif magic == scan_mcap.MAGIC:
        from rosbags.rosbag2.storage_mcap import McapReader

        reader = McapReader(path)
    else:
        from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

        if set("?#%") & set(str(path)):  # rosbags puts the path into a URI as it is.
            link = _scratch(stack)
            link.symlink_to(path.absolute())
            path = link
        reader = Sqlite3Reader(path)
    try:
        reader.open()
    except Exception:  # As in `Storage.records`.
        return None
    stack.callback(reader.close)
    return reader
