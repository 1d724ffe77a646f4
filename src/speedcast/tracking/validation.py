"""Decides which samples to believe, and puts them all on the speed's clock."""

from __future__ import annotations

from math import isfinite, isinf, isnan, nan

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.limits import EARLIEST_STAMP, LATEST_STAMP, LONGEST_REORDERING, SAME_MOMENT
from speedcast.signals import GAPS, SIGNALS

# Past this a stamp cannot be in seconds, and a float no longer resolves a tick.
_LATEST_TIME = 1e12
MOST_WAITING = 256

REASONS = (
    "not finite",
    "out of range",
    "bad stamp",
    "late",
    "repeated",
    "spike",
    "clock jump",
    "other clock",
    "malformed",
)
NOT_FINITE, OUT_OF_RANGE, BAD_STAMP, LATE, REPEATED, SPIKED, JUMPED, OTHER_CLOCK, MALFORMED = range(
    len(REASONS)
)

INPUT = np.dtype(
    [
        ("rejected", np.int64, (len(REASONS),)),
        ("queue", float, (MOST_WAITING, 2)),  # The times and values that wait for a speed.
        *integers("accepted", "is_gap", "odd_offsets", "waiting"),
        *floats("low", "high", "hold", "last_time", "offset", "odd", "most_odd", "delay"),
    ]
)


def new_inputs() -> Record:
    """A record for each signal."""
    inputs = np.zeros(len(SIGNALS), INPUT)
    inputs["low"], inputs["high"] = np.array([signal.limits for signal in SIGNALS.values()]).T
    inputs["hold"] = [signal.hold for signal in SIGNALS.values()]
    inputs["is_gap"] = [name in GAPS for name in SIGNALS]
    inputs["last_time"] = inputs["delay"] = nan
    return inputs


@formula
def is_usable(record: Record, time: float, value: float) -> bool:
    if not abs(time) < _LATEST_TIME:
        record.rejected[BAD_STAMP] += 1
    elif record.low <= value <= record.high or (isinf(value) and record.is_gap):
        return True
    else:
        record.rejected[OUT_OF_RANGE if isfinite(value) else NOT_FINITE] += 1
    return False


@formula
def admit(record: Record, stamp: float, value: float) -> bool:
    """Whether to keep a sample of another signal. Its time is then `record.last_time`."""
    if not is_usable(record, stamp, value):
        return False
    time = stamp - record.offset
    if -LONGEST_REORDERING <= time - record.last_time <= 0.0:
        record.rejected[LATE if time < record.last_time else REPEATED] += 1
        return False
    record.accepted += 1
    record.last_time = time
    return True


@formula
def align(clock: Record, record: Record, time: float) -> float:
    """Check, as a speed sample arrives, the newest time of another signal since the last one.

    Returns what to subtract from that signal's times, or NaN while they cannot be trusted.
    Judging only here tells a silent speed from a second clock.
    """
    offset = time - clock.time
    if -LATEST_STAMP - clock.spacing <= offset <= EARLIEST_STAMP + clock.spacing:
        record.odd_offsets = 0
        # It arrived between this speed and the last, so only a stamp before that one was late.
        behind = -offset - clock.spacing
        late = behind + min(clock.spacing, 0.1) / 2 if behind > SAME_MOMENT else min(-offset, 0.0)
        record.delay = late if isnan(record.delay) else record.delay + 0.2 * (late - record.delay)
        return 0.0
    record.last_time = nan
    if not record.odd_offsets or abs(offset - record.odd) > LONGEST_REORDERING:
        record.odd_offsets, record.most_odd = 0, offset
    record.odd_offsets += 1
    record.odd, record.most_odd = offset, max(record.most_odd, offset)
    if record.odd_offsets < 3:
        record.accepted -= 1
        record.rejected[OTHER_CLOCK] += 1
        return nan
    before, total = record.offset, record.offset + record.most_odd
    record.odd_offsets = 0
    record.offset = (
        0.0 if -LATEST_STAMP <= total <= EARLIEST_STAMP else total
    )  # They may agree again.
    record.delay = nan
    return float(record.offset - before)
