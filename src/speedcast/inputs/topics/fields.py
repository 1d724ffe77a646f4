"""Fields such as `twist.linear.x` or `wheels[0].speed`, in views and decoded messages."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from math import nan
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.topics.cdr import Elements, View

Getter = Callable[[Any], Any]

MISFITS = (AttributeError, TypeError, ValueError)
"""What reading a field raises when the message is not as the profile says."""

_STEP = re.compile(r"\[(-?\d+)\]|([^.\[]+)")


def field_names(message: Any) -> list[str]:
    """A message's own fields; none for a number or an array."""
    if isinstance(message, View):
        return list(message._fields)
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    names = [field.name for field in fields(message)] if is_dataclass(message) else []
    names = names or list(getattr(message, "__dict__", ()))
    return [name for name in names if not name.startswith("_") and not name.isupper()]


def is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def numbers_in(message: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    """The field and value of every number outside arrays and headers."""
    for name in field_names(message):
        value = getattr(message, name)
        if isinstance(value, Real):
            yield prefix + name, float(value)
        elif name not in ("header", "stamp"):
            yield from numbers_in(value, f"{prefix}{name}.")


@cache
def _steps(field: str) -> tuple[str | int, ...]:
    return tuple(int(index) if index else name for index, name in _STEP.findall(field))


def getter(field: str) -> Getter:
    if "[" not in field:
        return attrgetter(field)
    steps = _steps(field)

    def get(value: Any) -> Any:
        for step in steps:
            value = value[step] if isinstance(step, int) else getattr(value, step)
        return value

    return get


def columns(items: Any, names: Sequence[str]) -> list[NDArray[Any]]:
    """For each field, its values in an array of messages, as floats unless they are text.

    NaN, or None among text, stands where an inner array is too short.
    """
    found = items.columns([*map(_steps, names)]) if isinstance(items, Elements) else None
    return [
        _one_by_one(items, name) if values is None else values
        for name, values in zip(names, found or [None] * len(names), strict=True)
    ]


def column(items: Any, field: str) -> NDArray[Any]:
    return columns(items, [field])[0]


def _one_by_one(items: Any, field: str) -> NDArray[Any]:
    get, values = getter(field), []
    for item in items:
        try:
            values.append(get(item))
        except LookupError:
            values.append(None)
    if any(isinstance(value, str) for value in values):
        return np.array(values, object)
    return np.array([nan if value is None else float(value) for value in values])


def seconds(stamp: Any) -> float:
    """A time message, or a number of seconds."""
    try:
        # One rounding, as for a bag's receive times, so that equal times compare equal.
        time: float = (stamp.sec * 10**9 + stamp.nanosec) / 10**9
    except AttributeError:
        return float(stamp)
    return time


def _length(value: Any) -> int:
    if not is_array(value):
        raise TypeError
    return len(value)


_FITS: dict[str, Getter] = {
    "a number": float,
    "a time": seconds,
    "an array": _length,
    "an identifier": repr,
    "an orientation": lambda value: float(value.w if hasattr(value, "w") else value),
    "a class": lambda value: isinstance(value, str) or float(value),
}


def check_field(message: Any, field: str, wanted: str, place: str) -> Any:
    """A field's value, or None beyond an array's end. Refused unless it is what is `wanted`."""
    try:
        _FITS[wanted](value := getter(field)(message))
    except LookupError:
        return None
    except MISFITS as error:
        raise _explain(message, field, wanted, place) from error
    return value


def _explain(message: Any, field: str, wanted: str, place: str) -> ProfileError:
    """Say why `field` does not lead to `wanted` (such as "a number") in this message."""
    value, reached = message, ""
    for step in _STEP.finditer(field):
        index, name = step.groups()
        names = field_names(value)
        if index and is_array(value) and len(value):
            value = value[0]
        elif name in names:
            value = getattr(value, name)
        elif names:
            # The whole names catch a missing level, as in twist.linear.x for Odometry.
            beside = [reached + "." * bool(reached) + name for name in names]
            whole = [name for name, _ in numbers_in(message)] if wanted == "a number" else []
            hint = suggestion(field, dict.fromkeys(whole + beside))
            return ProfileError(f"{place}: the message has no field '{field}'; {hint}")
        else:
            break
        reached = field[: step.end()]
    if is_array(value):
        cause = f"'{reached}' is an array; pick an element, as in '{reached}[0]'"
    elif inside := [f"{reached}.{name}" for name, _ in numbers_in(value)]:
        cause = f"'{reached}' is not {wanted}; it holds {', '.join(inside[:8])}"
    else:
        cause = f"'{field}' is not {wanted}"
    return ProfileError(f"{place}: {cause}")
