"""What the bag formats have in common, below the level of decoded messages."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from speedcast.limits import MAX_RECORD_BYTES

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["ROS_ENCODINGS", "ZSTD_MAGIC", "Channel", "Record", "Scan", "unpack", "zstd"]

ROS_ENCODINGS = ("cdr", "ros1")
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Channel(NamedTuple):
    topic: str
    type: str
    definition: str
    """The type's .msg or IDL text; empty if the bag has none."""
    encoding: str
    """One of `ROS_ENCODINGS`, if speedcast is to decode it."""


Record = tuple[Channel, int, bytes]
"""A message as stored, with its receive time in nanoseconds."""


@dataclass
class Scan:
    """One pass over a file from its start, which needs no index and survives damage."""

    path: Path
    damaged: bool = False

    def __iter__(self) -> Iterator[Record]:
        raise NotImplementedError


def unpack(data: bytes, compression: str) -> bytes:
    """As much of a compressed block as can be had, even if its end is missing."""
    decompressor: Any
    if compression in ("", "none"):
        return data
    if compression == "zstd":
        decompressor = zstd.ZstdDecompressor()
    elif compression == "lz4":
        from lz4.frame import LZ4FrameDecompressor

        decompressor = LZ4FrameDecompressor()
    elif compression == "bz2":
        from bz2 import BZ2Decompressor

        decompressor = BZ2Decompressor()
    else:
        return b""
    parts, room = [], MAX_RECORD_BYTES
    try:
        while room and (part := decompressor.decompress(data, min(room, 2**20))):
            parts.append(part)
            data, room = b"", room - len(part)
            if decompressor.eof:
                break
    except (zstd.ZstdError, RuntimeError, OSError):
        pass
    return b"".join(parts)
