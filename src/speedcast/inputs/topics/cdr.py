"""Reads ROS 2 messages from their bytes, a field at a time, for the node and for bags alike.

Decoding a whole object list costs a hundred times more than reading the few fields of a profile.
So a message is only measured at first: it is cut into *runs* of fixed size, each of which ends at a
string or a sequence. A field is then read on demand, at a known offset from its run's start.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from speedcast.compiled import Record
from speedcast.inputs.topics.cdr_runs import (
    COUNTED,
    LARGEST,
    LENGTH,
    NOWHERE,
    RUN,
    STEP,
    end_of,
    find_starts,
    take_steps,
)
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
_MOST_PADDING = 3  # Bytes that a middleware may add at the end.

Offsets = tuple[int, ...]
"""Bytes from a run's start to a place in it. Padding varies, so there is one for each start % 8."""
Path = tuple[str | int, ...]
"""The names and indices that lead to a field."""
Positions = NDArray[np.int64]


class DamagedMessageError(Exception):
    """The bytes are cut off, or are not of the type."""


class View:
    """A message or a part of it. Each type has a subclass with a property for each field."""

    __slots__ = ("_data", "_starts")
    _fields: ClassVar[tuple[str, ...]] = ()

    def __init__(self, data: bytes, starts: Sequence[int]) -> None:
        self._data, self._starts = data, starts

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._fields)
        return f"{type(self).__name__}({values})"


class Elements:
    """An array of messages. `starts` has a row for each, with the starts of its runs."""

    __slots__ = ("_data", "_layout", "_starts")

    def __init__(self, layout: Layout, data: bytes, starts: Positions) -> None:
        self._layout, self._data, self._starts = layout, data, starts

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: int) -> Any:
        return self._layout.root.read(View(self._data, self._starts[index].tolist()))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return repr(list(self))

    def tobytes(self) -> bytes:
        """As they were sent, to tell cheaply whether they have changed."""
        if not len(self._starts):
            return b""
        last, (sizes, _) = self._starts.item(-1), self._layout.runs[-1]
        return self._data[self._starts.item(0) : last + sizes[last & 7]]

    @np.errstate(invalid="ignore")  # Widening a signalling NaN is no fault here.
    def columns(self, paths: Sequence[Path]) -> list[Array | None]:
        """Each number of all elements at once; None for a field that must be read one by one."""
        return [self._layout.column(self._data, self._starts, path) for path in paths]


class NumberField:
    def __init__(self, run: int, offsets: Offsets, code: str) -> None:
        self.run, self.offsets, self.dtype = run, offsets, np.dtype(code)
        self.code = code
        self._unpack = struct.Struct(code).unpack_from

    def read(self, view: View) -> Any:
        start = view._starts[self.run]
        return self._unpack(view._data, start + self.offsets[start & 7])[0]


class MessageField:
    def __init__(self, name: str, fields: dict[str, Field]) -> None:
        self.fields = fields
        properties = {name: property(field.read) for name, field in fields.items()}
        members = {"__slots__": (), "_fields": tuple(fields), **properties}
        self.view: type[View] = type(name.replace("/", "__"), (View,), members)

    def read(self, view: View) -> Any:
        return self.view(view._data, view._starts)


class ArrayField:
    """`count` is None for a sequence."""

    def __init__(self, run: int, offsets: Offsets, element: Layout, count: int | None) -> None:
        self.run, self.offsets, self.element, self.count = run, offsets, element, count
        self.table_count = COUNTED if count is None else min(count, LARGEST)
        self._unpack_length = struct.Struct(f"{element.order}I").unpack_from

    def read(self, view: View) -> Any:
        data, element = view._data, self.element
        first, count = self._span(view)
        if isinstance(number := element.root, NumberField):
            first += number.offsets[first & 7] if count else 0
            return np.frombuffer(data, number.dtype, count, first)
        return Elements(element, data, element.measure(data, first, count)[0])

    def _span(self, view: View) -> tuple[int, int]:
        """Where the elements begin, and how many there are."""
        start = view._starts[self.run]
        position = start + self.offsets[start & 7]
        if self.count is not None:
            return position, self.count
        return position + LENGTH, self._unpack_length(view._data, position)[0]


class StringField(ArrayField):
    """A sequence of bytes, the last of which is 0."""

    def read(self, view: View) -> Any:
        first, count = self._span(view)
        return view._data[first : first + count - 1].decode(errors="replace")


Field = NumberField | MessageField | ArrayField


class _Route(NamedTuple):
    """From the start of a run to a number."""

    run: int
    steps: Record
    dtype: np.dtype[Any]


