"""Leaving signals out of a drive, to see what they are worth."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from speedcast.errors import SpeedcastError, suggestion
from speedcast.samples import Drive
from speedcast.signals import INPUTS, PLAN, SIGNALS

EXTRA_SIGNALS = {name: signal.label for name, signal in SIGNALS.items() if signal.label}
"""The signals whose gain is reported, with their names in words."""
EXTRA_SIGNALS[PLAN] = "planned speed"
ROUTE = "route"
"""The route ahead is no signal of the table, but can be left out and has a gain as one does."""

_POSITION = ("latitude", "longitude")


def left_out_with(signals: Iterable[str]) -> tuple[str, ...]:
    """`signals`, and those that mean nothing without them or say the same in another form."""
    groups = [_POSITION, *(signal.speeds for signal in SIGNALS.values())]
    optional = [name for name in (*INPUTS, ROUTE) if name != "ego_speed"]
    left_out = set[str]()
    for name in signals:
        if name == "ego_speed":
            raise SpeedcastError("ego_speed cannot be left out: it is what is forecast")
        if name not in optional:
            raise SpeedcastError(f"no signal '{name}' to leave out; {suggestion(name, optional)}")
        speeds = SIGNALS[name].speeds if name in SIGNALS else ()
        left_out.update([name, *speeds], *(g for g in groups if name in g))
    return tuple(name for name in optional if name in left_out)


def reduced(drive: Drive, signals: Collection[str]) -> Drive:
    """The drive without `signals`, and without what goes with them."""
    if ROUTE in signals:
        drive = replace(drive, route=None, paths=())
    columns = [name for name in left_out_with(signals) if name != ROUTE]
    return drive.without(*columns) if columns else drive


def has_route(drive: Drive) -> bool:
    return drive.route is not None or any(update.points is not None for update in drive.paths)


def rated_signals() -> list[str]:
    return [*EXTRA_SIGNALS, ROUTE]


def measured_signals(drive: Drive) -> list[str]:
    """The signals that have a value. A gap that only ever reports an empty road has none."""
    measured = [name for name in SIGNALS if np.isfinite(drive.column(name)).any()]
    return measured + [PLAN] * bool(drive.has(PLAN).any()) + [ROUTE] * has_route(drive)
