"""Turns samples at any rate into a row of state every 0.2 s, from the past alone."""

from __future__ import annotations

from collections.abc import Iterator
from math import floor, isnan, sqrt

import numpy as np

from speedcast.compiled import Record, formula, jit
from speedcast.samples import Array
from speedcast.signals import SIGNALS, Sample
from speedcast.tracking import pedal_response, position, validation, waiting
from speedcast.tracking import state as s
from speedcast.tracking.ego import ego_filter, recent_speeds
from speedcast.tracking.ego.running_statistics import update_statistics
from speedcast.tracking.health import Health
from speedcast.tracking.leads import columns as leads
from speedcast.tracking.leads import lead_filter, lead_trust

# Wheel speeds and GNSS dither about zero at a standstill.
_REVERSING_SPEED = -0.3

_number = list(SIGNALS).index
_SPEED, _ACCEL = _number("ego_speed"), _number("ego_accel")
_GAP, _REL_SPEED, _LEAD_SPEED = _number("gap"), _number("rel_speed"), _number("lead_speed")
_LEAD2_GAP, _LEAD2_REL_SPEED = _number("lead2_gap"), _number("lead2_rel_speed")
_LATITUDE, _LONGITUDE = _number("latitude"), _number("longitude")
_HOLDS = np.array([signal.hold for signal in SIGNALS.values()])
_HELD = np.array([(_number(name), *columns) for name, columns in s.HELD.items()])
_HAS_PEDAL = s.HELD["accel_pedal"][0]


@formula
def _filter(
    due: Array,
    now: float,
    ego_speed: float,
    ego: Record,
    cars: Record,
    monitors: Record,
    fixes: Record,
    inputs: Record,
) -> None:
    for k in range(len(due)):
        if due[k, waiting.SIGNAL] == _ACCEL:
            ego_filter.measure_accel(ego, due[k, waiting.TIME], due[k, waiting.VALUE])
    ego_filter.measure_speed(ego, now, ego_speed)
    for k in range(len(due)):
        time, value = due[k, waiting.TIME], due[k, waiting.VALUE]
        signal = int(due[k, waiting.SIGNAL])
        speed = ego.speed - ego.accel * (now - time)
        odometer = ego.odometer - 0.5 * (ego.speed + speed) * (now - time)
        car = int(signal in (_LEAD2_GAP, _LEAD2_REL_SPEED))
        if signal in (_GAP, _LEAD2_GAP):
            leads.measure_gap(cars[car], monitors[car], time, value, odometer, speed)
        elif car or signal in (_REL_SPEED, _LEAD_SPEED):
            lead_speed = value if signal == _LEAD_SPEED else speed + value
            leads.measure_speed(cars[car], monitors[car], time, value, lead_speed)
        elif signal in (_LATITUDE, _LONGITUDE):
            position.measure(fixes, int(signal == _LONGITUDE), time, value, odometer)
        elif _HOLDS[signal]:
            inputs[signal].held_time, inputs[signal].held_value = time, value


@formula
def _append(states: Array, steps: int, clock: Record, ego: Record, inputs: Record) -> None:
    """Move the past up by `steps` rows, and draw a line through them to the present."""
    row = states[s.ORIGIN]
    if row[s.LEAD_TRUST] < s.TRUSTED:  # What was doubted then must not be remembered as true.
        s.clear_leads(row)
    flat = states.reshape(-1)
    for left in range(steps, 0, -1):
        for k in range(s.ORIGIN * s.COLUMNS):
            flat[k] = flat[k + s.COLUMNS]
        row[s.EGO_SPEED] += (ego.speed - row[s.EGO_SPEED]) / left
        row[s.EGO_ACCEL] += (ego.accel - row[s.EGO_ACCEL]) / left
        row[s.SAMPLED] = left == 1
        for signal, known_column, column in _HELD:
            known = abs(clock.time - inputs[signal].held_time) <= _HOLDS[signal]
            value = inputs[signal].held_value if known else 0.0
            row[column] += (value - row[column]) / (left if known and row[known_column] else 1)
            row[known_column] = known
        if left > 1:
            update_statistics(row, s.DT)
    row[s.PEDAL_PUSH] = row[s.PEDAL_LONG_PUSH] = row[s.PEDAL_TRUST] = 0.0
    row[s.SPEED_NOISE] = sqrt(ego.speed_noise.variance)
    ego.period += 0.1 * (steps * s.DT - ego.period)
    row[s.SPEED_PERIOD] = ego.period


