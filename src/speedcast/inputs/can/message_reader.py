"""Reads chosen signals from the frames of one CAN message.

cantools decodes whole messages, and gives up on one with overlapping signals or with a page that
the DBC file does not list. Reading only the wanted bits is immune to both.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from cantools.database.can import Database, Message

from speedcast.inputs.can import j1939

Values = dict[str, float]
_FLOATS = {16: "<e", 32: "<f", 64: "<d"}


class _Field(NamedTuple):
    name: str
    is_big_endian: bool
    position: int
    """Little-endian: its first bit. Big-endian: where it ends, counted from the frame's start."""
    mask: int
    sign: int
    scale: float
    offset: float
    unusual: _Unusual | None


class _Unusual(NamedTuple):
    """What only a signal on a page, a float or a J1939 signal needs."""

    multiplexer: str | None
    pages: frozenset[int]
    float_format: str | None
    first_reserved: float


class MessageReader:
    def __init__(self, database: Database, message: Message) -> None:
        self.message = message
        self.length = message.length
        """How many bytes a frame must have."""
        is_j1939 = j1939.is_j1939(database, message)
        self.senders = j1939.Senders(message.frame_id) if is_j1939 else None
        self._fields: dict[str, _Field] = {}
        self._multiplexers: set[str] = set()
        self._sentinels: set[str] = set()

    def choose(self, names: Iterable[str]) -> None:
        for signal in map(self.message.get_signal_by_name, names):
            multiplexer = signal.multiplexer_signal if signal.multiplexer_ids else None
            if multiplexer and multiplexer not in self._multiplexers:
                self._multiplexers.add(multiplexer)
                self.choose([multiplexer])
            unusual = _Unusual(
                multiplexer,
                frozenset(signal.multiplexer_ids or ()),
                _FLOATS.get(signal.length) if signal.is_float else None,
                j1939.first_reserved(signal) if self.senders else inf,
            )
            # A DBC file gives a big-endian signal's top bit, and numbers a byte from its low end.
            is_big_endian = signal.byte_order == "big_endian"
            end = (signal.start ^ 7 if is_big_endian else signal.start) + signal.length
            self.length = max(self.length, (end + 7) // 8)
            self._fields[signal.name] = _Field(
                signal.name,
                is_big_endian,
                end if is_big_endian else signal.start,
                (1 << signal.length) - 1,
                1 << signal.length - 1 if signal.is_signed else 0,
                signal.scale,
                signal.offset,
                unusual if multiplexer or unusual.float_format or self.senders else None,
            )

    def keep_sentinel(self, name: str, valid: tuple[float, float]) -> None:
        """Let "not available" through if `valid` excludes it: for a gap it then means no lead."""
        field = self._fields[name]
        if not valid[0] <= field.mask * field.scale + field.offset <= valid[1]:
            self._sentinels.add(name)

    def read(self, frame_id: int, time: float, data: bytes) -> Values:
        """In the DBC file's units. Signals on another page, or not available, are left out."""
        little, big, size = (
            int.from_bytes(data, "little"),
            int.from_bytes(data, "big"),
            8 * len(data),
        )
        values: Values = {}
        raws: dict[str, int] = {}
        for name, is_big, position, mask, sign, scale, offset, unusual in self._fields.values():
            raw = (big >> size - position if is_big else little >> position) & mask
            number: float = (raw ^ sign) - sign
            if unusual:
                if unusual.multiplexer and raws.get(unusual.multiplexer) not in unusual.pages:
                    continue
                is_value = raw < unusual.first_reserved
                is_sentinel = raw == mask and name in self._sentinels
                if not (is_value or is_sentinel or name in self._multiplexers):
                    continue
                if self.senders and not self.senders.accepts(name, frame_id, time, is_value):
                    continue
                if layout := unusual.float_format:
                    (number,) = struct.unpack(
                        layout, raw.to_bytes(mask.bit_length() // 8, "little")
                    )
            raws[name] = raw
            values[name] = number * scale + offset
        return values
