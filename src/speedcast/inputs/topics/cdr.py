"""Reads ROS 2 messages from their bytes, a field at a time, for the node and for bags alike.

Decoding a whole object list costs a hundred times more than reading the few fields of a profile.
So a message is only measured at first: it is cut into *runs* of fixed size, each of which ends at a
string or a sequence. A field is then read on demand, at a known offset from its run's start.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.inputs.topics.message_types import (
    NUMBER_CODES,
    STRINGS,
    ArrayType,
    FieldType,
    MessageType,
)
from speedcast.samples import Array

PREAMBLE = 4
"""Bytes before the first field. The first two give the encoding, and alignment counts from here."""
_BYTE_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_LENGTH = 4  # Bytes of the count that opens a string or a sequence.
_MOST_PADDING = 3  # Bytes that a middleware may add at the end.

Offsets = tuple[int, ...]
"""Bytes from a run's start to a place in it. Padding varies, so there is one for each start % 8."""
Path = Sequence[str | int]
"""The names and indices that lead to a field."""
Positions = NDArray[np.int64]


class DamagedMessageError(Exception):
    """The bytes are cut off, or are not of the type."""


class _Source(NamedTuple):
    """What all the parts of one message share."""

    data: bytes
    element_starts: dict[tuple[ArrayField, int], list[int]]
    """The starts of the elements' runs, for each array whose elements vary in size."""


class View:
    """A message or a part of it. Each type has a subclass with a property for each field."""

    __slots__ = ("_source", "_starts")
    _fields: ClassVar[tuple[str, ...]] = ()

    def __init__(self, source: _Source, starts: Sequence[int]) -> None:
        self._source, self._starts = source, starts

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._fields)
        return f"{type(self).__name__}({values})"


class Elements:
    """An array of messages."""

    __slots__ = ("_layout", "_source", "_starts")

    def __init__(self, layout: Layout, source: _Source, starts: list[int]) -> None:
        self._layout, self._source, self._starts = layout, source, starts

    def __len__(self) -> int:
        return len(self._starts) // len(self._layout.runs)

    def __getitem__(self, index: int) -> Any:
        runs = len(self._layout.runs)
        first = range(0, len(self._starts), runs)[index]
        return self._layout.root.read(View(self._source, self._starts[first : first + runs]))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return repr(list(self))

    def tobytes(self) -> bytes:
        """As they were sent, to tell cheaply whether they have changed."""
        if not self._starts:
            return b""
        last, (sizes, _) = self._starts[-1], self._layout.runs[-1]
        return self._source.data[self._starts[0] : last + sizes[last & 7]]

    def columns(self, paths: Sequence[Path]) -> list[Array | None]:
        """Each number of all elements at once; None for a field that must be read one by one."""
        starts = np.array(self._starts, np.int64).reshape(-1, len(self._layout.runs))
        with np.errstate(invalid="ignore"):  # Widening a signalling NaN is no fault here.
            return [self._layout.root.column(self._source.data, starts, path) for path in paths]


class NumberField:
    def __init__(self, run: int, offsets: Offsets, code: str) -> None:
        self.run, self.offsets, self.dtype = run, offsets, np.dtype(code)
        self.code = code
        self._unpack = struct.Struct(code).unpack_from

    def read(self, view: View) -> Any:
        start = view._starts[self.run]
        return self._unpack(view._source.data, start + self.offsets[start & 7])[0]

    def column(self, data: bytes, starts: Positions, path: Path) -> Array | None:
        if path:
            return None
        return _gather(data, self.dtype, _moved(starts[:, self.run], self.offsets)).astype(float)


class MessageField:
    def __init__(self, name: str, fields: dict[str, Field]) -> None:
        self.fields = fields
        properties = {name: property(field.read) for name, field in fields.items()}
        members = {"__slots__": (), "_fields": tuple(fields), **properties}
        self.view: type[View] = type(name.replace("/", "__"), (View,), members)

    def read(self, view: View) -> Any:
        return self.view(view._source, view._starts)

    def column(self, data: bytes, starts: Positions, path: Path) -> Array | None:
        field = self.fields.get(str(path[0])) if path else None
        return field.column(data, starts, path[1:]) if field else None


