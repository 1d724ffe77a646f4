"""Streams the messages of a bag, whatever its format and state."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from math import inf
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError

from speedcast.errors import DriveError
from speedcast.inputs.topics.cdr import DamagedMessageError
from speedcast.recordings.bags.definitions import Decoder, Definitions
from speedcast.recordings.bags.files import are_counted, listed_files, plain_name, storage_files
from speedcast.recordings.bags.records import ZSTD_MAGIC, Channel, Record, unpack
from speedcast.recordings.bags.storage import Storage, open_storage

log = logging.getLogger(__name__)

Message = tuple[str, float, Any]
"""A topic, a receive time in seconds, and a decoded message."""


class Bag:
    """A bag folder or one of its files. Only one file is open, or unpacked, at a time."""

    def __init__(self, path: Path, msg_files: Iterable[Path] = ()) -> None:
        self.path = path
        self.counts: Counter[Channel] = Counter()
        """The messages on each channel, in the files that have been opened so far."""
        self.definitions = Definitions(path, msg_files)
        self._damaged: Counter[Channel] = Counter()
        self._decoders: dict[Channel, Decoder] = {}

    def records(self, topics: Collection[str] | None = None) -> Iterator[Record]:
        """The undecoded messages on `topics`, or on all."""
        for storage in self._storages():
            self.counts.update(storage.counts)
            wanted = {channel.topic for channel in storage.counts} if topics is None else topics
            yield from storage.records(wanted)

    def decoder(self, channel: Channel) -> Decoder:
        if channel not in self._decoders:
            self._decoders[channel] = self.definitions.decoder(channel)
        return self._decoders[channel]

    def decode(self, channel: Channel, data: bytes) -> Any:
        """The message, or None if it is damaged."""
        decoder = self.decoder(channel)
        if data[:4] == ZSTD_MAGIC and channel.encoding == "cdr":
            data = unpack(data, "zstd")
        try:
            return decoder(data)
        except (DamagedMessageError, SerdeError, IndexError, AssertionError, MemoryError):
            self._damaged[channel] += 1
            return None

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        for channel, time, data in self.records(topics):
            if (message := self.decode(channel, data)) is not None:
                yield channel.topic, time / 10**9, message
        self.report_damage()

    def report_damage(self) -> None:
        """Tell of the messages that `decode` could not read."""
        for channel, count in self._damaged.items():
            place = f"{self.path}: {channel.topic}"
            if count == self.counts[channel]:
                raise DriveError(f"{place}: no message fits the definition of {channel.type}")
            log.warning("%s: %d damaged messages were left out", place, count)

    def _storages(self) -> Iterator[Storage]:
        files = self._files()
        failures: list[DriveError] = []
        for file in files:
            with ExitStack() as stack:
                try:
                    storage = stack.enter_context(open_storage(file))
                except DriveError as error:
                    failures.append(error)
                    continue
                yield storage
        if len(failures) == len(files):
            raise failures[0]
        for failure in failures:
            log.warning("%s; using the bag's other files", failure)

    def _files(self) -> list[Path]:
        if not self.path.is_dir():
            return [self.path]
        files = storage_files(self.path)
        if not files:
            raise DriveError(f"{self.path}: the bag has no .mcap or .db3 file")
        # The files describe themselves; metadata.yaml tells their order, and which are missing.
        listed = listed_files(self.path)
        present = {plain_name(file): file for file in files}
        for name in listed if len(listed) > len(files) else ():
            if name not in present:
                log.warning("%s: %s is missing; using the bag's other files", self.path, name)
        orders = [files] if are_counted(files) else []
        if present.keys() <= set(listed):
            orders.append([present[name] for name in listed if name in present])
        if orders and orders[0] == orders[-1]:
            return orders[0]
        return sorted(files, key=_start_time)  # Last, because a clock may have been set back.


def _start_time(file: Path) -> float:
    with suppress(DriveError), open_storage(file) as storage:
        for _, time, _ in storage.records({channel.topic for channel in storage.counts}):
            return time
    return inf


def read_messages(
    path: Path, topics: Collection[str], msg_files: Iterable[Path] = ()
) -> Iterator[Message]:
    """The messages on `topics` in the order received. Other topics are not decoded."""
    return Bag(path, msg_files).messages(topics)
