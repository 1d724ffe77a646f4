"""A ROS message type, whether a bag's definition or an installed package gave it."""

from __future__ import annotations

from dataclasses import dataclass

NUMBER_CODES = {
    "bool": "?",
    "byte": "b",
    "char": "B",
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
}
"""The `struct` code of each number of a .msg file."""
STRINGS = ("string", "wstring")

_MOST_FIELDS = 100_000  # A few lines of nested definitions could otherwise fill the memory.


@dataclass(frozen=True, eq=False)
class ArrayType:
    element: FieldType
    count: int | None = None
    """None for a sequence, whose length each message gives."""


class MessageType:
    def __init__(self, name: str, fields: dict[str, FieldType]) -> None:
        self.name, self.fields = name, fields
        self.total_fields: int = sum(map(_total_fields, fields.values()))
        if self.total_fields > _MOST_FIELDS:
            raise ValueError(f"{name} has over {_MOST_FIELDS:,} fields")


FieldType = str | ArrayType | MessageType
"""A str is one of `NUMBER_CODES` or `STRINGS`."""


def _total_fields(kind: FieldType) -> int:
    if isinstance(kind, ArrayType):
        return _total_fields(kind.element)
    if isinstance(kind, MessageType):
        return 1 + kind.total_fields
    if kind not in NUMBER_CODES and kind not in STRINGS:
        raise ValueError(f"a field of the type {kind} cannot be read")
    return 1
