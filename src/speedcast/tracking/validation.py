"""Decides which samples to believe, and puts them all on the speed's clock."""

from __future__ import annotations

from math import inf, isfinite, isinf, nan

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.signals import GAPS, SIGNALS

# Past this a stamp cannot be in seconds, and a float no longer resolves a tick.
_LATEST_TIME = 1e12
# A stamp this far behind is no late message: its clock has jumped, or is another one.
_LATEST_MESSAGE = 0.9
# The filters bridge a hole in speed of this length; after a longer one they start afresh.
_LONGEST_HOLE = 2.0
# A longer silence may be one wild stamp, so it takes a second sample to believe it.
_LONGEST_SILENCE = 60.0
_SPIKE, _SPIKE_PER_SECOND = 2.0, 15.0
_LONGEST_SPIKE = 0.5

REASONS = (
    "not finite",
    "out of range",
    "bad stamp",
    "late",
    "repeated",
    "spike",
    "clock jump",
    "other clock",
)
NOT_FINITE, _OUT_OF_RANGE, _BAD_STAMP, _LATE, _REPEATED, _SPIKED, _JUMPED, _OTHER_CLOCK = range(8)

# What to do with a speed. RESUME: believed, but not continuous with what came before.
# REWIND: believed, and the first on its clock.
REJECT, CONTINUE, RESUME, REWIND = range(4)
_SPEED = list(SIGNALS).index("ego_speed")

_CLOCK = np.dtype(
    [
        *((name, float) for name in ("time", "speed", "spacing", "jumped_to", "spiking_since")),
        *((name, float) for name in ("started", "first_time")),
        *((name, np.int64) for name in ("jumps", "reversing", "interrupted", "index", "tick")),
    ]
)
_INPUT = np.dtype(
    [
        ("rejected", np.int64, (len(REASONS),)),
        *((name, np.int64) for name in ("accepted", "is_gap", "odd_offsets", "waiting")),
        *((name, float) for name in ("low", "high", "last_time", "offset", "odd", "most_odd")),
        *((name, float) for name in ("held_time", "held_value")),
    ]
)


def new_clock(tick: int) -> Record:
    clock = np.zeros(1, _CLOCK)
    clock["time"], clock["tick"] = -inf, tick
    clock["jumped_to"] = clock["spiking_since"] = inf
    return clock


def new_inputs() -> Record:
    """A record for each signal."""
    inputs = np.zeros(len(SIGNALS), _INPUT)
    inputs["low"], inputs["high"] = np.array([signal.limits for signal in SIGNALS.values()]).T
    inputs["is_gap"] = [name in GAPS for name in SIGNALS]
    inputs["last_time"] = inputs["held_time"] = nan
    return inputs


@formula
def _usable(record: Record, time: float, value: float) -> bool:
    if not abs(time) < _LATEST_TIME:
        record.rejected[_BAD_STAMP] += 1
    elif record.low <= value <= record.high or (isinf(value) and record.is_gap):
        return True
    else:
        record.rejected[_OUT_OF_RANGE if isfinite(value) else NOT_FINITE] += 1
    return False


@formula
def judge_speed(clock: Record, inputs: Record, time: float, speed: float) -> int:
    record = inputs[_SPEED]
    if not _usable(record, time, speed):
        return REJECT
    dt = time - clock.time
    if 0.0 < dt <= _LONGEST_HOLE:
        verdict = _judge_change(clock, record, time, abs(speed - clock.speed), dt)
    else:
        verdict = _judge_stamp(clock, inputs, time, dt)
    if verdict != REJECT:
        clock.time, clock.speed = time, speed
        clock.jumped_to = clock.spiking_since = inf
        record.accepted += 1
        record.last_time = time
    return verdict


@formula
def _judge_change(clock: Record, record: Record, time: float, change: float, dt: float) -> int:
    allowed = _SPIKE + _SPIKE_PER_SECOND * min(dt, clock.spiking_since - clock.time)
    if change <= allowed:
        clock.spacing = dt
        return CONTINUE
    clock.spiking_since = min(clock.spiking_since, time)
    if time - clock.spiking_since < _LONGEST_SPIKE:
        record.rejected[_SPIKED] += 1
        return REJECT
    return RESUME


@formula
def _judge_stamp(clock: Record, inputs: Record, time: float, dt: float) -> int:
    if clock.time == -inf:
        return REWIND
    if -_LATEST_MESSAGE <= dt <= 0.0:
        inputs[_SPEED].rejected[_LATE if dt else _REPEATED] += 1
        return REJECT
    if 0.0 < dt <= _LONGEST_SILENCE:
        return RESUME
    if not 0.0 < time - clock.jumped_to <= _LONGEST_HOLE:
        clock.jumped_to = time
        inputs[_SPEED].rejected[_JUMPED] += 1
        return REJECT
    clock.jumps += 1
    for signal in range(len(inputs)):
        inputs[signal].last_time = nan
    return RESUME if dt > 0.0 else REWIND


@formula
def admit(record: Record, stamp: float, value: float) -> bool:
    """Whether to keep a sample of another signal. Its time is then `record.last_time`."""
    if not _usable(record, stamp, value):
        return False
    time = stamp - record.offset
    if -_LATEST_MESSAGE <= time - record.last_time <= 0.0:
        record.rejected[_LATE if time < record.last_time else _REPEATED] += 1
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
    if abs(offset) <= _LATEST_MESSAGE + clock.spacing:
        record.odd_offsets = 0
        return 0.0
    record.last_time = nan
    if not record.odd_offsets or abs(offset - record.odd) > _LATEST_MESSAGE:
        record.odd_offsets, record.most_odd = 0, offset
    record.odd_offsets += 1
    record.odd, record.most_odd = offset, max(record.most_odd, offset)
    if record.odd_offsets < 3:
        record.accepted -= 1
        record.rejected[_OTHER_CLOCK] += 1
        return nan
    before, total = record.offset, record.offset + record.most_odd
    record.odd_offsets = 0
    record.offset = total if abs(total) > _LATEST_MESSAGE else 0.0  # Or the clocks agree again.
    return float(record.offset - before)
