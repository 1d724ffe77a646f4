"""Finds the earlier passes of this place, and what each says of the next ten seconds.

The constants were chosen on a commuter's training drives.
"""

from __future__ import annotations

from math import exp, log

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.models.adaptive import route_memory
from speedcast.models.adaptive.route_memory import (
    CUBE,
    HEADING_SCALE,
    PAST,
    PER_METRE,
    PER_SECOND,
    SAME_PASS,
    speed_of,
)
from speedcast.prediction.forecast import HORIZONS
from speedcast.samples import Array
from speedcast.tracking import state as s

MOST_PASSES = 32
_PASS = np.dtype(
    [
        *floats("weight"),  # From 0 to 1: how much it is like the present.
        ("speeds", float, (s.SECONDS,)),  # What it suggests at 1 to 10 s.
        *integers("bucket", "index"),  # Where its best point is kept.
        *floats("odometer"),  # Of that point.
        *floats("shift"),  # Seconds after that point at which the car was here.
    ]
)

# What is no candidate at all.
_RADIUS = CUBE / 2  # m
_LEAST_FACING = 0.5  # The cosine of the angle between the headings, which is 60°.
_LEAST_WEIGHT = 1e-4
# The spreads within which a point counts as here.
_ALONG_SPREAD = 6.0  # m along the road.
_ACROSS_SPREAD = 12.0  # m across it.
_TURN_SPREAD = 0.6  # In 1 less the cosine of the angle between the headings.
# The spreads within which it counts as driven alike.
_SPEED_SPREAD = 4.0  # m/s, and then...
_SPEED_SPREAD_SHARE = 0.1  # ...this share of its speed.
_CHANGE_SPREAD = 1.45  # m/s, in the change of speed over the last second.
_WAIT_SPREAD = 1.5  # In the log of the time for which the car has stood...
_WAIT_OFFSET = 3.0  # s. ...plus this, which keeps that finite.
# A point also stands for the moments just before and after it.
_MOST_SHIFT = 1.0  # s. A moving car leaves about one point a second.
_MOST_STANDING_SHIFT = 1.5  # s. A standing car leaves a point every 3 s.

# How a pass is adjusted to the present motion.
_SPEED_KEPT = np.exp(-HORIZONS / 27.0)  # Of a surplus in speed, at each horizon.
_CHANGE_KEPT = 0.45 * HORIZONS * np.exp(-HORIZONS / 5.0)  # s. The same for one in acceleration.
# A faster car also meets what lies ahead sooner.
_SOONER = 0.5  # Of its surplus speed; the rest it gives up on the way.
_MOST_SURPLUS = 0.3  # Of the pass's speed.


def empty_passes() -> Record:
    """The first with a weight of 0 ends them."""
    return np.zeros(MOST_PASSES + 1, _PASS)


@formula
def count_passes(passes: Record) -> int:
    count = 0
    while passes[count].weight > 0.0:
        count += 1
    return count


@formula
def _speed_at(point: Record, time: float) -> float:
    """Between its seconds along a line, and likewise a little past its last."""
    place = max(min(time, s.SECONDS + 0.5) + PAST, 0.0)
    i = min(int(place), PAST + s.SECONDS - 1)
    first, second = speed_of(point.speeds[i]), speed_of(point.speeds[i + 1])
    return max(first + (place - i) * (second - first), 0.0)


