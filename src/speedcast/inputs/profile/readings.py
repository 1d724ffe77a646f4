"""From the raw numbers of one message or frame to a sample. Topics and CAN share this."""

from __future__ import annotations

from collections.abc import Callable
from math import hypot, prod
from typing import Any

from speedcast.inputs.profile.sources import Source, Value
from speedcast.inputs.topics.fields import Getter
from speedcast.signals import GAPS, NO_LEAD, SIGNALS, Sample

Reading = Callable[[Any], float | None]
"""Gets one number in SI out of a message or a decoded frame; None is no measurement."""
Note = Callable[[str, float, float], None]

JUDGED_TOGETHER = (*GAPS, "latitude", "longitude")
"""The signals whose value may make `read_sample` drop another of the same message."""
_LEAD_SPEEDS = [(gap, SIGNALS[gap].speeds) for gap in GAPS]


def reading(quantity: str, value: Value, getter: Callable[[str], Getter]) -> Reading:
    """`getter` turns the name of a field or a CAN signal into a function that fetches it."""
    parts = [getter(name) for name in value.names]
    is_product = isinstance(value, Source) and value.product_of

    def combine(message: Any) -> float:
        numbers = [float(part(message)) for part in parts]  # Integer fields would overflow.
        return prod(numbers) if is_product else hypot(*numbers)

    get = parts[0] if len(parts) == 1 else combine
    only_if = getter(value.only_if) if value.only_if else None
    to_si = value.to_si(quantity)
    nothing = NO_LEAD if quantity in GAPS else None  # The radar spoke, so it is alive.

    def read(message: Any) -> float | None:
        try:
            raw = float(get(message))
            # A sensor that has failed also says that it sees nothing, which is no empty road.
            is_unset = only_if and not only_if(message) and not value.is_error_code(raw)
            result = None if is_unset else to_si(raw)
        except IndexError:  # An array that is empty just now.
            return nothing
        except KeyError:  # A CAN signal that is on another page, or not available.
            return None
        return nothing if result is None else result

    return read


def read_sample(
    time: float, message: Any, readings: dict[str, Reading], note: Note
) -> Sample | None:
    """`note` is told of every value."""
    values: dict[str, Any] = {}
    for signal, read in readings.items():
        if (value := read(message)) is not None:
            note(signal, time, value)
            values[signal] = value
    if len(values) > 1:
        for gap, speeds in _LEAD_SPEEDS:
            if values.get(gap) == NO_LEAD:
                for speed in speeds:
                    values.pop(speed, None)
        if values.get("latitude") == values.get("longitude") == 0:  # A receiver with no fix.
            del values["latitude"], values["longitude"]
    return Sample(time, **values) if values else None


def joined(first: Sample, second: Sample) -> Sample:
    """One sample with the values of both, at the time of the first."""
    values = [new if old is None else old for old, new in zip(first, second, strict=False)]
    return tuple.__new__(Sample, values)


def combined(first: Sample | None, second: Sample | None) -> Sample | None:
    if first is None or second is None:
        return first or second
    return joined(first, second)
