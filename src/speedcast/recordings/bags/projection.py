"""Picks a few numbers out of a message in one call, for the plain topics that fill most bags."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from struct import Struct, calcsize
from typing import Any

from speedcast.inputs.topics.cdr import Decoder, Field, MessageField, NumberField


class Projection:
    """Reads `fields` from every message that is laid out like `example`.

    The layout depends only on the lengths of strings and sequences, and a topic's frame_id seldom
    changes. Raises ValueError if these lengths are nested, or a field is not a plain number.
    """

    def __init__(self, decoder: Decoder, fields: Sequence[str], example: bytes) -> None:
        layout, starts = decoder.measure(example)
        guards = {0: "2s"}  # The byte order, and each length, by its position.
        for start, (sizes, array) in zip(starts, layout.runs, strict=True):
            if array and not array.element.sizes:
                raise ValueError("the type has no fixed layout")
            if array:
                guards[start + sizes[start & 7]] = "I"
        codes, picked = dict(guards), []
        for number in (_number(layout.root, field) for field in fields):
            start = starts[number.run]
            picked.append(start + number.offsets[start & 7])
            codes[picked[-1]] = number.code[1:]

        positions, pattern = sorted(codes), layout.order
        for position in positions:
            pattern += f"{position - calcsize(pattern)}x{codes[position]}"
        self._unpack = Struct(pattern).unpack_from
        self._guards = itemgetter(*map(positions.index, guards))
        self._expected = self._guards(self._unpack(example))
        self._pick = itemgetter(*map(positions.index, picked))
        self._size = len(example)

    def read(self, data: bytes) -> Any:
        """The values in the order of `fields`, or None if this message is laid out otherwise."""
        if len(data) != self._size:
            return None
        values = self._unpack(data)
        return self._pick(values) if self._guards(values) == self._expected else None


def _number(root: Field, path: str) -> NumberField:
    field: Field | None = root
    for name in path.split("."):
        field = field.fields.get(name) if isinstance(field, MessageField) else None
    if not isinstance(field, NumberField):
        raise ValueError(f"{path} is not a plain number")
    return field
