"""Finds the earlier passes of this place, and what each says of the next ten seconds.

The constants were chosen on a commuter's training drives.
"""

from __future__ import annotations

from math import exp, log

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.models.adaptive import route_memory
from speedcast.models.adaptive.route_memory import CUBE, PAST, PER_METRE, SAME_PASS, speed_of
from speedcast.samples import Array
from speedcast.tracking import state as s

MOST_PASSES = 32
WEIGHT, SPEEDS = 0, 1
"""A recalled pass is a row: its weight, then the speeds that it suggests at 1 to 10 s."""

_RADIUS = CUBE / 2
# The spreads within which a point counts as here: metres along and across, and 1 - cos(heading).
_ALONG, _ACROSS, _TURNED = 6.0, 12.0, 0.6
# And as driven alike: m/s and its share of the speed, m/s in the last second, and log waiting time.
_SPEED, _SPEED_SHARE, _CHANGE, _WAITED = 4.0, 0.1, 1.45, 1.5
# How a pass is adjusted to the present motion. A faster car also meets what lies ahead sooner.
_SECONDS = np.arange(1.0, s.SECONDS + 1)
_SPEED_KEPT, _CHANGE_KEPT = np.exp(-_SECONDS / 27.0), 0.45 * _SECONDS * np.exp(-_SECONDS / 5.0)
_SOONER = 0.5  # Of its surplus speed; the rest it gives up on the way.
_ODOMETER, _BUCKET, _INDEX, _SHIFT = range(SPEEDS, SPEEDS + 4)


def empty_passes() -> Array:
    return np.zeros((MOST_PASSES + 1, SPEEDS + s.SECONDS))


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
    """How much a point is like the present, and how many seconds after it the car was here."""
    square = along = facing = 0.0
    for axis in range(3):
        offset = pose.place[axis] - point.place[axis] / PER_METRE
        square += offset * offset
        along += offset * point.heading[axis] / 127
        facing += pose.heading[axis] * point.heading[axis] / 127
    if square > _RADIUS**2 or facing < 0.5:
        return 0.0, 0.0
    then, waited = speed_of(point.speeds[PAST]), point.standing / 2
    if standing > 0 and waited > 0:
        shift = min(max(standing - waited, -1.5), 1.5)
        waited = max(waited + shift, 0.0)
    else:
        shift = min(max(along / max(then, 3.0), -1.0), 1.0) * min(then / 2, 1.0)
    elsewhere = ((along - shift * then) / _ALONG) ** 2 + (1.0 - facing) / _TURNED
    elsewhere += max(square - along * along, 0.0) / _ACROSS**2
    then = _speed_at(point, shift)
    unlike = 1.0 + ((speed - then) / (_SPEED + _SPEED_SHARE * then)) ** 2
    unlike += ((change - then + _speed_at(point, shift - 1.0)) / _CHANGE) ** 2
    if standing > 0 or waited > 0:
        unlike += (log((3.0 + standing) / (3.0 + waited)) / _WAITED) ** 2
    return exp(-0.5 * elsewhere) / (unlike * unlike), shift


@formula
def _offer(passes: Array, count: int, odometer: float, weight: float) -> int:
    """The row for a point that is its pass's best so far, or -1. `count` is a new row."""
    weakest = 0
    for row in range(count):
        if abs(passes[row, _ODOMETER] - odometer) < SAME_PASS:
            return row if weight > passes[row, WEIGHT] else -1
        if passes[row, WEIGHT] < passes[weakest, WEIGHT]:
            weakest = row
    if count < MOST_PASSES:
        return count
    return weakest if weight > passes[weakest, WEIGHT] else -1


@formula
def recall(points: Record, trip: Record, states: Array, pose: Record, passes: Array) -> None:
    """Fill `passes`. The first row with a weight of 0 ends them."""
    speed, standing = states[s.ORIGIN, s.EGO_SPEED], states[s.ORIGIN, s.STANDING]
    change, count = speed - states[s.ORIGIN - s.STEPS_PER_SECOND, s.EGO_SPEED], 0
    here = pose.place[0] * PER_METRE
    x = route_memory.cube_of((pose.place[0] - _RADIUS) * PER_METRE)
    y = route_memory.cube_of((pose.place[1] - _RADIUS) * PER_METRE)
    z = route_memory.cube_of((pose.place[2] - _RADIUS) * PER_METRE)
    for corner in range(8 if pose.known else 0):
        bucket = route_memory.bucket_of(x + corner % 2, y + corner // 2 % 2, z + corner // 4)
        for index in range(trip.counts[bucket]):
            point = points[bucket, index]
            if abs(point.place[0] - here) > _RADIUS * PER_METRE:
                continue
            if point.odometer > trip.odometer - SAME_PASS:
                continue
            weight, shift = _match(point, pose, speed, change, standing)
            row = _offer(passes, count, point.odometer, weight) if weight > 1e-4 else -1
            if row >= 0:
                count = max(count, row + 1)
                passes[row, WEIGHT], passes[row, _ODOMETER] = weight, point.odometer
                passes[row, _BUCKET], passes[row, _INDEX], passes[row, _SHIFT] = (
                    bucket,
                    index,
                    shift,
                )
    passes[count, WEIGHT] = 0.0
    for row in range(count):
        point, shift = (
            points[int(passes[row, _BUCKET]), int(passes[row, _INDEX])],
            passes[row, _SHIFT],
        )
        route_memory.mark_recalled(point, trip)
        then = _speed_at(point, shift)
        faster, harder = speed - then, change - then + _speed_at(point, shift - 1.0)
        pace = 1.0 + _SOONER * min(max(faster / (then + 4.0), -0.3), 0.3)
        for h in range(s.SECONDS):
            later = _speed_at(point, shift + (h + 1) * pace)
            # Where that pass stopped, so will this one, whatever its speed now.
            kept = min((later + 1.0) / (then + 1.0), 1.0)
            later += kept * (faster * _SPEED_KEPT[h] + harder * _CHANGE_KEPT[h])
            passes[row, SPEEDS + h] = max(later, 0.0)
