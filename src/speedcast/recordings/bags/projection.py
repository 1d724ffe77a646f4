"""Picks a few numbers out of a serialised message. Decoding it all more than doubles the cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter
from struct import Struct, calcsize, error, unpack_from
from typing import Any

from rosbags.interfaces import Nodetype

from speedcast.recordings.bags.definitions import Types

_LITTLE_ENDIAN_CDR = b"\0\1"
_PREAMBLE = 4
_CODES = {
    "bool": "?",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
    "string": "I",
}


class Projection:
    """Reads `fields` from every message that is laid out like `example`.

    The layout depends only on the lengths of strings, and a topic's frame_id seldom changes.
    Raises ValueError for a type with sequences, or an example that does not fit its type.
    """

    def __init__(self, types: Types, name: str, fields: Sequence[str], example: bytes) -> None:
        layout, position = "<2s2x", 0
        picked: list[str] = ["encoding"]
        guards = [0]
        try:
            for field, kind, count in _leaves(types, name):
                code = _CODES[kind]
                padding = -position % calcsize(code)
                position += padding
                size = calcsize(code) * count
                if kind == "string":
                    size += unpack_from("<I", example, _PREAMBLE + position)[0]
                    guards.append(len(picked))
                if kind == "string" or field in fields:
                    layout += f"{padding}x{code}{size - calcsize(code)}x"
                    picked.append(field)
                else:
                    layout += f"{padding + size}x"
                position += size
            self._unpack = Struct(layout).unpack_from
            self._guards = itemgetter(*guards)
            self._expected = self._guards(self._unpack(example))
        except (KeyError, error) as cause:
            raise ValueError(f"{name} has no fixed layout") from cause
        if not example.startswith(_LITTLE_ENDIAN_CDR):
            raise ValueError("not little-endian CDR")
        self._pick = itemgetter(*map(picked.index, fields))
        self._size = len(example)

    def read(self, data: bytes) -> Any:
        """The values in the order of `fields`, or None if this message is laid out otherwise."""
        if len(data) != self._size:
            return None
        values = self._unpack(data)
        return self._pick(values) if self._guards(values) == self._expected else None


def _leaves(types: Types, name: str, prefix: str = "") -> Iterator[tuple[str, str, int]]:
    """Each primitive field's full name, type and number of elements, in the order stored."""
    for member, (node, detail) in types[name][1]:
        if node == Nodetype.NAME:
            yield from _leaves(types, detail, f"{prefix}{member}.")
        elif node == Nodetype.BASE:
            yield prefix + member, detail[0], 1
        elif node == Nodetype.ARRAY and detail[0][1][0] in _CODES.keys() - {"string"}:
            yield f"{prefix}{member}[]", detail[0][1][0], detail[1]
        else:
            raise ValueError(f"{name} has no fixed layout")