@formula
def _match(
    point: Record, pose: Record, speed: float, change: float, standing: float
) -> tuple[float, float]:
    """How much a point is like the present, and how many seconds after it the car was here.

    `change` is that of the speed in the last second, and `standing` how long the car has stood.
    """
    square = along = facing = 0.0
    for axis in range(3):
        offset = pose.place[axis] - point.place[axis] / PER_METRE
        square += offset * offset
        along += offset * point.heading[axis] / HEADING_SCALE
        facing += pose.heading[axis] * point.heading[axis] / HEADING_SCALE
    if square > _RADIUS**2 or facing < _LEAST_FACING:
        return 0.0, 0.0

    its_speed, waited = speed_of(point.speeds[PAST]), point.standing / PER_SECOND
    if standing > 0 and waited > 0:
        shift = min(max(standing - waited, -_MOST_STANDING_SHIFT), _MOST_STANDING_SHIFT)
        waited = max(waited + shift, 0.0)
    else:  # Below a few m/s the place says little about the time, so the shift fades out.
        shift = min(max(along / max(its_speed, 3.0), -_MOST_SHIFT), _MOST_SHIFT)
        shift *= min(its_speed / 2.0, 1.0)

    elsewhere = ((along - shift * its_speed) / _ALONG_SPREAD) ** 2 + (1.0 - facing) / _TURN_SPREAD
    elsewhere += max(square - along * along, 0.0) / _ACROSS_SPREAD**2

    its_speed = _speed_at(point, shift)
    its_change = its_speed - _speed_at(point, shift - 1.0)
    unlike = 1.0 + ((speed - its_speed) / (_SPEED_SPREAD + _SPEED_SPREAD_SHARE * its_speed)) ** 2
    unlike += ((change - its_change) / _CHANGE_SPREAD) ** 2
    if standing > 0 or waited > 0:
        unlike += (log((_WAIT_OFFSET + standing) / (_WAIT_OFFSET + waited)) / _WAIT_SPREAD) ** 2
    return exp(-0.5 * elsewhere) / (unlike * unlike), shift


@formula
def _slot_for(passes: Record, count: int, odometer: float, weight: float) -> int:
    """Where to keep a point that is its pass's best so far, or -1. `count` is a new slot."""
    weakest = 0
    for slot in range(count):
        if abs(passes[slot].odometer - odometer) < SAME_PASS:
            return slot if weight > passes[slot].weight else -1
        if passes[slot].weight < passes[weakest].weight:
            weakest = slot
    if count < MOST_PASSES:
        return count
    return weakest if weight > passes[weakest].weight else -1


@formula
def _suggest_speeds(earlier: Record, point: Record, speed: float, change: float) -> None:
    """Adjust the speeds that followed the best `point` of an `earlier` pass to the present."""
    its_speed = _speed_at(point, earlier.shift)
    faster = speed - its_speed
    harder = change - (its_speed - _speed_at(point, earlier.shift - 1.0))
    pace = 1.0 + _SOONER * min(max(faster / (its_speed + 4.0), -_MOST_SURPLUS), _MOST_SURPLUS)
    for h in range(s.SECONDS):
        later = _speed_at(point, earlier.shift + (h + 1) * pace)
        # Where that pass stopped, so will this one, whatever its speed now.
        kept = min((later + 1.0) / (its_speed + 1.0), 1.0)
        later += kept * (faster * _SPEED_KEPT[h] + harder * _CHANGE_KEPT[h])
        earlier.speeds[h] = max(later, 0.0)


@formula
def recall(points: Record, trip: Record, states: Array, pose: Record, passes: Record) -> None:
    """Fill `passes` with those that are most like the present."""
    if not pose.known:
        passes[0].weight = 0.0
        return
    speed, standing = states[s.ORIGIN, s.EGO_SPEED], states[s.ORIGIN, s.STANDING]
    change = speed - states[s.ORIGIN - s.STEPS_PER_SECOND, s.EGO_SPEED]
    # The search covers two cubes along each axis, of which these are the first.
    x = route_memory.cube_of((pose.place[0] - _RADIUS) * PER_METRE)
    y = route_memory.cube_of((pose.place[1] - _RADIUS) * PER_METRE)
    z = route_memory.cube_of((pose.place[2] - _RADIUS) * PER_METRE)
    count = 0
    for corner in range(8):
        bucket = route_memory.bucket_of(x + corner % 2, y + corner // 2 % 2, z + corner // 4)
        for index in range(trip.counts[bucket]):
            point = points[bucket, index]
            if abs(point.place[0] - pose.place[0] * PER_METRE) > _RADIUS * PER_METRE:
                continue  # One axis is a cheap test, before `_match` takes all three.
            if point.odometer > trip.odometer - SAME_PASS:
                continue  # It is from the present pass.
            weight, shift = _match(point, pose, speed, change, standing)
            if weight <= _LEAST_WEIGHT:
                continue
            slot = _slot_for(passes, count, point.odometer, weight)
            if slot >= 0:
                count, found = max(count, slot + 1), passes[slot]
                found.weight, found.shift = weight, shift
                found.bucket, found.index, found.odometer = bucket, index, point.odometer
    passes[count].weight = 0.0
    for slot in range(count):
        point = points[passes[slot].bucket, passes[slot].index]
        route_memory.mark_recalled(point, trip)
        _suggest_speeds(passes[slot], point, speed, change)
