"""What standard ROS messages say beside their numbers: a Range's limits, and a fix's status."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite, nan
from typing import Any

from speedcast.inputs.profile.readings import Reading, reading
from speedcast.inputs.profile.sources import Source
from speedcast.inputs.topics.fields import getter
from speedcast.signals import GAPS, NO_LEAD, TOO_CLOSE

RANGE_FIELDS = ("range", "min_range", "max_range")
_NO_FIX = -1
"""NavSatStatus.STATUS_NO_FIX. Below it is only "not set", the default since Jazzy."""


def is_range(signal: str, source: Source, message: Any) -> bool:
    has_limits = all(hasattr(message, name) for name in RANGE_FIELDS)
    return signal in GAPS and source.field == "range" and has_limits


def range_to_gap(signal: str, source: Source) -> Callable[[float, float, float], float]:
    """A function of `RANGE_FIELDS` that follows REP 117."""
    to_si = source.to_si(signal)

    def gap(value: float, low: float, high: float) -> float:
        result = to_si(value)
        if result != result:  # An error code, or no number.
            return nan
        if low < high:  # Many drivers leave both limits at 0, which says nothing.
            if value > high:
                return NO_LEAD
            if value < low:
                # Older drivers send -1 for no target. So may 0 be, if `valid` excludes it.
                no_target = TOO_CLOSE < value < 0 or (value == 0 and result is None)
                return NO_LEAD if no_target else TOO_CLOSE
        return NO_LEAD if result is None else result

    return gap


def field_reading(signal: str, source: Source, example: Any) -> Reading:
    """How to read a signal from messages like `example`."""
    read = reading(signal, source, getter)
    if is_range(signal, source, example):
        gap = range_to_gap(signal, source)
        only_if = getter(source.only_if) if source.only_if else None
        return lambda m: (
            read(m) if only_if and not only_if(m) else gap(m.range, m.min_range, m.max_range)
        )
    if hasattr(example, "latitude") and hasattr(getattr(example, "status", None), "status"):
        return lambda m: read(m) if m.status.status != _NO_FIX and isfinite(m.latitude) else None
    return read