class ArrayField:
    """`count` is None for a sequence."""

    def __init__(self, run: int, offsets: Offsets, element: Layout, count: int | None) -> None:
        self.run, self.offsets, self.element, self.count = run, offsets, element, count
        self._length_type = np.dtype(f"{element.order}I")
        self._unpack_length = struct.Struct(f"{element.order}I").unpack_from

    def end(self, source: _Source, position: int) -> int:
        """Where the array ends that begins at `position`."""
        count, element = self.count, self.element
        if count is None:
            count = self._unpack_length(source.data, position)[0]
            position += _LENGTH
        if element.sizes:
            return element.after(position, count)
        source.element_starts[self, position], end = element.measure(source, position, count)
        return end

    def read(self, view: View) -> Any:
        source, element = view._source, self.element
        first, count = self._span(view)
        if isinstance(number := element.root, NumberField):
            first += number.offsets[first & 7] if count else 0
            return np.frombuffer(source.data, number.dtype, count, first)
        if not element.sizes:
            starts = source.element_starts[self, first]
        elif count:
            second = element.after(first, 1)
            starts = [first, *range(second, element.after(first, count), element.sizes[second & 7])]
        else:
            starts = []
        return Elements(element, source, starts)

    def column(self, data: bytes, starts: Positions, path: Path) -> Array | None:
        sizes = self.element.sizes
        if not (sizes and path and isinstance(index := path[0], int)):
            return None
        first = _moved(starts[:, self.run], self.offsets)
        if self.count is None:
            counts = _gather(data, self._length_type, first).astype(np.int64)
            first += _LENGTH
        else:
            counts = np.full(len(first), self.count)
        exists, chosen = counts > (~index if index < 0 else index), first
        if index:
            indices, second = counts + index if index < 0 else index, _moved(first, sizes)
            later = second + (indices - 1) * np.take(sizes, second & 7)
            chosen = np.where(indices, later, first)
        if (found := self.element.root.column(data, chosen[exists, None], path[1:])) is None:
            return None
        if len(found) == len(first):
            return found
        values = np.full(len(first), np.nan)
        values[exists] = found
        return values

    def _span(self, view: View) -> tuple[int, int]:
        """Where the elements begin, and how many there are."""
        start = view._starts[self.run]
        position = start + self.offsets[start & 7]
        if self.count is not None:
            return position, self.count
        return position + _LENGTH, self._unpack_length(view._source.data, position)[0]


class StringField(ArrayField):
    """A sequence of bytes, the last of which is 0."""

    def end(self, source: _Source, position: int) -> int:
        end: int = position + _LENGTH + self._unpack_length(source.data, position)[0]
        if source.data[end - 1]:
            raise DamagedMessageError
        return end

    def read(self, view: View) -> Any:
        first, count = self._span(view)
        return view._source.data[first : first + count - 1].decode(errors="replace")

    def column(self, data: bytes, starts: Positions, path: Path) -> None:
        return None


Field = NumberField | MessageField | ArrayField


