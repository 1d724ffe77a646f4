"""Leaving signals out of a drive, to see what they are worth."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from speedcast.errors import SpeedcastError, suggestion
from speedcast.samples import Drive
from speedcast.signals import SIGNALS

EXTRA_SIGNALS = {"lead2_gap": "second lead", "accel_pedal": "pedal", "latitude": "position"}
"""The signals whose gain is reported, with their names in words."""

_POSITION = ("latitude", "longitude")


def left_out_with(signals: Iterable[str]) -> tuple[str, ...]:
    """`signals`, and those that mean nothing without them or say the same in another form."""
    groups = [_POSITION, *(signal.speeds for signal in SIGNALS.values())]
    optional = [name for name in SIGNALS if name != "ego_speed"]
    left_out = set[str]()
    for name in signals:
        if name == "ego_speed":
            raise SpeedcastError("ego_speed cannot be left out: it is what is forecast")
        if name not in optional:
            raise SpeedcastError(f"no signal '{name}' to leave out; {suggestion(name, optional)}")
        left_out.update([name, *SIGNALS[name].speeds], *(g for g in groups if name in g))
    return tuple(name for name in SIGNALS if name in left_out)


def measured_signals(drive: Drive) -> list[str]:
    """The signals that have a value. A gap that only ever reports an empty road has none."""
    return [name for name in SIGNALS if np.isfinite(drive.column(name)).any()]
