"""Decides which samples to believe, and puts them all on the speed's clock."""

from __future__ import annotations

from math import isfinite, isinf, isnan, nan

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers
from speedcast.limits import EARLIEST_STAMP, LATEST_STAMP, LONGEST_REORDERING, SAME_MOMENT
from speedcast.signals import GAPS, SIGNALS

MOST_WAITING = 256
"""Readings of one signal that can wait for a speed."""
_LATEST_TIME = 1e12  # s. Past this a stamp is not in seconds, and a float cannot resolve a tick.
_DELAY_GAIN = 0.2  # The share by which each reading moves its signal's mean delay.
_MAX_QUEUE_TIME = 0.1  # s. A late reading is taken to have waited for half of this at most.
_OFFSETS_NEEDED = 3  # Readings in a row that show another clock,
_SAME_OFFSET = 0.9  # s, with offsets that differ by no more than this.

REASONS: list[str] = []
"""Why a sample may be rejected. Each has a place in `rejected`."""


def _reason(text: str) -> int:
    REASONS.append(text)
    return len(REASONS) - 1


NOT_FINITE = _reason("not finite")
OUT_OF_RANGE = _reason("out of range")
BAD_STAMP = _reason("bad stamp")
LATE = _reason("late")
REPEATED = _reason("repeated")
SPIKED = _reason("spike")
JUMPED = _reason("clock jump")
OTHER_CLOCK = _reason("other clock")
MALFORMED = _reason("malformed")

INPUT = np.dtype(
    [
        *floats("low", "high", "hold"),  # From the table of signals.
        *integers("is_gap", "accepted"),
        ("rejected", np.int64, (len(REASONS),)),
        *floats("last_time"),  # Of the last accepted reading, on the speed's clock.
        *floats("delay"),  # Mean seconds by which readings arrive behind the speed's; NaN at first.
        *floats("offset"),  # Seconds by which its clock is ahead of the speed's, if it is another.
        *integers("odd_offsets"),  # Readings in a row that were far from the speed's clock.
        *floats("last_odd_offset", "largest_odd_offset"),
        *integers("waiting"),  # So many of the next two wait for a speed.
        ("waiting_times", float, (MOST_WAITING,)),
        ("waiting_values", float, (MOST_WAITING,)),
    ]
)


def new_inputs() -> Record:
    """A record for each signal."""
    inputs = np.zeros(len(SIGNALS), INPUT)
    for record, (name, signal) in zip(inputs, SIGNALS.items(), strict=True):
        record["low"], record["high"] = signal.limits
        record["hold"] = signal.hold
        record["is_gap"] = name in GAPS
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
        if behind > SAME_MOMENT:
            note_delay(record, behind + min(clock.spacing, _MAX_QUEUE_TIME) / 2)
        else:
            note_delay(record, min(-offset, 0.0))
        return 0.0
    return _follow_other_clock(record, offset)


@formula
def note_delay(record: Record, delay: float) -> None:
    record.delay = delay if isnan(record.delay) else blend(record.delay, delay, _DELAY_GAIN)


@formula
def _follow_other_clock(record: Record, offset: float) -> float:
    """Reject readings until enough agree on an offset, and then return by how much it changed."""
    record.last_time = nan
    if not record.odd_offsets or abs(offset - record.last_odd_offset) > _SAME_OFFSET:
        record.odd_offsets = 0
        record.largest_odd_offset = offset
    record.odd_offsets += 1
    record.last_odd_offset = offset
    record.largest_odd_offset = max(record.largest_odd_offset, offset)  # The least delayed.
    if record.odd_offsets < _OFFSETS_NEEDED:
        record.accepted -= 1
        record.rejected[OTHER_CLOCK] += 1
        return nan
    before = record.offset
    record.offset += record.largest_odd_offset
    if -LATEST_STAMP <= record.offset <= EARLIEST_STAMP:  # The two clocks agree again.
        record.offset = 0.0
    record.odd_offsets = 0
    record.delay = nan
    return float(record.offset - before)
