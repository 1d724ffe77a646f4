"""Other signals wait for the next speed, so that their order of arrival does not matter."""

from __future__ import annotations

from math import isnan

import numpy as np

from speedcast.compiled import Record, array_formula, formula
from speedcast.samples import Array
from speedcast.signals import SIGNALS
from speedcast.tracking import validation
from speedcast.tracking.leads.lead_filter import COAST_TIME

# Unix stamps carry rounding errors of a microsecond, and stamps in text files more.
ROUNDING = 1e-4
TIME, VALUE, SIGNAL, _RANK = range(4)
_MOST_WAITING = 256


def new() -> Array:
    """For each signal, a queue of times and values."""
    return np.zeros((len(SIGNALS), _MOST_WAITING, 2))


@formula
def add(record: Record, queue: Array, value: float) -> None:
    if record.waiting == _MOST_WAITING:
        record.waiting -= 1
        for k in range(record.waiting):
            queue[k, TIME], queue[k, VALUE] = queue[k + 1, TIME], queue[k + 1, VALUE]
    queue[record.waiting, TIME], queue[record.waiting, VALUE] = record.last_time, value
    record.waiting += 1


@formula
def earliest(inputs: Record, queues: Array, now: float) -> float:
    """The first time of any signal that is on the speed's clock."""
    first = now
    for signal in range(len(inputs)):
        for k in range(inputs[signal].waiting):
            if now - queues[signal, k, TIME] < COAST_TIME:
                first = min(first, queues[signal, k, TIME])
    return first


@array_formula
def take_due(clock: Record, inputs: Record, queues: Array, holds: Array) -> Array:
    """Rows of time, value and signal, in order of time, for all that is not ahead of the speed.

    A held signal is due as it arrives: one with no stamp may seem a little ahead.
    """
    now, total = clock.time, 0
    for signal in range(len(inputs)):
        total += inputs[signal].waiting
    due, count = np.empty((total, 4)), 0
    for signal in range(len(inputs)):
        record = inputs[signal]
        if not record.waiting:
            continue
        offset = validation.align(clock, record, queues[signal, record.waiting - 1, TIME])
        if isnan(offset):
            record.waiting -= 1
            continue
        waited, record.waiting = record.waiting, 0
        for k in range(waited):
            time, value = queues[signal, k, TIME] - offset, queues[signal, k, VALUE]
            if not abs(time - now) < COAST_TIME:
                continue
            if time > now + ROUNDING and not holds[signal]:
                queues[signal, record.waiting, TIME] = time
                queues[signal, record.waiting, VALUE] = value
                record.waiting += 1
            else:
                # A lead's speed goes before its gap, so that a new lead starts with it.
                _insert(due, count, min(time, now), value, signal, record.is_gap)
                count += 1
    return due[:count]


@formula
def _insert(due: Array, k: int, time: float, value: float, signal: int, rank: int) -> None:
    while k and (
        due[k - 1, TIME] > time or (due[k - 1, TIME] == time and due[k - 1, _RANK] > rank)
    ):
        for column in range(4):
            due[k, column] = due[k - 1, column]
        k -= 1
    due[k, TIME], due[k, VALUE], due[k, SIGNAL], due[k, _RANK] = time, value, signal, rank
