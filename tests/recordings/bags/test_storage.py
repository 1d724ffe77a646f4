"""Damaged bags."""

import os
import re
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer

from speedcast.errors import DriveError, SpeedcastError
from speedcast.recordings.bags.reader import Bag, read_messages


def cut(path, share):
    os.truncate(path, int(share * path.stat().st_size))


def write_mcap(path, messages, samples, **settings):
    """With the MCAP project's own writer, whose chunks have checksums."""
    with path.open("wb") as file:
        writer, channels = Writer(file, **settings), {}
        writer.start("ros2")
        for topic, time, message in messages.of(samples):
            name = message.__msgtype__
            if topic not in channels:
                text = messages.store.generate_msgdef(name, ros_version=2)[0]
                schema = writer.register_schema(name, "ros2msg", text.encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            data = bytes(messages.store.serialize_cdr(message, name))
            writer.add_message(channels[topic], round(time * 1e9), data, 0)
        writer.finish()
    return path


def assert_prefix(survivors, samples, share, caplog):
    assert share * len(samples) < len(survivors) < len(samples)
    assert survivors[:-1] == samples[: len(survivors) - 1]
    (said,) = re.findall(r"using the \d+ messages \((\S+) s\) that survive", caplog.text)
    assert float(said) == pytest.approx(survivors[-1].time - samples[0].time, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("storage", "compression", "count", "share"),
    [
        ("mcap", "none", 500, 0.45),
        ("mcap", "storage", 5000, 0.1),
        ("mcap", "file", 5000, 0.3),
        ("sqlite3", "none", 1000, 0.3),
        ("sqlite3", "none", 15000, 0.45),  # Its tree's inner pages lie beyond the cut.
        ("sqlite3", "file", 5000, 0.3),
    ],
)
def test_a_file_cut_by_a_power_loss_gives_what_survives(
    tmp_path, messages, simulate, read, caplog, storage, compression, count, share
):
    samples = simulate(count)
    bag = messages.write(tmp_path / "run", messages.of(samples), storage, compression)
    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    cut(file, 0.15 if compression == "storage" else 0.5)
    before = file.read_bytes()
    assert_prefix(read(bag), samples, share, caplog)
    assert [path.read_bytes() for path in bag.iterdir()] == [before]


@pytest.mark.parametrize("compression", CompressionType)
def test_a_cut_mcap_from_another_writer(tmp_path, messages, simulate, read, caplog, compression):
    samples = simulate(500)
    path = write_mcap(
        tmp_path / "a.mcap", messages, samples, compression=compression, chunk_size=4096
    )
    cut(path, 0.6)
    assert_prefix(read(path), samples, 0.5, caplog)


def test_a_corrupt_chunk_loses_only_its_own_messages(tmp_path, messages, simulate, read, caplog):
    samples = simulate(500)
    settings = {"compression": CompressionType.NONE, "chunk_size": 4096}
    path = write_mcap(tmp_path / "a.mcap", messages, samples, **settings)
    content = bytearray(path.read_bytes())
    content[content.index(np.float64(11.5).tobytes(), len(content) // 2) + 6] ^= 0xFF
    path.write_bytes(content)
    speeds = [sample[:2] for sample in read(path) if sample.ego_speed]
    assert 450 < len(speeds) < 500
    assert set(speeds) < {sample[:2] for sample in samples}
    assert "cut off or damaged" in caplog.text


def test_messages_that_span_sqlite_pages_survive(tmp_path, messages):
    arrays = [np.arange(200.0 * size) for size in range(20)]
    written = [
        ("/big", 1 + i, messages.new("std_msgs/Float64MultiArray", values={"data": array}))
        for i, array in enumerate(arrays)
    ]
    bag = messages.write(tmp_path / "run", written, "sqlite3")
    cut(bag / "run.db3", 0.7)
    found = [message.data for _, _, message in read_messages(bag, ["/big"])]
    assert len(found) >= 12
    assert all(map(np.array_equal, found, arrays))


def test_messages_still_in_the_sqlite_journal_are_read(tmp_path, messages, simulate, read):
    bag = messages.write(tmp_path / "run", messages.of(simulate(20)), "sqlite3")
    with closing(sqlite3.connect(bag / "run.db3", isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 10").fetchall()
        database.execute("DELETE FROM messages WHERE id > 10")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        crashed = shutil.copytree(bag, tmp_path / "crashed")
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    assert read(crashed) == simulate(20)
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"hello", "not an MCAP"), (b"\x89MCAP0\r\n\x01", "no message survives")],
)
def test_a_file_with_nothing_to_use_is_refused(tmp_path, read, content, cause):
    (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(DriveError, match=f"a.mcap: .*{cause}"):
        read(tmp_path / "a.mcap")


@pytest.fixture(scope="module", params=["mcap", "sqlite3"])
def sound_file(request, tmp_path_factory, messages, simulate):
    bag = tmp_path_factory.mktemp("sound") / "run"
    return next(messages.write(bag, messages.of(simulate(40)), request.param).glob("run.*"))


@given(st.floats(0, 0.999), st.binary(min_size=1, max_size=8))
def test_damage_anywhere_gives_samples_or_a_message(sound_file, read, place, damage):
    content = bytearray(sound_file.read_bytes())
    start = int(place * len(content))
    content[start : start + len(damage)] = damage
    (path := sound_file.with_stem("damaged")).write_bytes(content)
    try:
        assert 0 < len(read(path)) <= 80
    except SpeedcastError as error:
        assert path.name in str(error) or "profile" in str(error)


@pytest.mark.parametrize(
    "settings",
    [
        {"index_types": IndexType.CHUNK},
        {"index_types": IndexType.CHUNK, "use_statistics": False},
        {"index_types": IndexType.NONE},
        {"use_chunking": False},
        {"use_statistics": False},
        {"repeat_channels": False},
        {"repeat_schemas": False},
        {"repeat_channels": False, "repeat_schemas": False, "use_summary_offsets": False},
    ],
    ids=str,
)
def test_every_part_of_an_mcap_index_is_optional(
    tmp_path, messages, simulate, read, caplog, settings
):
    path = write_mcap(tmp_path / "a.mcap", messages, simulate(90), chunk_size=2048, **settings)
    assert read(path) == simulate(90)
    assert not caplog.messages


@pytest.mark.parametrize("profile", ["ros1", "ros2", ""])
def test_an_mcap_file_with_ros_1_messages(tmp_path, read, caplog, profile):
    with (path := tmp_path / "a.mcap").open("wb") as file:
        (writer := Writer(file)).start(profile)
        header = "=" * 80 + "\nMSG: std_msgs/Header\nuint32 seq\ntime stamp\nstring frame_id\n"
        text = f"Header header\nfloat32 speed\n{header}"
        channel = writer.register_channel(
            "/wheels", "ros1", writer.register_schema("car/Wheels", "ros1msg", text.encode())
        )
        writer.add_message(writer.register_channel("/note", "json", 0), 0, b"{}", 0)
        for i in range(1, 4):
            writer.add_message(channel, 9 * i, struct.pack("<4If", i, 10 + i, 0, 0, i / 2), 0)
        writer.finish()
    samples = read(path, ego_speed={"topic": "/wheels", "field": "speed"})
    assert [sample[:2] for sample in samples] == [(11, 0.5), (12, 1), (13, 1.5)]
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["sensor_msgs/msg/Range", "vendor/msg/Secret"])
def test_an_unknown_definition_in_sqlite_is_no_damage(
    tmp_path, messages, simulate, read, caplog, kind
):
    bag = messages.write(tmp_path / "run", messages.of(simulate(20)), "sqlite3")
    with closing(sqlite3.connect(bag / "run.db3", isolation_level=None)) as database:
        database.execute("DELETE FROM message_definitions WHERE topic_type = ?", [kind])
        database.execute("INSERT INTO topics VALUES (9, '/other', ?, 'cdr', '', '')", [kind])
        database.execute("INSERT INTO message_definitions VALUES (9, ?, 'unknown', '', '')", [kind])
    assert read(bag) == simulate(20)
    assert not caplog.messages


@pytest.fixture(scope="module", params=[{"chunk_size": 30_000}, {"use_chunking": False}], ids=str)
def unchecked_mcap(request, tmp_path_factory, messages, simulate):
    """As rosbag2 writes by default: not compressed, and with no checksums."""
    settings = {"compression": CompressionType.NONE, "enable_crcs": False, **request.param}
    path = tmp_path_factory.mktemp("plain") / "a.mcap"
    return write_mcap(path, messages, simulate(500), **settings)


def stored(path):
    return [(c.topic, time, bytes(data)) for c, time, data in Bag(path).records()]


@pytest.mark.slow
@pytest.mark.parametrize("length", [512, 4096])
def test_zeros_inside_an_mcap_cost_only_the_messages_that_they_touch(
    unchecked_mcap, caplog, length
):
    sound, content = stored(unchecked_mcap), unchecked_mcap.read_bytes()
    path = unchecked_mcap.with_stem("zeroed")
    for start in range(100, int(0.8 * len(content)), 1777):
        path.write_bytes(content[:start] + bytes(length) + content[start + length :])
        caplog.clear()
        found = stored(path)
        assert set(found) <= set(sound), start
        assert len(sound) - length / 80 - 3 <= len(set(found)) == len(found), start
        assert "damaged" in caplog.text or found == sound, start


def test_a_message_full_of_zeros_is_no_damage(tmp_path, messages, caplog):
    blank = messages.new("std_msgs/Float64MultiArray", values={"data": np.zeros(1000)})
    bag = messages.write(tmp_path / "run", [("/big", 1 + i, blank) for i in range(9)])
    assert len(stored(bag)) == 9
    assert not caplog.messages


@pytest.mark.slow
@pytest.mark.parametrize("committed", [2000, 19_000])
def test_a_recorder_that_was_killed_while_writing_loses_no_committed_row(
    tmp_path, messages, simulate, caplog, committed
):
    """With rosbag2's pragmas there is no journal, and any of the changed pages may be on disk."""
    path = messages.write(tmp_path / "run", messages.of(simulate(1)), "sqlite3") / "run.db3"
    (_, _, data), *_ = stored(path)
    rows = [(1, 10**12 + i * 10**7, data) for i in range(committed + 3000)]
    states = []
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; DELETE FROM messages;"
            "CREATE INDEX IF NOT EXISTS timestamp_idx ON messages (timestamp ASC)"
        )
        for batch in (rows[:committed], rows[committed:]):
            with database:
                database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", batch)
            states.append(path.read_bytes())
    before, after = states
    changed = [i for i in range(0, len(after), 4096) if before[i : i + 4096] != after[i : i + 4096]]
    old = [start for start in changed if start < len(before)]
    # A commit writes in order. Before it, a full cache spills pages other than the first.
    writes = [changed[:n] for n in (2, len(old), len(changed) - 9)] + [[start] for start in old[1:]]
    for pages in [*writes, changed[len(old) :], changed[1:]]:
        content = bytearray(before.ljust(max(pages) + 4096, b"\0"))
        for start in pages:
            content[start : start + 4096] = after[start : start + 4096]
        path.write_bytes(content)
        times = [time for _, time, _ in stored(path)]
        assert times[:committed] == [time for _, time, _ in rows[:committed]], pages
        assert times == sorted(set(times)), pages
    assert "cut off or damaged" in caplog.text


def write_numbers(path, times, compression=CompressionType.NONE, **settings):
    """Each message is its own number, and a few fill a chunk."""
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=2000, compression=compression, **settings)
        writer.start("ros2")
        schema = writer.register_schema("std_msgs/msg/String", "ros2msg", b"string data")
        channel = writer.register_channel("/numbers", "cdr", schema)
        for number, time in enumerate(times):
            writer.add_message(channel, time, b"<%098d>" % number, 0)
        writer.finish()
    return path


