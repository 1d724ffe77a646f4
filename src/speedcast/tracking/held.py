"""Signals that need no filter, such as a pedal: the state carries them as they are measured."""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, floats, formula
from speedcast.limits import SAME_MOMENT
from speedcast.samples import Array
from speedcast.signals import SIGNALS
from speedcast.tracking import history
from speedcast.tracking import state as s

_FIRST_COLUMN = min(known for known, _ in s.HELD.values())
_HELD = np.dtype(
    [
        ("history", history.HISTORY),
        *floats("hold", "averaged", "time", "value", "integral"),
        *floats("news_since"),  # The earliest reading that no row has taken in.
    ]
)
PLACES = np.array([list(s.HELD).index(name) if name in s.HELD else -1 for name in SIGNALS])
"""By signal, its place among the held ones."""


def new() -> Record:
    held = np.zeros(len(s.HELD), _HELD)
    held["hold"] = [SIGNALS[name].hold for name in s.HELD]
    held["averaged"] = [SIGNALS[name].averaged for name in s.HELD]
    held["time"], held["news_since"] = -inf, inf
    return held


@formula
def measure(held: Record, time: float, value: float) -> None:
    if 0.0 <= time - held.time <= held.hold:
        held.integral += 0.5 * (held.value + value) * (time - held.time)
        held.news_since = min(held.news_since, held.time if held.averaged else time)
    else:
        held.history.count, held.news_since = 0, time
    held.time, held.value = time, value
    history.add(held.history, time, value, held.integral)


@formula
def write(states: Array, place: int, held: Record, now: float, steps: int) -> None:
    """Fill the `steps` new rows, and mend the earlier ones that a late reading belongs to."""
    known_column = _FIRST_COLUMN + 2 * place
    known, column = abs(now - held.time) <= held.hold, known_column + 1
    for back in range(s.ORIGIN + 1):
        row, time = states[s.ORIGIN - back], now - back * s.DT
        if back >= steps and not (known and time + SAME_MOMENT >= held.news_since):
            break
        row[known_column], row[column] = known, 0.0
        if known:
            row[column], integral = history.at(held.history, time)
            if held.averaged:
                row[column] = (integral - history.at(held.history, time - s.DT)[1]) / s.DT
    held.news_since = inf
