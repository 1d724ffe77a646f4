"""Turns samples at any rate into a row of state every 0.2 s, from the past alone.

Only the speed moves time on. Every other signal is validated and then waits for the next speed,
which brings all the filters up to its stamp. The first speed in each 0.2 s opens a tick, and the
filters are written into a new row.
"""

from __future__ import annotations

from collections.abc import Iterator, Sized
from math import floor, isnan, nan, sqrt
from typing import Any

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers, jit_fixed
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

_REVERSING_SPEED = -0.3  # m/s. Wheel speeds and GNSS dither about zero at a standstill.
# s. The steps of a slow speed that is repeated on faster rows pass for noise until it is
# recognised. Beyond this period its noise is not measured again, so the usual one is assumed.
_SLOW_PERIOD = 0.3
_PERIOD_GAIN = 0.1  # The share by which each tick moves the speed's mean period.

# Each signal's place among the inputs.
_place = list(SIGNALS).index
_SPEED = _place("ego_speed")
_ACCEL = _place("ego_accel")
_GAP = _place("gap")
_REL_SPEED = _place("rel_speed")
_LEAD_SPEED = _place("lead_speed")
_LEAD2_GAP = _place("lead2_gap")
_LEAD2_REL_SPEED = _place("lead2_rel_speed")
_LATITUDE = _place("latitude")
_LONGITUDE = _place("longitude")
# A sample has its time, and then the signals in that order.
_TIME = 0
_FIRST_SIGNAL = 1

_TRACKER = np.dtype(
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
        *floats("started_at"),  # When the filters last began afresh.
        *floats("first_time"),  # Where the grid of ticks begins on this clock.
        *integers("grid_index"),  # The last tick's place on that grid.
        *integers("tick"),  # See `Tracker`.
        *integers("steps"),  # Rows that the last tick added; 0 after a fault.
        *integers("sampled"),  # A measured speed has come since the last tick.
        *integers("interrupted"),  # The next tick does not continue the last.
        *integers("reversing"),
        *integers("has_cue"),  # A control or the accelerometer is known in the newest row.
    ],
    align=True,
)


@jit_fixed
def _track(
    table: Array, start: int, trackers: Record, inputs: Record, holding: Record, states: Array
) -> int:
    """Take in rows of `table` from `start` up to one that opens a tick: its number, or -1.

    `inputs` has a record of `validation` for each signal, and `holding` one of `held`.
    """
    tracker = trackers[0]
    for number in range(start, len(table)):
        sample = table[number]
        time, speed = sample[_TIME], sample[_FIRST_SIGNAL + _SPEED]
        _queue_others(tracker, inputs, sample)
        if not isnan(speed) and _take_speed(tracker, inputs, holding, time, speed):
            grid_index = floor((time - tracker.first_time + STAMP_ROUNDING) / s.DT)
            if grid_index > tracker.grid_index:
                _open_tick(tracker, holding, states, grid_index)
                return number
    return -1


@formula
def _queue_others(tracker: Record, inputs: Record, sample: Array) -> None:
    """All but the speed waits for the next speed."""
    time = sample[_TIME]
    for signal in range(len(inputs)):
        value = sample[_FIRST_SIGNAL + signal]
        if signal != _SPEED and not isnan(value) and validation.admit(inputs[signal], time, value):
            waiting.add(inputs[signal], inputs[signal].last_time, value)
    if len(sample) == PLANNED_WIDTH:
        planned_speed.add(tracker.plans, time, sample[PLAN_START:])


