"""An MDF file as a logger leaves it: unfinalised, unsorted, and with data of variable length."""

import struct
from collections import Counter

import pytest

from speedcast.errors import DriveError
from speedcast.recordings.can_logs.logs import read_frames

COUNT = 300


def logger_file():
    content = bytearray(b"UnFinMF 4.11    logger  " + struct.pack("<4xH30xHH", 411, 0x25, 0))
    content += bytes(104)  # The header block, which is written last.

    def block(kind, links=(), data=b""):
        data += bytes(-len(data) % 8)
        head = struct.pack("<4s4xQQ", kind, 24 + 8 * len(links) + len(data), len(links))
        content.extend(whole := head + struct.pack(f"<{len(links)}Q", *links) + data)
        return len(content) - len(whole)

    def channel(name, byte, bits, following=0, *, kind=(0, 0, 0), bit=0, parts=0, data=0):
        links = (following, parts, block(b"##TX", data=name.encode() + b"\0"), 0, 0, data, 0, 0)
        return block(b"##CN", links, struct.pack("<4BIII56x", *kind, bit, byte, bits, 0))

    def group(number, flags, size, *links):
        links += (0,) * (6 - len(links))
        return block(b"##CG", links, struct.pack("<QQHH4xII", number, 0, flags, 46, size, 0))

    payloads = group(2, 1, 0)
    part = channel("CAN_DataFrame.DataBytes", 14, 64, kind=(1, 0, 10), data=payloads)
    part = channel("CAN_DataFrame.DataLength", 13, 8, part)
    part = channel("CAN_DataFrame.BusChannel", 12, 8, part)
    part = channel("CAN_DataFrame.IDE", 11, 1, part, bit=7)
    part = channel("CAN_DataFrame.ID", 8, 29, part)
    frame = channel("CAN_DataFrame", 8, 112, kind=(0, 0, 10), parts=part)
    frames = group(1, 6, 22, payloads, channel("Timestamp", 0, 64, frame, kind=(2, 1, 4)))
    data_group = block(b"##DG", (0, frames, len(content) + 64, 0), b"\1")
    block(b"##DT")
    offset = 0
    for time, bus, number, extended, data in map(frame_at, range(COUNT)):
        content += struct.pack(
            "<BdIBBQ", 1, time, number | extended << 31, bus + 1, len(data), offset
        )
        content += struct.pack("<BI", 2, len(data)) + data
        offset += 4 + len(data)
    content[64:168] = struct.pack("<4s4xQQQ40xQ24x", b"##HD", 104, 6, data_group, 0)
    return bytes(content)


def frame_at(i):
    return i / 8, i % 2, 0x100 + i % 3, i % 5 == 0, bytes([i % 251] * (2 + i % 7))


@pytest.mark.parametrize(("cut", "survivors"), [(0, COUNT), (3, COUNT - 1), (20, COUNT - 1)])
def test_a_logger_s_file_gives_its_frames_and_is_not_changed(tmp_path, cut, survivors):
    content = logger_file()[: -cut or None]
    (path := tmp_path / "00000001.MF4").write_bytes(content)
    frames = [
        (frame.timestamp, frame.channel, frame.arbitration_id, frame.is_extended_id, frame.data)
        for frame in read_frames(path, Counter())
    ]
    assert frames == [frame_at(i) for i in range(survivors)]
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


def test_a_read_only_file_is_read_too(tmp_path):
    (path := tmp_path / "a.mf4").write_bytes(logger_file())
    path.chmod(0o444)
    assert len(list(read_frames(path, Counter()))) == COUNT


def test_an_unfinalised_chain_of_lists_is_refused_with_what_to_do(tmp_path):
    content = logger_file()
    start = content.index(b"##DT")
    lists = (struct.pack("<4s4xQQQ24x", b"##DL", 56, 2, following) for following in (start + 56, 0))
    (path := tmp_path / "a.mf4").write_bytes(content[:start] + b"".join(lists))
    with pytest.raises(DriveError, match="finalise it with the logger's tool"):
        list(read_frames(path, Counter()))