@jit
def _track(
    table: Array,
    start: int,
    states: Array,
    pose: Array,
    pedal: Array,
    queues: Array,
    clocks: Record,
    inputs: Record,
    egos: Record,
    cars: Record,
    monitors: Record,
    positions: Record,
    recents: Record,
) -> int:
    """Take in rows of `table` from `start` up to one that opens a tick: its number, or -1."""
    clock, ego, fixes = clocks[0], egos[0], positions[0]
    for number in range(start, len(table)):
        time, speed = table[number, 0], table[number, 1 + _SPEED]
        for signal in range(len(inputs)):
            value = table[number, 1 + signal]
            if (
                signal != _SPEED
                and not isnan(value)
                and validation.admit(inputs[signal], time, value)
            ):
                waiting.add(inputs[signal], queues[signal], value)
        if isnan(speed):
            continue
        verdict = validation.judge_speed(clock, inputs, time, speed)
        if verdict == validation.REJECT:
            continue
        if verdict != validation.CONTINUE:
            ego_filter.start(ego, time, max(speed, 0.0))
            position.restart(fixes)
            for car in range(len(cars)):
                lead_filter.drop(cars[car])
                lead_trust.restart(monitors[car])
            clock.interrupted, clock.started = True, time
        if verdict == validation.REWIND:
            clock.first_time, clock.index = waiting.earliest(inputs, queues, time), -1
        clock.reversing = speed < _REVERSING_SPEED
        recent_speeds.add(recents[0], time, max(speed, 0.0))
        due = waiting.take_due(clock, inputs, queues, _HOLDS)
        _filter(due, time, max(speed, 0.0), ego, cars, monitors, fixes, inputs)
        index = floor((time - clock.first_time + waiting.ROUNDING) / s.DT)
        if index <= clock.index:
            continue

        steps = 0 if clock.interrupted or clock.reversing else index - clock.index
        clock.tick += steps or s.STEPS + 1
        clock.index, clock.interrupted = index, clock.reversing
        _append(states, max(steps, 1), clock, ego, inputs)
        row = states[s.ORIGIN]
        leads.write_lead(row, cars[0], monitors[0], time, ego.odometer, clock.started)
        leads.write_lead2(row, cars[1], monitors[1], time, ego.odometer)
        update_statistics(row, s.DT)
        if not steps:  # There is no past, so the present stands for it.
            for k in range(s.ORIGIN):
                for column in range(s.COLUMNS):
                    states[k, column] = row[column]
                states[k, s.SAMPLED] = 0.0
        if row[_HAS_PEDAL]:
            pedal_response.update(pedal, states, steps)
        position.write_pose(fixes, ego.odometer, pose)
        recents[0].complete = True
        return number
    return -1


class Tracker:
    """`states` holds the measured past up to its ORIGIN row, and `tick` numbers that row.

    `tick` skips more than a whole horizon at every fault, so that nothing that learns can pair a
    forecast from before the fault with a speed from after it. `earlier` is the tracker of the
    drive before, whose learning is kept.
    """

    def __init__(self, earlier: Tracker | None = None) -> None:
        self.states = s.empty_states()
        self.pose = np.zeros(position.POSE_SIZE)
        self.recent_speeds = recent_speeds.new()
        self._pedal: Array = earlier._pedal if earlier else pedal_response.new()
        clock, inputs = (
            validation.new_clock(earlier.tick if earlier else 0),
            validation.new_inputs(),
        )
        self.health = Health(clock, inputs)
        self._tick, self._rejected = clock["tick"], inputs["rejected"]
        self._sample = np.empty((1, len(Sample._fields)))
        self._arguments = (
            *(self.states, self.pose, self._pedal, waiting.new(), clock, inputs),
            *(ego_filter.new(), lead_filter.new(2), lead_trust.new(2), position.new()),
            self.recent_speeds,
        )

    @property
    def tick(self) -> int:
        return int(self._tick.item())

    def update(self, *sample: float | None) -> bool:
        """Take in all the fields of a `Sample`. True if that opened a new tick."""
        for field, value in enumerate(sample):
            if value != value and field:  # From here on, NaN stands for no measurement.
                self._rejected[field - 1, validation.NOT_FINITE] += 1
        self._sample[0] = sample
        return _track(self._sample, 0, *self._arguments) == 0

    def run(self, table: Array) -> Iterator[int]:
        """Take in a whole drive's table, and pause at each row that opens a tick."""
        table = np.require(table, np.float64, ("C", "W"))
        row = -1
        while (row := _track(table, row + 1, *self._arguments)) >= 0:
            yield row

    def learned(self) -> dict[str, Array]:
        return {"pedal": self._pedal}
