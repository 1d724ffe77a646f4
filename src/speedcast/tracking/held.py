"""Signals that need no filter, such as a pedal: the state carries them as they are measured."""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.limits import SAME_MOMENT
from speedcast.samples import Array
from speedcast.signals import SIGNALS
from speedcast.tracking import history
from speedcast.tracking import state as s

_HELD = np.dtype(
    [
        ("history", history.HISTORY),
        *floats("hold", "averaged"),  # From the table of signals.
        *integers("known_column", "value_column"),  # In the state.
        *floats("time", "value", "integral"),  # At the last reading.
        *floats("news_since"),  # The earliest reading that no row has taken in.
    ]
)
PLACES = np.array([list(s.HELD).index(name) if name in s.HELD else -1 for name in SIGNALS])
"""By signal, its place among the held ones."""


def new() -> Record:
    held = np.zeros(len(s.HELD), _HELD)
    for record, (name, (known_column, value_column)) in zip(held, s.HELD.items(), strict=True):
        record["hold"], record["averaged"] = SIGNALS[name].hold, SIGNALS[name].averaged
        record["known_column"], record["value_column"] = known_column, value_column
    held["time"] = -inf
    held["news_since"] = inf
    return held


@formula
def measure(held: Record, time: float, value: float) -> None:
    if 0.0 <= time - held.time <= held.hold:
        held.integral += 0.5 * (held.value + value) * (time - held.time)
        held.news_since = min(held.news_since, held.time if held.averaged else time)
    else:
        held.history.count = 0
        held.news_since = time
    held.time, held.value = time, value
    history.add(held.history, time, value, held.integral)


@formula
def write(held: Record, states: Array, now: float, new_rows: int) -> None:
    """Fill the new rows, and mend the earlier ones that a late reading belongs to."""
    known = abs(now - held.time) <= held.hold
    for back in range(s.ORIGIN + 1):
        row, time = states[s.ORIGIN - back], now - back * s.DT
        if back >= new_rows and not (known and time + SAME_MOMENT >= held.news_since):
            break
        row[held.known_column] = known
        row[held.value_column] = _value_at(held, time) if known else 0.0
    held.news_since = inf


@formula
def _value_at(held: Record, time: float) -> float:
    value, integral = history.at(held.history, time)
    if not held.averaged:
        return value
    _, integral_before = history.at(held.history, time - s.DT)
    return (integral - integral_before) / s.DT
