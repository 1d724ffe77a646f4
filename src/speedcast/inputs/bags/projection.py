"""Picks a few numbers out of a serialised message, several times faster than decoding it all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter
from struct import Struct, calcsize, error, unpack_from
from typing import Any

from rosbags.interfaces import Nodetype

from speedcast.inputs.bags.definitions import Types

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
    """Reads `paths` from every message that is laid out like `example`.

    The layout depends only on the lengths of strings, and a topic's frame_id seldom changes.
    Raises ValueError for a type with sequences, or an example that does not fit its type.
    """

    def __init__(self, types: Types, name: str, paths: Sequence[str], example: bytes) -> None:
        layout, position = "<2s2x", 0
        picked: list[str] = ["encoding"]
        guards = [0]
        try:
            for path, kind, count in _leaves(types, name):
                code = _CODES[kind]
                padding = -position % calcsize(code)
                position += padding
                size = calcsize(code) * count
                if kind == "string":
                    size += unpack_from("<I", example, _PREAMBLE + position)[0]
                    guards.append(len(picked))
                if kind == "string" or path in paths:
                    layout += f"{padding}x{code}{size - calcsize(code)}x"
                    picked.append(path)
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
        self._pick = itemgetter(*map(picked.index, paths))
        self._size = len(example)

    def read(self, data: bytes) -> Any:
        """The values in the order of `paths`, or None if this message is laid out otherwise."""
        if len(data) != self._size:
            return None
        values = self._unpack(data)
        return self._pick(values) if self._guards(values) == self._expected else None


def _leaves(types: Types, name: str, prefix: str = "") -> Iterator[tuple[str, str, int]]:
    """Each primitive field's path, type and number of elements, in the order stored."""
    for field, (node, detail) in types[name][1]:
        if node == Nodetype.NAME:
            yield from _leaves(types, detail, f"{prefix}{field}.")
        elif node == Nodetype.BASE:
            yield prefix + field, detail[0], 1
        elif node == Nodetype.ARRAY and detail[0][1][0] in _CODES.keys() - {"string"}:
            yield f"{prefix}{field}[]", detail[0][1][0], detail[1]
        else:
            raise ValueError(f"{name} has no fixed layout")
