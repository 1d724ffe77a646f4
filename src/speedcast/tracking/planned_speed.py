"""Checks the planner's plans, and keeps the newest sound one.

A plan is never moved to the speed's clock as other signals are, since a stale one would then pass
for fresh. Nor does it wait with them, so it has no bearing on the ticks or on the state.
"""

from __future__ import annotations

from math import inf, isinf, isnan, nan

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, integers
from speedcast.limits import EARLIEST_STAMP, STAMP_ROUNDING
from speedcast.samples import Array
from speedcast.signals import PLAN_COLUMNS, PLAN_HOLD, SIGNALS
from speedcast.tracking import validation

POINTS = len(PLAN_COLUMNS)
_SLOWEST, _FASTEST = SIGNALS["ego_speed"].limits
_LARGEST_GAIN = 40.0  # m/s. Even a plan that is not smoothed gains no more than a speed limit.
_NONE = -1  # For a second or a reason.

PLANS = np.dtype(
    [
        ("input", validation.INPUT),
        # The plan that holds: its speeds at whole seconds from `time`, as far as `reach`.
        ("speeds", float, (POINTS,)),
        *floats("time"),
        *integers("reach"),
        # The newest of those that wait for a speed, by which their stamps are judged.
        ("new_speeds", float, (POINTS,)),
        *floats("new_time"),
        *integers("new_reach", "waiting"),
    ],
    align=True,
)


def prepare(plans: Record) -> None:
    plans["time"] = -inf
    plans["input"]["last_time"] = plans["input"]["delay"] = nan


@formula
def add(plans: Record, time: float, speeds: Array) -> None:
    """Take in the plan of one row, if it has one."""
    reach = reason = _NONE
    slowest = inf
    for second in range(POINTS):
        speed = speeds[second]
        if isnan(speed):
            continue
        if isinf(speed):
            reason = validation.MALFORMED
        elif not _SLOWEST <= speed <= _FASTEST:
            reason = validation.OUT_OF_RANGE
        elif speed - slowest > _LARGEST_GAIN:
            reason = validation.SPIKED
        reach = second
        slowest = min(slowest, speed)
    if reach == _NONE:
        return
    if reason == _NONE and reach == 0:
        reason = validation.MALFORMED
    if reason == _NONE and not abs(time) < inf:
        reason = validation.BAD_STAMP
    if reason != _NONE:
        plans.input.rejected[reason] += 1
        return
    for second in range(POINTS):
        plans.new_speeds[second] = speeds[second]
    plans.new_time, plans.new_reach = time, reach
    plans.waiting += 1


@formula
def judge(plans: Record, clock: Record) -> None:
    """As a speed arrives, let the plan that waits take over, unless its stamp is wrong."""
    record, count, age = plans.input, plans.waiting, clock.time - plans.new_time
    plans.waiting = 0
    if age < -EARLIEST_STAMP:
        record.rejected[validation.OTHER_CLOCK] += count
    elif age > PLAN_HOLD + STAMP_ROUNDING or (
        plans.new_time < plans.time and holds(plans, clock.time)
    ):
        record.rejected[validation.LATE] += count
    else:
        record.accepted += count
        record.last_time = plans.new_time
        validation.note_delay(record, max(age - clock.spacing, 0.0))
        plans.time, plans.reach = plans.new_time, plans.new_reach
        _fill(plans.new_speeds, plans.reach, clock.speed, plans.speeds)


@formula
def _fill(given: Array, reach: int, measured: float, speeds: Array) -> None:
    """Draw lines across the holes, from the measured speed if the plan has no start."""
    speeds[0] = max(measured if isnan(given[0]) else given[0], 0.0)
    known = 0  # The last second that has its speed.
    for second in range(1, reach + 1):
        if not isnan(given[second]):
            slope = (max(given[second], 0.0) - speeds[known]) / (second - known)
            for between in range(known + 1, second + 1):
                speeds[between] = speeds[known] + slope * (between - known)
            known = second


@formula
def holds(plans: Record, time: float) -> bool:
    return bool(-EARLIEST_STAMP <= time - plans.time <= PLAN_HOLD + STAMP_ROUNDING)


@formula
def speed_at(plans: Record, time: float) -> float:
    """The planned speed, which is level before the plan's start and after its end."""
    seconds = min(max(time - plans.time, 0.0), plans.reach)
    second = min(int(seconds), plans.reach - 1)
    return blend(plans.speeds[second], plans.speeds[second + 1], seconds - second)
