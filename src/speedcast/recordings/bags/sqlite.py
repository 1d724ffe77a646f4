"""Reads a sound SQLite bag. rosbags refuses a whole file for one definition that it lacks."""

from __future__ import annotations

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from speedcast.recordings.bags.records import Channel, Record


def connect(path: Path) -> sqlite3.Connection:
    """Without a lock or a journal, so that nothing is written beside the file."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)


def read_channels(database: sqlite3.Connection) -> Iterator[tuple[int, Channel]]:
    definitions: dict[str, str] = {}
    with suppress(sqlite3.Error):  # Humble and older have no such table.
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions.update(database.execute(query))
    query = "SELECT id, name, type, serialization_format FROM topics"
    for number, topic, name, encoding in database.execute(query):
        yield number, Channel(str(topic), str(name), str(definitions.get(name) or ""), encoding)


def _check_whole(database: sqlite3.Connection, file_size: int) -> None:
    """rosbag2 keeps its journal in memory, so a recorder that is killed leaves a write half done.

    SQLite then finds too few rows, or some twice, with no error.
    """
    pages, size = (database.execute(f"PRAGMA page_{n}").fetchone()[0] for n in ("count", "size"))
    query = "SELECT count(*), total(rowid) FROM messages"
    in_table = database.execute(f"{query} NOT INDEXED").fetchone()
    by_time = database.execute(f"{query} WHERE timestamp BETWEEN -1e19 AND 1e19").fetchone()
    if pages * size != file_size or in_table != by_time:
        raise sqlite3.DatabaseError("a write was not finished")


class SqliteIndex:
    def __init__(self, database: sqlite3.Connection, file_size: int) -> None:
        _check_whole(database, file_size)
        self._database = database
        self._channels = dict(read_channels(database))
        counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        self.counts: Counter[Channel] = Counter()
        for number, channel in self._channels.items():
            self.counts[channel] += counts.get(number, 0)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        numbers = ",".join(f"{n:d}" for n, c in self._channels.items() if c.topic in topics)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers})"
        for number, time, data in self._database.execute(f"{query} ORDER BY timestamp"):
            yield self._channels[number], int(time), memoryview(data).tobytes()
