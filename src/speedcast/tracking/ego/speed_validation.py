"""Decides which speed samples to believe. Their stamps are the clock that all else runs on."""

from __future__ import annotations

from math import inf, nan

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.signals import SIGNALS
from speedcast.tracking import validation
from speedcast.tracking.validation import JUMPED, LATE, REPEATED, SPIKED

# s. A speed this far behind the last is no late message: its clock has jumped.
_LATEST_SPEED = 0.9
# s. The filters bridge a hole in speed of this length; after a longer one they start afresh.
_LONGEST_HOLE = 2.0
# s. A longer silence may be one wild stamp, so it takes a second sample to believe it.
_LONGEST_SILENCE = 60.0
# m/s and m/s². No tyre gives such a change, and the first figure is room for a coarse sensor.
_SPIKE, _SPIKE_PER_SECOND = 2.0, 15.0
# s. A jump that lasts this long is the new truth.
_LONGEST_SPIKE = 0.5

# What to do with a speed. RESUME: believed, but not continuous with what came before.
# REWIND: believed, and the first on its clock. REPEAT: time moves on, but this is no measurement.
REJECT, CONTINUE, RESUME, REWIND, REPEAT = range(5)
SPEED = list(SIGNALS).index("ego_speed")

CLOCK = np.dtype(
    [
        *floats("time", "speed", "spacing", "jumped_to", "spiking_since", "started", "first_time"),
        *floats("period"),  # s between fresh speeds while they are repeated, and otherwise 0.
        *integers("jumps", "reversing", "interrupted", "index", "tick"),
    ]
)


def prepare(clock: Record, tick: int) -> None:
    clock["time"], clock["tick"] = -inf, tick
    clock["jumped_to"] = clock["spiking_since"] = inf


@formula
def judge_speed(clock: Record, inputs: Record, time: float, speed: float) -> int:
    record = inputs[SPEED]
    if not validation.is_usable(record, time, speed):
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
        record.rejected[SPIKED] += 1
        return REJECT
    return RESUME


@formula
def _judge_stamp(clock: Record, inputs: Record, time: float, dt: float) -> int:
    if clock.time == -inf:
        return REWIND
    if -_LATEST_SPEED <= dt <= 0.0:
        inputs[SPEED].rejected[LATE if dt else REPEATED] += 1
        return REJECT
    if 0.0 < dt <= _LONGEST_SILENCE:
        return RESUME
    if not 0.0 < time - clock.jumped_to <= _LONGEST_HOLE:
        clock.jumped_to = time
        inputs[SPEED].rejected[JUMPED] += 1
        return REJECT
    clock.jumps += 1
    for signal in range(len(inputs)):
        inputs[signal].last_time = nan
    return RESUME if dt > 0.0 else REWIND
