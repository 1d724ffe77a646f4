"""Decides which speed samples to believe. Their stamps are the clock that all else runs on."""

from __future__ import annotations

from math import inf, nan

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.limits import LONGEST_REORDERING, SLOWEST_SPEED_PERIOD
from speedcast.signals import SIGNALS
from speedcast.tracking import validation
from speedcast.tracking.validation import JUMPED, LATE, REPEATED, SPIKED

# s. The filters bridge a hole in speed of this length; after a longer one they start afresh.
_LONGEST_HOLE = SLOWEST_SPEED_PERIOD
# s. A longer silence may be one wild stamp, so it takes a second sample to believe it.
_LONGEST_SILENCE = 60.0
# m/s and m/s². No tyre gives such a change, and the first figure is room for a coarse sensor.
_SPIKE, _SPIKE_PER_SECOND = 2.0, 15.0
# s. A jump that lasts this long is the new truth.
_LONGEST_SPIKE = 0.5
# m/s and m/s². A 0 that needs more than this, on top of the braking so far, may be a dropout.
_STOP, _STOP_PER_SECOND = 1.5, 2.5
# m/s. Phones give -1, in any of these units, for a speed that they do not know.
_UNKNOWN = -np.array([SIGNALS["ego_speed"].units[unit] for unit in ("m/s", "km/h", "mph", "kn")])
# m/s. No sensor has larger steps than whole mph, so a larger leap is never one step.
_COARSEST_STEP = 0.5
# Leaps after a wait that show a repeated speed, and the most that count for it or against it.
_PROOF, _MOST_PROOF = 2.0, 5.0
# Periods. A poll may be this late; a value that lasts longer was measured again.
_OVERDUE = 1.5

# What to do with a speed. RESUME: believed, but not continuous with what came before.
# REWIND: believed, and the first on its clock. REPEAT: time moves on, but this is no measurement.
REJECT, CONTINUE, RESUME, REWIND, REPEAT = range(5)
SPEED = list(SIGNALS).index("ego_speed")
_OUT_OF_RANGE = validation.REASONS.index("out of range")

CLOCK = np.dtype(
    [
        *floats("time", "speed", "spacing", "jumped_to", "spiking_since", "started", "first_time"),
        *floats("period"),  # s between fresh speeds while they are repeated, and otherwise 0.
        *floats("changed_at", "measured_at", "change", "step", "wait", "jitter", "proof"),
        *integers("repeated"),  # The last sample had the value of the one before.
        *integers("jumps", "reversing", "interrupted", "index", "tick"),
    ]
)


def prepare(clock: Record, tick: int) -> None:
    clock["time"], clock["tick"] = -inf, tick
    clock["step"], clock["wait"] = _COARSEST_STEP, _LONGEST_HOLE
    clock["jumped_to"] = clock["spiking_since"] = inf


@formula
def judge_speed(clock: Record, inputs: Record, time: float, speed: float) -> int:
    record = inputs[SPEED]
    if not validation.is_usable(record, time, speed):
        return REJECT
    dt = time - clock.time
    if speed < 0.0 and _stands_for_unknown(clock, speed, dt):
        record.rejected[_OUT_OF_RANGE] += 1
        return REJECT
    if not 0.0 < dt <= _LONGEST_HOLE:
        verdict = _judge_stamp(clock, inputs, time, dt)
    elif speed == clock.speed:
        verdict = _judge_repeat(clock, time, dt)
    else:
        verdict = _judge_change(clock, record, time, speed, dt)
    if verdict != REJECT:
        if verdict in (RESUME, REWIND):
            clock.changed_at, clock.measured_at, clock.change = time, time, 0.0
        clock.repeated = speed == clock.speed
        clock.time, clock.speed = time, speed
        clock.jumped_to = clock.spiking_since = inf
        record.accepted += 1
        record.last_time = time
    return verdict


@formula
def _stands_for_unknown(clock: Record, speed: float, dt: float) -> bool:
    """A car that really reverses comes from a standstill, and passes the speeds in between."""
    for unit in range(len(_UNKNOWN)):
        if abs(speed - _UNKNOWN[unit]) < 0.005 and clock.speed > -0.1:
            slow_as_a_phone = unit == 0 and max(dt, clock.period) > _LONGEST_SPIKE
            return bool(clock.speed > 1.0 or dt == inf or slow_as_a_phone)
    return False


@formula
def _judge_repeat(clock: Record, time: float, dt: float) -> int:
    """The same value is a measurement, unless the sensor is known to be slower than its rows."""
    clock.spacing = dt
    if dt > 0.6 * clock.period:
        clock.measured_at = time
    elif time - clock.measured_at >= clock.period + 2.0 * clock.jitter - 0.5 * dt:
        clock.measured_at += clock.period
    else:
        return REPEAT
    clock.change = 0.0
    return CONTINUE


@formula
def _judge_change(clock: Record, record: Record, time: float, speed: float, dt: float) -> int:
    change = speed - clock.speed
    span = max(min(dt, clock.spiking_since - clock.time), clock.period)
    spike = abs(change) > _SPIKE + _SPIKE_PER_SECOND * span
    dropout = (
        speed == 0.0 and clock.speed + min(clock.change, 0.0) > _STOP + _STOP_PER_SECOND * span
    )
    if spike or dropout:
        clock.spiking_since = min(clock.spiking_since, time)
        if time - clock.spiking_since < max(_LONGEST_SPIKE, _OVERDUE * clock.period):
            record.rejected[SPIKED] += 1
            return REJECT
    _weigh_repeats(clock, abs(change), time - clock.changed_at)
    clock.changed_at, clock.measured_at, clock.change = time, time, change
    if spike:
        return RESUME
    clock.spacing = dt
    return CONTINUE


@formula
def _weigh_repeats(clock: Record, size: float, wait: float) -> None:
    """Learn from a change whether a slow sensor's value is being repeated, and at what period.

    A coarse sensor repeats itself too, but then moves on by its smallest step, at any time. A
    repeated speed stands still before every change, and then often leaps by more.
    """
    clock.step = min(clock.step, size)
    leaps = clock.repeated and size > 1.6 * clock.step
    if leaps and not clock.period:
        clock.wait, clock.jitter = min(wait, _OVERDUE * clock.wait, _LONGEST_HOLE), 0.1 * clock.wait
    elif clock.period and (leaps or wait < _OVERDUE * clock.wait):  # Not a steady speed's wait.
        error = min(wait, _OVERDUE * clock.wait, _LONGEST_HOLE) - clock.wait
        clock.wait += 0.15 * error
        clock.jitter += 0.15 * (abs(error) - clock.jitter)
    if leaps:
        clock.proof = min(clock.proof + 1.0, _MOST_PROOF)
    elif not clock.repeated or wait < 0.5 * clock.period:
        clock.proof = max(clock.proof - 2.0, -_MOST_PROOF)
    clock.period = clock.wait if clock.proof >= _PROOF else 0.0


@formula
def _judge_stamp(clock: Record, inputs: Record, time: float, dt: float) -> int:
    if clock.time == -inf:
        return REWIND
    if -LONGEST_REORDERING <= dt <= 0.0:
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