def numbers_in(path):
    return [int(data[1:-1]) for *_, data in stored(path)]


def test_chunks_that_overlap_are_read_in_the_order_of_their_times(tmp_path):
    times = np.arange(200) + np.random.default_rng(0).integers(1, 60, 200)
    path = write_numbers(tmp_path / "run.mcap", times.tolist())
    assert numbers_in(path) == times.argsort(kind="stable").tolist()


@pytest.mark.parametrize("has_checksums", [False, True])
def test_messages_of_one_time_come_once_each_around_a_damaged_chunk(
    tmp_path, caplog, has_checksums
):
    path = write_numbers(tmp_path / "run.mcap", [7] * 200, enable_crcs=has_checksums)
    content = path.read_bytes()
    start = content.index(b"<%098d>" % 100) + 50
    path.write_bytes(content[:start] + bytes(512) + content[start + 512 :])
    found = numbers_in(path)
    assert found == sorted(set(found))
    assert 100 not in found
    assert {*range(80), *range(120, 200)} <= set(found)
    assert "damaged" in caplog.text


def test_a_message_that_damage_turns_into_another_record_is_reported(tmp_path, caplog):
    path = write_numbers(tmp_path / "run.mcap", range(1, 201), enable_crcs=False)
    content = bytearray(path.read_bytes())
    content[content.index(b"<%098d>" % 100) - 31] |= 0x80  # Its kind.
    path.write_bytes(content)
    assert numbers_in(path) == [*range(100), *range(101, 200)]
    assert "1 messages that its index lists are lost" in caplog.text


