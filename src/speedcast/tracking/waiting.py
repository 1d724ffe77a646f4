"""Other signals wait for the next speed, so that their order of arrival does not matter."""

from __future__ import annotations

from math import isnan

from speedcast.compiled import Record, formula
from speedcast.limits import LATEST_STAMP, STAMP_ROUNDING
from speedcast.samples import Array
from speedcast.signals import SIGNALS
from speedcast.tracking import validation
from speedcast.tracking.validation import MOST_WAITING

_OLDEST = LATEST_STAMP + 0.25  # s. What has waited longer is of no use.
TIME, VALUE, SIGNAL, _IS_GAP, _COLUMNS = range(5)
DUE_SHAPE = (len(SIGNALS) * MOST_WAITING, _COLUMNS)
"""A table with a row for each reading that is due."""


@formula
def add(record: Record, time: float, value: float) -> None:
    """If the queue is full, its oldest reading is lost."""
    times, values = record.waiting_times, record.waiting_values
    if record.waiting == MOST_WAITING:
        record.waiting -= 1
        for k in range(record.waiting):
            times[k], values[k] = times[k + 1], values[k + 1]
    times[record.waiting], values[record.waiting] = time, value
    record.waiting += 1


@formula
def earliest(inputs: Record, now: float) -> float:
    """The first time of any signal that is on the speed's clock."""
    first = now
    for signal in range(len(inputs)):
        for k in range(inputs[signal].waiting):
            time = inputs[signal].waiting_times[k]
            if now - time < _OLDEST:
                first = min(first, time)
    return first


@formula
def take_due(clock: Record, inputs: Record, due: Array) -> int:
    """Move all that is not ahead of the speed into `due`, in order of time, and count it.

    A held signal is due as it arrives: one with no stamp may seem a little ahead.
    """
    now, count = clock.time, 0
    for signal in range(len(inputs)):
        record = inputs[signal]
        if not record.waiting:
            continue
        offset = validation.align(clock, record, record.waiting_times[record.waiting - 1])
        if isnan(offset):
            record.waiting -= 1
            continue
        waited = record.waiting
        record.waiting = 0
        for k in range(waited):
            time, value = record.waiting_times[k] - offset, record.waiting_values[k]
            if not abs(time - now) < _OLDEST + clock.spacing:
                continue
            if time > now + STAMP_ROUNDING and not record.hold:
                add(record, time, value)  # It waits on.
            else:
                _insert(due, count, min(time, now), value, signal, record.is_gap)
                count += 1
    return count


@formula
def _insert(due: Array, count: int, time: float, value: float, signal: int, is_gap: int) -> None:
    """At one time, a lead's speed goes before its gap, so that a new lead starts with it."""
    k = count
    while k and (due[k - 1, TIME], due[k - 1, _IS_GAP]) > (time, float(is_gap)):
        for column in range(_COLUMNS):
            due[k, column] = due[k - 1, column]
        k -= 1
    due[k, TIME] = time
    due[k, VALUE] = value
    due[k, SIGNAL] = signal
    due[k, _IS_GAP] = is_gap