@formula
def _take_speed(
    tracker: Record, inputs: Record, holding: Record, time: float, speed: float
) -> bool:
    """Bring the filters up to this speed, with all that has waited for it. False if rejected."""
    verdict = speed_validation.judge_speed(tracker.clock, inputs[_SPEED], inputs, time, speed)
    if verdict == speed_validation.REJECT:
        return False
    if tracker.plans.waiting:
        planned_speed.judge(tracker.plans, tracker.clock)
    tracker.reversing = speed < _REVERSING_SPEED
    speed = max(speed, 0.0)
    if verdict in (speed_validation.RESUME, speed_validation.REWIND):
        _restart(tracker, time, speed)
    if verdict == speed_validation.REWIND:
        tracker.first_time = waiting.earliest(inputs, time)
        tracker.grid_index = -1
    if verdict == speed_validation.REPEAT:
        speed = nan
    else:
        tracker.sampled = True
        recent_speeds.add(tracker.recent_speeds, time, speed)
    count = waiting.take_due(tracker.clock, inputs, tracker.due)
    # The ego goes first, since the others need its speed and odometer at their own stamps.
    _filter_ego(tracker, count, inputs[_ACCEL].delay, speed)
    _filter_others(tracker, count, inputs, holding)
    return True


@formula
def _restart(tracker: Record, time: float, speed: float) -> None:
    """Begin afresh after a fault in the speed. What is known of the sensors stays."""
    ego_filter.start(tracker.ego, time, speed)
    late_accel.restart(tracker.late_accel)
    tracker.motion.count = 0
    position.restart(tracker.position)
    lead_tracker.restart(tracker.lead)
    lead_tracker.restart(tracker.lead2)
    tracker.interrupted = True
    tracker.started_at = time


@formula
def _filter_ego(tracker: Record, count: int, accel_delay: float, speed: float) -> None:
    """Take the accelerations among the `count` that are due, and a speed or NaN for a repeat."""
    ego, due, now = tracker.ego, tracker.due, tracker.clock.time
    has_late_reading = False
    for k in range(count):
        if due[k, waiting.SIGNAL] == _ACCEL:
            time, accel = due[k, waiting.TIME], due[k, waiting.VALUE]
            if accel_delay > late_accel.MIN_DELAY:
                late_accel.measure(tracker.late_accel, time, accel)
                has_late_reading = True
            else:
                ego_filter.measure_accel(ego, time, accel)
    if has_late_reading:
        late_accel.catch_up(tracker.late_accel, ego)
    if tracker.clock.repeats.period > _SLOW_PERIOD:
        assume_noise(ego.speed_noise, ego_filter.USUAL_SPEED_NOISE)
    ego_filter.measure_speed(ego, now, speed)
    if not isnan(speed):
        history.add(tracker.late_accel.speeds, now, speed, 0.0)
    history.add(tracker.motion, now, ego.speed, ego.odometer)


@formula
def _filter_others(tracker: Record, count: int, inputs: Record, holding: Record) -> None:
    """Hand each of the `count` readings that are due to what follows its signal."""
    due = tracker.due
    for k in range(count):
        time, value = due[k, waiting.TIME], due[k, waiting.VALUE]
        signal = int(due[k, waiting.SIGNAL])
        ego_speed, odometer = history.at(tracker.motion, time)
        lead = tracker.lead2 if signal in (_LEAD2_GAP, _LEAD2_REL_SPEED) else tracker.lead
        if signal in (_GAP, _LEAD2_GAP):
            lead_tracker.note_timing(lead, inputs[signal].delay, inputs[signal].offset)
            lead_tracker.measure_gap(lead, time, value, odometer, ego_speed)
        elif signal in (_REL_SPEED, _LEAD2_REL_SPEED, _LEAD_SPEED):
            lead_speed = value if signal == _LEAD_SPEED else ego_speed + value
            lead_tracker.measure_speed(lead, time, value, lead_speed)
        elif signal in (_LATITUDE, _LONGITUDE):
            position.measure(tracker.position, signal == _LATITUDE, time, value, odometer)
        elif inputs[signal].hold:
            held.measure(holding[held.PLACES[signal]], time, value)


