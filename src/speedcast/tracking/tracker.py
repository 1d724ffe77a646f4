"""Turns samples at any rate into a row of state every 0.2 s, from the past alone."""

from __future__ import annotations

from collections.abc import Iterator, Sized
from math import floor, isnan, nan, sqrt
from typing import Any

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.limits import STAMP_ROUNDING
from speedcast.plans import MALFORMED
from speedcast.samples import PLAN_START, PLANNED_WIDTH, Array
from speedcast.signals import SIGNALS, Sample
from speedcast.tracking import (
    held,
    history,
    pedal_response,
    planned_speed,
    position,
    validation,
    waiting,
)
from speedcast.tracking import state as s
from speedcast.tracking.ego import ego_filter, late_accel, recent_speeds, speed_validation
from speedcast.tracking.ego.running_statistics import update_statistics
from speedcast.tracking.health import Health
from speedcast.tracking.leads import hazard, lead_tracker
from speedcast.tracking.leads.hazard import Hazard
from speedcast.tracking.noise import assume_noise
from speedcast.tracking.pedal_response import Responses
from speedcast.tracking.route.follower import RouteFollower

# m/s. Wheel speeds and GNSS dither about zero at a standstill.
_REVERSING_SPEED = -0.3
# The steps of a slow speed that is repeated on faster rows pass for noise until it is recognised,
# and beyond this period, in s, noise is not measured again. So its variance and spacing are reset.
_SLOW_PERIOD = 0.3

_number = list(SIGNALS).index
_SPEED, _ACCEL = _number("ego_speed"), _number("ego_accel")
_GAP, _REL_SPEED, _LEAD_SPEED = _number("gap"), _number("rel_speed"), _number("lead_speed")
_LEAD2_GAP, _LEAD2_REL_SPEED = _number("lead2_gap"), _number("lead2_rel_speed")
_LATITUDE, _LONGITUDE = _number("latitude"), _number("longitude")

_TRACK = np.dtype(
    [
        ("clock", speed_validation.CLOCK),
        ("ego", ego_filter.EGO),
        ("late_accel", late_accel.LATE_ACCEL),
        ("motion", history.HISTORY),  # The ego's speed and odometer.
        ("recent_speeds", recent_speeds.RECENT_SPEEDS),
        ("lead", lead_tracker.LEAD),
        ("lead2", lead_tracker.LEAD),
        ("hazard", hazard.HAZARD),
        ("position", position.POSITION),
        ("pose", position.POSE),
        ("plans", planned_speed.PLANS),
        ("due", float, waiting.DUE_SHAPE),
        ("steps", np.int64),  # Rows that the last tick added; 0 after a fault.
        ("sampled", np.int64),  # A fresh speed has come since the last tick.
        ("has_control", np.int64),
    ],
    align=True,
)


@formula
def _filter(track: Record, inputs: Record, holding: Record, ego_speed: float) -> None:
    """Take in a speed, or NaN if the sensor only repeats itself, and all that has waited."""
    ego, due, now = track.ego, track.due, track.clock.time
    count = waiting.take_due(track.clock, inputs, due)
    late, replay = inputs[_ACCEL].delay > late_accel.MIN_DELAY, False
    for k in range(count):
        if due[k, waiting.SIGNAL] == _ACCEL:
            time, accel, replay = due[k, waiting.TIME], due[k, waiting.VALUE], late
            if late:
                late_accel.measure(track.late_accel, time, accel)
            else:
                ego_filter.measure_accel(ego, time, accel)
    if replay:
        late_accel.catch_up(track.late_accel, ego)
    if track.clock.period > _SLOW_PERIOD:
        assume_noise(ego.speed_noise, ego_filter.USUAL_SPEED_NOISE)
    ego_filter.measure_speed(ego, now, ego_speed)
    if not isnan(ego_speed):
        history.add(track.late_accel.speeds, now, ego_speed, 0.0)
    history.add(track.motion, now, ego.speed, ego.odometer)
    for k in range(count):
        time, value = due[k, waiting.TIME], due[k, waiting.VALUE]
        signal = int(due[k, waiting.SIGNAL])
        speed, odometer = history.at(track.motion, time)
        second = signal in (_LEAD2_GAP, _LEAD2_REL_SPEED)
        lead = track.lead2 if second else track.lead
        if signal in (_GAP, _LEAD2_GAP):
            lead_tracker.note_timing(lead, inputs[signal].delay, inputs[signal].offset)
            lead_tracker.measure_gap(lead, time, value, odometer, speed)
        elif second or signal in (_REL_SPEED, _LEAD_SPEED):
            lead_speed = value if signal == _LEAD_SPEED else speed + value
            lead_tracker.measure_speed(lead, time, value, lead_speed)
        elif signal in (_LATITUDE, _LONGITUDE):
            position.measure(track.position, int(signal == _LONGITUDE), time, value, odometer)
        elif inputs[signal].hold:
            held.measure(holding[held.PLACES[signal]], time, value)


