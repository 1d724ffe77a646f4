"""Reads single signals from a frame's bytes.

cantools decodes whole messages, and gives up on one with overlapping signals or with a page that
the DBC file does not list. Reading only the wanted bits is immune to both, and faster.
"""

from __future__ import annotations

import struct
from collections.abc import Callable

from cantools.database.can import Message, Signal

RawReader = Callable[[bytes], int | None]
_FLOATS = {16: "<e", 32: "<f", 64: "<d"}


def last_byte(signal: Signal) -> int:
    """How many bytes a frame needs to hold the signal."""
    start = signal.start if signal.byte_order == "little_endian" else signal.start ^ 7
    return (start + signal.length + 7) // 8


def raw_reader(message: Message, signal: Signal) -> RawReader:
    """A function that gives a signal's bits as an unsigned number, or None on another page."""
    first, end, mask = signal.start // 8, last_byte(signal), (1 << signal.length) - 1
    if signal.byte_order == "little_endian":
        shift = signal.start % 8

        def bits(data: bytes) -> int:
            return int.from_bytes(data[first:end], "little") >> shift & mask
    else:
        # A DBC file gives the most significant bit, and numbers each byte from its low end.
        shift = 8 * end - (signal.start ^ 7) - signal.length

        def bits(data: bytes) -> int:
            return int.from_bytes(data[first:end], "big") >> shift & mask

    if not (signal.multiplexer_ids and signal.multiplexer_signal):
        return bits
    pages = frozenset(signal.multiplexer_ids)
    page = raw_reader(message, message.get_signal_by_name(signal.multiplexer_signal))
    return lambda data: bits(data) if page(data) in pages else None


def scaler(signal: Signal) -> Callable[[int], float]:
    """A function from a signal's bits to its value in the DBC file's unit."""
    scale, offset, length = signal.scale, signal.offset, signal.length
    if signal.is_float and length in _FLOATS:
        unpack = struct.Struct(_FLOATS[length]).unpack
        return lambda raw: unpack(raw.to_bytes(length // 8, "little"))[0] * scale + offset
    sign = 1 << length - 1 if signal.is_signed else 0
    return lambda raw: ((raw ^ sign) - sign) * scale + offset
