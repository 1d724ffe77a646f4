"""Decides which speed samples to believe. Their stamps are the clock that all else runs on."""

from __future__ import annotations

from math import inf, nan

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.limits import HARMLESS_LEAP, LONGEST_REORDERING, SLOWEST_SPEED_PERIOD
from speedcast.signals import SIGNALS
from speedcast.tracking import validation
from speedcast.tracking.ego import repeated_speed
from speedcast.tracking.validation import JUMPED, LATE, OUT_OF_RANGE, REPEATED, SPIKED

_LONGEST_HOLE = SLOWEST_SPEED_PERIOD  # s that the filters bridge. After more they start afresh.
_LONGEST_SILENCE = 60.0  # s. A longer one may be a wild stamp, so a second sample must agree.

# A spike is a change that no tyre gives.
_SPIKE_ACCEL = 15.0  # m/s²
_SPIKE_MARGIN = 2.0  # m/s on top of that, which is room for a coarse sensor.
_LONGEST_SPIKE = 0.5  # s. A jump that lasts this long is the new truth.

# A 0 may be a dropout if the car, on top of its braking so far, would have to stop harder than:
_DROPOUT_DECEL = 2.5  # m/s²
_DROPOUT_MARGIN = 1.5  # m/s on top of that.

# m/s. Phones give -1, in any of these units, for a speed that they do not know.
_UNKNOWN_SPEED = -1.0
_UNKNOWN_SPEEDS = np.array([-SIGNALS["ego_speed"].units[u] for u in ("m/s", "km/h", "mph", "kn")])
_UNKNOWN_TOLERANCE = 0.005  # m/s, for the rounding of a converted unit.
_ALREADY_REVERSING = -0.1  # m/s. After a speed under this, such a value is real.
_FORWARD_SPEED = 1.0  # m/s. From above this, no car is in reverse by the next sample.
_PHONE_PERIOD = 0.5  # s. From a slower sensor, -1 m/s is a stand-in even at a standstill.

# What to do with a speed.
REJECT = 0
CONTINUE = 1
RESUME = 2  # It is believed, but not continuous with what came before.
REWIND = 3  # It is believed, and the first on its clock.
REPEAT = 4  # Time moves on, but this is no measurement.

CLOCK = np.dtype(
    [
        *floats("time", "speed"),  # Of the last sample that was accepted.
        *floats("spacing", "change"),  # From the sample before it, and from the last measurement.
        *floats("jumped_to"),  # A stamp that waits for a second to agree with it; otherwise inf.
        *floats("spiking_since"),  # When the present run of spikes began; otherwise inf.
        *integers("jumps"),
        ("repeats", repeated_speed.REPEATS),
    ]
)


def prepare(clock: Record) -> None:
    clock["time"] = -inf
    clock["jumped_to"] = clock["spiking_since"] = inf
    repeated_speed.prepare(clock["repeats"])


@formula
def judge_speed(clock: Record, record: Record, inputs: Record, time: float, speed: float) -> int:
    """Say what to do with a speed. `record` is its own among the `inputs`."""
    if not validation.is_usable(record, time, speed):
        return REJECT
    dt = time - clock.time
    if speed < 0.0 and _stands_for_unknown(clock, speed, dt):
        record.rejected[OUT_OF_RANGE] += 1
        return REJECT
    if not 0.0 < dt <= _LONGEST_HOLE:
        verdict = _judge_stamp(clock, record, inputs, time, dt)
    elif speed == clock.speed:
        verdict = _judge_repeat(clock, time, dt)
    else:
        verdict = _judge_change(clock, record, time, speed, dt)
    if verdict == REJECT:
        return REJECT
    if verdict in (RESUME, REWIND):
        repeated_speed.restart(clock.repeats, time)
        clock.change = 0.0
    clock.repeats.has_waited = speed == clock.speed
    clock.time, clock.speed = time, speed
    clock.jumped_to = clock.spiking_since = inf
    record.accepted += 1
    record.last_time = time
    return verdict


@formula
def _stands_for_unknown(clock: Record, speed: float, dt: float) -> bool:
    """A car that really reverses comes from a standstill, and passes the speeds in between."""
    for unit in range(len(_UNKNOWN_SPEEDS)):
        unknown = _UNKNOWN_SPEEDS[unit]
        if abs(speed - unknown) < _UNKNOWN_TOLERANCE and clock.speed > _ALREADY_REVERSING:
            is_first = dt == inf
            is_phone = unknown == _UNKNOWN_SPEED and max(dt, clock.repeats.period) > _PHONE_PERIOD
            return bool(clock.speed > _FORWARD_SPEED or is_first or is_phone)
    return False


@formula
def _judge_repeat(clock: Record, time: float, dt: float) -> int:
    """The same value is a measurement, unless the sensor is known to be slower than its rows."""
    clock.spacing = dt
    if not repeated_speed.note_same(clock.repeats, time, dt):
        return REPEAT
    clock.change = 0.0
    return CONTINUE


@formula
def _judge_change(clock: Record, record: Record, time: float, speed: float, dt: float) -> int:
    change, period = speed - clock.speed, clock.repeats.period
    # A spike does not become plausible by lasting, so only the time up to its start counts.
    span = max(min(dt, clock.spiking_since - clock.time), period)
    is_spike = abs(change) > _SPIKE_MARGIN + _SPIKE_ACCEL * span
    expected = clock.speed + min(clock.change, 0.0)
    is_dropout = speed == 0.0 and expected > _DROPOUT_MARGIN + _DROPOUT_DECEL * span
    if is_spike or is_dropout:
        clock.spiking_since = min(clock.spiking_since, time)
        if time - clock.spiking_since < max(_LONGEST_SPIKE, repeated_speed.OVERDUE * period):
            record.rejected[SPIKED] += 1
            return REJECT
    repeated_speed.note_change(clock.repeats, time, abs(change))
    clock.change = change
    if is_spike:
        return RESUME
    clock.spacing = dt
    return CONTINUE


@formula
def _judge_stamp(clock: Record, record: Record, inputs: Record, time: float, dt: float) -> int:
    """For a stamp that does not follow on from the last."""
    if clock.time == -inf:
        return REWIND
    # Nothing has confirmed the first stamp, so two that lie well before it overrule it.
    doubts_first = record.accepted == 1 and dt < -HARMLESS_LEAP
    if -LONGEST_REORDERING <= dt <= 0.0 and not doubts_first:
        record.rejected[LATE if dt else REPEATED] += 1
        return REJECT
    if 0.0 < dt <= _LONGEST_SILENCE:
        return RESUME
    if not 0.0 < time - clock.jumped_to <= _LONGEST_HOLE:
        clock.jumped_to = time
        record.rejected[JUMPED] += 1
        return REJECT
    clock.jumps += 1
    for signal in range(len(inputs)):
        inputs[signal].last_time = nan
    return RESUME if dt > 0.0 else REWIND