@formula
def _append(states: Array, steps: int, track: Record) -> None:
    """Move the past up by `steps` rows, and draw a line through them to the present."""
    row, ego = states[s.ORIGIN], track.ego
    if row[s.LEAD_TRUST] < s.TRUSTED:  # What was doubted then must not be remembered as true.
        s.clear_leads(row)
    flat = states.reshape(-1)
    for left in range(steps, 0, -1):
        for k in range(s.ORIGIN * s.COLUMNS):
            flat[k] = flat[k + s.COLUMNS]
        row[s.EGO_SPEED] += (ego.speed - row[s.EGO_SPEED]) / left
        row[s.EGO_ACCEL] += (ego.accel - row[s.EGO_ACCEL]) / left
        row[s.SAMPLED] = left == 1 and track.sampled
        ego_filter.write_reading(ego, row, left)
        if left > 1:
            update_statistics(row, s.DT)
    row[s.SPEED_NOISE] = sqrt(ego.speed_noise.variance)
    ego.period += 0.1 * (max(steps * s.DT, track.clock.period) - ego.period)
    row[s.SPEED_PERIOD] = ego.period


@formula
def _start(track: Record, speed: float) -> None:
    """Begin afresh after a fault in the speed. What is known of the sensors stays."""
    clock = track.clock
    ego_filter.start(track.ego, clock.time, speed)
    late_accel.restart(track.late_accel)
    track.motion.count = 0
    position.restart(track.position)
    lead_tracker.restart(track.lead)
    lead_tracker.restart(track.lead2)
    clock.interrupted, clock.started = True, clock.time


@formula
def _open_tick(track: Record, holding: Record, states: Array, index: int) -> None:
    clock, odometer, row = track.clock, track.ego.odometer, states[s.ORIGIN]
    steps = track.steps = 0 if clock.interrupted or clock.reversing else index - clock.index
    clock.tick += steps or s.STEPS + 1
    clock.index, clock.interrupted = index, clock.reversing
    _append(states, steps or 1, track)
    for place in range(len(holding)):
        held.write(states, place, holding[place], clock.time, steps or 1)
    track.has_control = pedal_response.clear(row)
    lead_tracker.write_lead(row, track.lead, clock.time, odometer, clock.started)
    lead_tracker.write_lead2(row, track.lead2, clock.time, odometer)
    hazard.write(track.hazard, row, track.lead, track.lead2, clock.time, odometer)
    update_statistics(row, s.DT)
    if not steps:  # There is no past, so the present stands for it.
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                states[k, column] = row[column]
            states[k, s.SAMPLED] = 0.0
    position.write_pose(track.position, odometer, track.pose)
    track.recent_speeds.complete, track.sampled = True, False


@formula
def _take(sample: Array, track: Record, inputs: Record, holding: Record, states: Array) -> bool:
    """Take in the fields of a `Sample`. True if that opened a tick."""
    clock, time, speed = track.clock, sample[0], sample[1 + _SPEED]
    for signal in range(len(inputs)):
        value = sample[1 + signal]
        if signal != _SPEED and not isnan(value) and validation.admit(inputs[signal], time, value):
            waiting.add(inputs[signal], value)
    if len(sample) == PLANNED_WIDTH:
        planned_speed.add(track.plans, time, sample[PLAN_START:])
    if isnan(speed):
        return False
    verdict = speed_validation.judge_speed(clock, inputs, time, speed)
    if verdict == speed_validation.REJECT:
        return False
    if track.plans.waiting:
        planned_speed.judge(track.plans, clock)
    clock.reversing, speed = speed < _REVERSING_SPEED, max(speed, 0.0)
    if verdict in (speed_validation.RESUME, speed_validation.REWIND):
        _start(track, speed)
    if verdict == speed_validation.REWIND:
        clock.first_time, clock.index = waiting.earliest(inputs, time), -1
    fresh = verdict != speed_validation.REPEAT
    if fresh:
        track.sampled = True
        recent_speeds.add(track.recent_speeds, time, speed)
    _filter(track, inputs, holding, speed if fresh else nan)
    index = floor((time - clock.first_time + STAMP_ROUNDING) / s.DT)
    if index <= clock.index:
        return False
    _open_tick(track, holding, states, index)
    return True