class Layout:
    """Where the fields of one type lie, in one byte order. Nested messages share its runs."""

    def __init__(self, kind: FieldType, order: str) -> None:
        self.order = order
        self.runs: list[tuple[Offsets, ArrayField | None]] = []
        """The size of each, and the string or array of varying size that follows it."""
        self._offsets: Offsets = (0,) * 8
        self.root: Field = self._add(kind)
        self.sizes: Offsets = () if self.runs else self._offsets
        """Empty unless the type has a fixed size."""
        self.runs.append((self._offsets, None))

    def measure(self, source: _Source, position: int, count: int) -> tuple[list[int], int]:
        """The starts of all runs of so many values in a row, and where the last one ends."""
        starts: list[int] = []
        for _ in range(count):
            for sizes, array in self.runs:
                starts.append(position)
                position += sizes[position & 7]
                if array:
                    position = array.end(source, position)
        return starts, position

    def after(self, position: int, count: int) -> int:
        """Where so many values of a fixed size end. Only the first can be padded differently."""
        if not count:
            return position
        position += self.sizes[position & 7]
        return position + (count - 1) * self.sizes[position & 7]

    def _add(self, kind: FieldType) -> Field:
        if isinstance(kind, MessageType):
            if not kind.fields:  # ROS sends an empty message as one byte.
                self._add("uint8")
            return MessageField(kind.name, {n: self._add(k) for n, k in kind.fields.items()})
        if isinstance(kind, ArrayType):
            return self._add_array(ArrayField, Layout(kind.element, self.order), kind.count)
        if kind == "string":
            return self._add_array(StringField, Layout("uint8", self.order), None)
        if kind == "wstring":  # Fast DDS and Cyclone DDS send four bytes for each character.
            return self._add_array(ArrayField, Layout("uint32", self.order), None)
        code = self.order + NUMBER_CODES[kind]
        size = struct.calcsize(code)
        self._align(size)
        number = NumberField(len(self.runs), self._offsets, code)
        self._offsets = tuple(offset + size for offset in self._offsets)
        return number

    def _add_array(self, field: type[ArrayField], element: Layout, count: int | None) -> Field:
        if count is None:
            self._align(_LENGTH)
        array = field(len(self.runs), self._offsets, element, count)
        if count is not None and element.sizes:
            ends = (element.after(start + at, count) for start, at in enumerate(self._offsets))
            self._offsets = tuple(end - start for start, end in enumerate(ends))
        else:
            self.runs.append((self._offsets, array))
            self._offsets = (0,) * 8
        return array

    def _align(self, size: int) -> None:
        self._offsets = tuple(
            offset + (PREAMBLE - start - offset) % size
            for start, offset in enumerate(self._offsets)
        )


class Decoder:
    """Turns the bytes of one type into views. Unless `exact`, spare bytes may follow."""

    def __init__(self, kind: MessageType, exact: bool = False) -> None:
        self._kind, self._exact = kind, exact
        self._layouts = {key: Layout(kind, order) for key, order in _BYTE_ORDERS.items()}

    def __call__(self, data: bytes) -> Any:
        layout, source, starts = self.measure(data)
        return layout.root.read(View(source, starts))

    def measure(self, data: bytes) -> tuple[Layout, _Source, list[int]]:
        """Raises `DamagedMessageError` unless every field is there to be read."""
        source = _Source(data, {})
        try:
            layout = self._layouts[data[:2]]
            starts, end = layout.measure(source, PREAMBLE, 1)
        except (LookupError, OverflowError, struct.error) as error:
            raise DamagedMessageError from error
        if end > len(data) or (self._exact and len(data) - end > _MOST_PADDING):
            raise DamagedMessageError
        return layout, source, starts

    def example(self) -> Any:
        """A message of zeros with one element in each sequence, to try a profile's fields on."""
        data = bytearray(b"\0\1\0\0")
        _write_example(self._kind, data)
        return self(bytes(data))


def _write_example(kind: FieldType, data: bytearray) -> None:
    if isinstance(kind, MessageType):
        for field in kind.fields.values() or ("uint8",):
            _write_example(field, data)
    elif isinstance(kind, ArrayType):
        if kind.count is None:
            _write_example("uint32", data)
            data[-_LENGTH] = 1
        for _ in range(kind.count or 1):
            _write_example(kind.element, data)
    else:
        size = _LENGTH if kind in STRINGS else struct.calcsize(f"<{NUMBER_CODES[kind]}")
        data += bytes((PREAMBLE - len(data)) % size + size)


def _moved(starts: Positions, offsets: Offsets) -> Positions:
    moved: Positions = starts + np.array(offsets)[starts & 7]
    return moved


def _gather(data: bytes, dtype: np.dtype[Any], positions: Positions) -> NDArray[Any]:
    """The numbers at these byte positions."""
    count = max(len(data) - dtype.itemsize + 1, 0)
    at_every_byte: NDArray[Any] = np.ndarray((count,), dtype, data, strides=(1,))
    return at_every_byte[positions]