@formula
def _open_tick(tracker: Record, holding: Record, states: Array, grid_index: int) -> None:
    """Write the present into the ORIGIN row of `states`."""
    now, odometer, row = tracker.clock.time, tracker.ego.odometer, states[s.ORIGIN]
    has_past = not (tracker.interrupted or tracker.reversing)
    new_rows = grid_index - tracker.grid_index if has_past else 1
    tracker.steps = new_rows if has_past else 0
    tracker.tick += new_rows if has_past else s.STEPS + 1
    tracker.grid_index = grid_index
    _append_rows(tracker, states, new_rows)
    for place in range(len(holding)):
        held.write(holding[place], states, now, new_rows)
    tracker.has_cue = pedal_response.clear(row)
    lead_tracker.write_lead(row, tracker.lead, now, odometer, tracker.started_at)
    lead_tracker.write_lead2(row, tracker.lead2, now, odometer)
    hazard.write(tracker.hazard, row, tracker.lead, tracker.lead2, now, odometer)
    update_statistics(row, s.DT)
    if not has_past:  # The present stands for it.
        for k in range(s.ORIGIN):
            for column in range(s.COLUMNS):
                states[k, column] = row[column]
            states[k, s.SAMPLED] = 0.0
    position.write_pose(tracker.position, odometer, tracker.pose)
    tracker.recent_speeds.complete = True
    tracker.sampled = False
    tracker.interrupted = tracker.reversing


@formula
def _append_rows(tracker: Record, states: Array, count: int) -> None:
    """Move the past up by `count` rows, and draw a line through them to the ego's present."""
    row, ego = states[s.ORIGIN], tracker.ego
    if row[s.LEAD_TRUST] < s.TRUSTED:  # What was doubted then must not be remembered as true.
        s.clear_leads(row)
    flat = states.reshape(-1)
    for rows_left in range(count, 0, -1):
        for k in range(s.ORIGIN * s.COLUMNS):
            flat[k] = flat[k + s.COLUMNS]
        row[s.EGO_SPEED] += (ego.speed - row[s.EGO_SPEED]) / rows_left
        row[s.EGO_ACCEL] += (ego.accel - row[s.EGO_ACCEL]) / rows_left
        row[s.SAMPLED] = rows_left == 1 and tracker.sampled
        ego_filter.write_reading(ego, row, rows_left)
        if rows_left > 1:  # The last row gets its statistics once it has its leads.
            update_statistics(row, s.DT)
    ego.period = blend(ego.period, max(count * s.DT, tracker.clock.repeats.period), _PERIOD_GAIN)
    row[s.SPEED_PERIOD] = ego.period
    row[s.SPEED_NOISE] = sqrt(ego.speed_noise.variance)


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
        self._record = record = np.zeros(1, _TRACKER)
        self._inputs = validation.new_inputs()
        self._held = held.new()
        self._responses: Responses = earlier._responses if earlier else Responses()
        self.route: RouteFollower = earlier.route if earlier else RouteFollower()
        self.route.restart()
        record["tick"] = earlier.tick if earlier else 0
        speed_validation.prepare(record["clock"])
        ego_filter.prepare(record["ego"])
        ego_filter.prepare(record["late_accel"]["settled"])
        lead_tracker.prepare(record["lead"])
        lead_tracker.prepare(record["lead2"])
        planned_speed.prepare(record["plans"])

        self.pose: Record = record["pose"]
        self.recent_speeds: Record = record["recent_speeds"]
        self.plans: Record = record["plans"]
        self.health = Health(record, self._inputs)
        # Views that are made once, since finding a field costs more than reading it.
        self._hazard = record["hazard"]
        self._tick = record["tick"]
        self._steps = record["steps"]
        self._has_cue = record["has_cue"]
        self._pose_known = self.pose["known"]
        self._plans_accepted = self.plans["input"]["accepted"]
        self._rejected = self._inputs["rejected"]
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
            if value != value and _FIRST_SIGNAL <= field < PLAN_START:
                self._rejected[field - _FIRST_SIGNAL, validation.NOT_FINITE] += 1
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
        row = _track(table, start, self._record, self._inputs, self._held, self.states)
        if row >= 0 and self._has_cue.item():
            self._responses.update(self.states, self._steps.item())
        return row

    def learned(self) -> dict[str, Array]:
        return self._responses.learned()