@jit_fixed
def _track(
    table: Array, start: int, tracks: Record, inputs: Record, holding: Record, states: Array
) -> int:
    """Take in rows of `table` from `start` up to one that opens a tick: its number, or -1."""
    for number in range(start, len(table)):
        if _take(table[number], tracks[0], inputs, holding, states):
            return number
    return -1


def _as_float(value: float | None) -> float | None:
    """NaN for what no float can hold, such as a word or an integer of 400 digits."""
    try:
        return None if value is None else float(value)
    except (OverflowError, TypeError, ValueError):
        return nan


class Tracker:
    """`states` holds the measured past up to its ORIGIN row, and `tick` numbers that row.

    `tick` skips more than a whole horizon at every fault, so that nothing that learns can pair a
    forecast from before the fault with a speed from after it. `earlier` is the tracker of the
    drive before, whose learning is kept.
    """

    def __init__(self, earlier: Tracker | None = None) -> None:
        self.states = s.empty_states()
        self._track = track = np.zeros(1, _TRACK)
        self._inputs, self._held = validation.new_inputs(), held.new()
        self.route: RouteFollower = earlier.route if earlier else RouteFollower()
        self.route.restart()
        speed_validation.prepare(track["clock"], earlier.tick if earlier else 0)
        ego_filter.prepare(track["ego"])
        ego_filter.prepare(track["late_accel"]["settled"])
        lead_tracker.prepare(track["lead"])
        lead_tracker.prepare(track["lead2"])
        self._hazard = track["hazard"]
        self.pose: Record = track["pose"]
        self.recent_speeds: Record = track["recent_speeds"]
        self.plans: Record = track["plans"]
        planned_speed.prepare(self.plans)
        self._plans_accepted = self.plans["input"]["accepted"]
        self.health = Health(track["clock"], self._inputs, self.plans["input"][0])
        self._responses: Responses = earlier._responses if earlier else Responses()
        self._tick, self._steps = track["clock"]["tick"], track["steps"]
        self._has_control, self._rejected = track["has_control"], self._inputs["rejected"]
        self._pose_known = self.pose["known"]
        self._sample = np.empty((1, len(Sample._fields)))
        self._planned_sample = np.empty((1, PLANNED_WIDTH))

    @property
    def tick(self) -> int:
        return int(self._tick.item())

    @property
    def has_position(self) -> bool:
        return bool(self._pose_known.item())

    @property
    def has_had_plan(self) -> bool:
        return bool(self._plans_accepted.item())

    def hazard(self) -> Hazard:
        return tuple.__new__(Hazard, self._hazard.item())

    def update(self, *sample: Any) -> bool:
        """Take in all the fields of a `Sample`. True if that opened a new tick."""
        row = self._sample
        if (plan := sample[PLAN_START]) is not None:
            if not (isinstance(plan, Sized) and len(plan) == planned_speed.POINTS):
                plan = MALFORMED
            row, sample = self._planned_sample, (*sample[:PLAN_START], *plan)
        try:
            row[0] = sample
        except (OverflowError, TypeError, ValueError):
            row[0] = sample = tuple(map(_as_float, sample))
        for field, value in enumerate(sample):
            # From here on, NaN stands for no measurement.
            if value != value and 0 < field < PLAN_START:
                self._rejected[field - 1, validation.NOT_FINITE] += 1
        return self._next_tick(row, 0) == 0

    def run(self, table: Array) -> Iterator[int]:
        """Take in a whole drive's table, and pause at each row that opens a tick."""
        table = np.require(table, np.float64, ("C", "W", "A"))
        # Compiled code would read past the end of any other.
        if table.shape[1:] not in ((len(Sample._fields),), (PLANNED_WIDTH,)):
            raise ValueError(f"a drive's table needs the columns {', '.join(Sample._fields)}")
        row = -1
        while (row := self._next_tick(table, row + 1)) >= 0:
            yield row

    def _next_tick(self, table: Array, start: int) -> int:
        row = _track(table, start, self._track, self._inputs, self._held, self.states)
        if row >= 0 and self._has_control.item():
            self._responses.update(self.states, self._steps.item())
        return row

    def learned(self) -> dict[str, Array]:
        return self._responses.learned()
