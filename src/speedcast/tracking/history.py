"""The last seconds of a signal and of its integral, for what is measured late."""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, formula, integers

SIZE = 128
"""Samples, in a ring: number `n` is at `n % SIZE`."""
_MIN_INTERVAL = 0.035  # s. Of closer samples only the last is kept, so that 4 s always fit.
HISTORY = np.dtype(
    [*((name, float, (SIZE,)) for name in ("times", "values", "integrals")), *integers("count")]
)


@formula
def add(history: Record, time: float, value: float, integral: float) -> None:
    count, times = history.count, history.times
    if count < 2 or times[(count - 1) % SIZE] - times[(count - 2) % SIZE] >= _MIN_INTERVAL:
        history.count = count = count + 1
    k = (count - 1) % SIZE
    times[k], history.values[k], history.integrals[k] = time, value, integral


@formula
def at(history: Record, time: float) -> tuple[float, float]:
    """The value and the integral: along a line between samples, and level beyond them."""
    number, oldest = history.count - 1, max(history.count - SIZE, 0)
    while number > oldest and history.times[number % SIZE] > time:
        number -= 1
    k, after = number % SIZE, (number + 1) % SIZE
    since, value = time - history.times[k], history.values[k]
    if since > 0.0 and number < history.count - 1:
        value += (history.values[after] - value) * since / (history.times[after] - history.times[k])
    return value, history.integrals[k] + 0.5 * (history.values[k] + value) * since