def test_zeros_in_the_index_lose_no_message(tmp_path, caplog):
    path = write_numbers(tmp_path / "run.mcap", range(1, 201), use_statistics=False)
    content = bytearray(path.read_bytes())
    with path.open("rb") as file:
        chunk = make_reader(file).get_summary().chunk_indexes[1]
    start = content.rindex(struct.pack("<2Q", chunk.message_start_time, chunk.message_end_time)) - 9
    length = 9 * (9 + content[start + 1])  # Nine entries, whose zeros pass for empty records.
    content[start : start + length] = bytes(length)
    path.write_bytes(content)
    assert numbers_in(path) == list(range(200))
    assert "damaged" in caplog.text


def test_a_garbled_time_does_not_lose_the_rest_of_the_file(tmp_path):
    path = write_numbers(tmp_path / "run.mcap", range(1, 201), use_chunking=False)
    content = bytearray(path.read_bytes())
    start = content.index(b"<%098d>" % 100) - 16  # Its time.
    content[start : start + 512] = b"\x7f" * 512
    path.write_bytes(content)
    assert [int(data[1:-1]) for *_, data in stored(path)[-90:]] == list(range(110, 200))


def test_a_garbled_topic_in_the_index_loses_no_message(tmp_path):
    path = write_numbers(tmp_path / "run.mcap", range(1, 201))
    content = bytearray(path.read_bytes())
    start = content.rindex(b"/numbers") + 3
    content[start : start + 64] = bytes(64)
    path.write_bytes(content)
    assert len(list(Bag(path).records(["/numbers"]))) == 200


def test_damage_to_the_first_compressed_chunks_loses_only_those(tmp_path):
    path = write_numbers(tmp_path / "run.mcap", range(1, 201), compression=CompressionType.ZSTD)
    content = path.read_bytes()
    path.write_bytes(content[:100] + bytes(512) + content[612:])
    assert numbers_in(path)[-150:] == list(range(50, 200))
