"""From the raw numbers of one message or frame to a sample. Topics and CAN share this."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from speedcast.inputs.profile.sources import ToSi, Tracks, Value
from speedcast.inputs.radar.lead_selection import Detection, LeadSelector
from speedcast.inputs.topics.fields import Getter
from speedcast.signals import GAPS, NO_LEAD, SIGNALS, Sample


class Reading(NamedTuple):
    """How to get one signal out of a message or a decoded frame."""

    signal: str
    get: Getter
    to_si: ToSi
    only_if: Getter | None = None

    @classmethod
    def of(
        cls, signal: str, value: Value, getter: Callable[[str], Getter], only_if: str | None
    ) -> Reading:
        get = getter(value.field or value.signal or "")
        return cls(signal, get, value.to_si(signal), getter(only_if) if only_if else None)

    @classmethod
    def of_tracks(cls, tracks: Tracks, getter: Callable[[str], Getter]) -> list[Reading]:
        return [
            cls.of(name, value, getter, tracks.only_if) for name, value in tracks.values.items()
        ]

    def read(self, message: Any) -> float | None:
        _, get, to_si, only_if = self
        try:
            return to_si(float(get(message))) if not only_if or only_if(message) else None
        except LookupError:  # An array that is empty just now, or another multiplexed signal.
            return None


def read_sample(
    time: float, message: Any, readings: Iterable[Reading], selector: LeadSelector
) -> Sample | None:
    values: dict[str, float] = {}
    for reading in readings:
        signal, value = reading.signal, reading.read(message)
        if value is not None:
            selector.note(signal, value)
            if signal != "yaw_rate":
                values[signal] = value
        elif signal in GAPS:
            values[signal] = NO_LEAD  # The radar spoke, so it is alive.
    for gap in GAPS:
        if values.get(gap) == NO_LEAD:
            for speed in SIGNALS[gap].speeds:
                values.pop(speed, None)
    return Sample(time, **values) if values else None


def read_detection(message: Any, readings: Iterable[Reading]) -> Detection | None:
    forward, left, rel_speed = (reading.read(message) for reading in readings)
    if forward is None or left is None or rel_speed is None:
        return None
    return Detection(forward, left, rel_speed)


def joined(first: Sample, second: Sample) -> Sample:
    """One sample with the values of both, at the time of the first."""
    values = [new if old is None else old for old, new in zip(first, second, strict=False)]
    return tuple.__new__(Sample, values)


def combined(first: Sample | None, second: Sample | None) -> Sample | None:
    if first is None or second is None:
        return first or second
    return joined(first, second)
