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
TIME, VALUE, SIGNAL, _RANK = range(4)
DUE_SHAPE = (len(SIGNALS) * MOST_WAITING, 4)


@formula
def add(record: Record, value: float) -> None:
    queue = record.queue
    if record.waiting == MOST_WAITING:
        record.waiting -= 1
        for k in range(record.waiting):
            queue[k, TIME], queue[k, VALUE] = queue[k + 1, TIME], queue[k + 1, VALUE]
    queue[record.waiting, TIME], queue[record.waiting, VALUE] = record.last_time, value
    record.waiting += 1


@formula
def earliest(inputs: Record, now: float) -> float:
    """The first time of any signal that is on the speed's clock."""
    first = now
    for signal in range(len(inputs)):
        for k in range(inputs[signal].waiting):
            time = inputs[signal].queue[k, TIME]
            if now - time < _OLDEST:
                first = min(first, time)
    return first


@formula
def take_due(clock: Record, inputs: Record, due: Array) -> int:
    """List time, value and signal, in order of time, of all that is not ahead of the speed.

    A held signal is due as it arrives: one with no stamp may seem a little ahead.
    """
    now, count = clock.time, 0
    for signal in range(len(inputs)):
        record = inputs[signal]
        if not record.waiting:
            continue
        queue = record.queue
        offset = validation.align(clock, record, queue[record.waiting - 1, TIME])
        if isnan(offset):
            record.waiting -= 1
            continue
        waited, record.waiting = record.waiting, 0
        for k in range(waited):
            time, value = queue[k, TIME] - offset, queue[k, VALUE]
            if not abs(time - now) < _OLDEST + clock.spacing:
                continue
            if time > now + STAMP_ROUNDING and not record.hold:
                queue[record.waiting, TIME], queue[record.waiting, VALUE] = time, value
                record.waiting += 1
            else:
                # A lead's speed goes before its gap, so that a new lead starts with it.
                _insert(due, count, min(time, now), value, signal, record.is_gap)
                count += 1
    return count


@formula
def _insert(due: Array, k: int, time: float, value: float, signal: int, rank: int) -> None:
    while k and (
        due[k - 1, TIME] > time or (due[k - 1, TIME] == time and due[k - 1, _RANK] > rank)
    ):
        for column in range(4):
            due[k, column] = due[k - 1, column]
        k -= 1
    due[k, TIME], due[k, VALUE], due[k, SIGNAL], due[k, _RANK] = time, value, signal, rank