@lru_cache(maxsize=1024)
def _route(field: Field, path: Path) -> _Route | None:
    """None unless the path leads to a number, and only through elements of a fixed size."""
    arrays: list[tuple[ArrayField, int]] = []
    for name in path:
        if isinstance(field, MessageField) and name in field.fields:
            field = field.fields[str(name)]
        elif type(field) is ArrayField and field.element.sizes and isinstance(name, int):
            arrays.append((field, max(min(name, LARGEST), -LARGEST)))
            field = field.element.root
        else:
            return None
    if not isinstance(field, NumberField):
        return None
    steps = np.zeros(len(arrays) + 1, STEP)
    for step, (array, index) in zip(steps, arrays, strict=False):
        step["offsets"] = _capped(array.offsets)
        step["element_sizes"] = _capped(array.element.sizes)
        step["is_array"], step["count"], step["index"] = True, array.table_count, index
    steps[-1]["offsets"] = _capped(field.offsets)
    return _Route(arrays[0][0].run if arrays else field.run, steps, field.dtype)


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

    def measure(self, data: bytes, position: int, count: int) -> tuple[Positions, int]:
        """A row with the starts of its runs for each of so many values, and where they end."""
        table, starts = self._table, np.empty(count * len(self.runs), np.int64)
        left = np.empty(len(table), np.int64)
        end = find_starts(table, bytes(data), self.order == ">", position, starts, left)
        if end == NOWHERE:
            raise DamagedMessageError
        return starts.reshape(count, len(self.runs)), end

    def column(self, data: bytes, starts: Positions, path: Path) -> Array | None:
        """The number at `path` in each value that `measure` found. NaN beyond an array's end."""
        if not (route := _route(self.root, path)):
            return None
        positions = starts[:, route.run].copy()
        all_exist = take_steps(route.steps, bytes(data), self.order == ">", positions)
        count = max(len(data) - route.dtype.itemsize + 1, 0)
        at_every_byte: NDArray[Any] = np.ndarray((count,), route.dtype, data, strides=(1,))
        values: Array = at_every_byte[positions].astype(float, copy=False)
        if not all_exist:
            values[positions == NOWHERE] = np.nan
        return values

    @cached_property
    def _table(self) -> Record:
        """The runs for compiled code, each followed by those of its array's elements."""
        parts = []
        for sizes, array in self.runs:
            parts.append(run := np.zeros(1, RUN))
            run["sizes"], run["is_last"] = _capped(sizes), not array
            if not array:
                continue
            run["is_string"] = isinstance(array, StringField)
            run["count"] = array.table_count
            if array.element.sizes:
                run["element_sizes"] = _capped(array.element.sizes)
            else:
                parts.append(inner := array.element._table.copy())
                run["inner_rows"] = inner["rows_to_array"][-1] = len(inner)
        return np.concatenate(parts, dtype=RUN)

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
            self._align(LENGTH)
        array = field(len(self.runs), self._offsets, element, count)
        if count is not None and element.sizes:
            ends = (
                end_of(element.sizes, start + at, count) for start, at in enumerate(self._offsets)
            )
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
        layout, starts = self.measure(data)
        return layout.root.read(View(data, starts))

    def measure(self, data: bytes) -> tuple[Layout, list[int]]:
        """Raises `DamagedMessageError` unless every field is there to be read."""
        if not (layout := self._layouts.get(data[:2])):
            raise DamagedMessageError
        starts, end = layout.measure(data, PREAMBLE, 1)
        if self._exact and len(data) - end > _MOST_PADDING:
            raise DamagedMessageError
        return layout, starts.tolist()[0]

    def example(self) -> Any:
        """A message of zeros with one element in each sequence, to try a profile's fields on."""
        data = bytearray(b"\0\1\0\0")
        _write_example(self._kind, data)
        return self(bytes(data))


@cache
def prepare_decoding() -> None:
    """Compile all that a `Decoder` can need."""
    kind = MessageType("Trial", {"items": ArrayType(MessageType("Item", {"x": "float64"}))})
    Decoder(kind).example().items.columns([("x",)])


def _write_example(kind: FieldType, data: bytearray) -> None:
    if isinstance(kind, MessageType):
        for field in kind.fields.values() or ("uint8",):
            _write_example(field, data)
    elif isinstance(kind, ArrayType):
        if kind.count is None:
            _write_example("uint32", data)
            data[-LENGTH] = 1
        for _ in range(kind.count or 1):
            _write_example(kind.element, data)
    else:
        size = LENGTH if kind in STRINGS else struct.calcsize(f"<{NUMBER_CODES[kind]}")
        data += bytes((PREAMBLE - len(data)) % size + size)


def _capped(offsets: Offsets) -> list[int]:
    return [min(offset, LARGEST) for offset in offsets]
