"""The roads that this car has driven: about once a second, its place, heading and speeds.

A point holds the speeds from 2 s before it to 10 s after, so it stands alone and can be forgotten
alone. Space is cut into cubes, and each cube is hashed to one of a fixed number of buckets. A
search then reads at most eight buckets, whatever the size of the memory.
"""

from __future__ import annotations

import mmap
from math import floor, sqrt
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, floats, formula, jit
from speedcast.prediction.pending import ENTRIES
from speedcast.samples import Array
from speedcast.tracking import state as s

BUCKETS = 1024
BUCKET_SIZE = 640  # Points. All the buckets together take 26 MB.
CUBE = 64.0  # m, twice the radius of a search.
# A point holds whole numbers.
PER_METRE = 10  # Of its place.
PER_SECOND = 2  # Of the time for which the car had stood.
HEADING_SCALE = 127  # The length of its heading, which is a vector.
PAST = 2  # s of earlier speeds, which show whether a pass was braking.
SAME_PASS = 100.0
"""Points nearer than this on the odometer belong to one pass."""

# A saved adaptation holds points in this layout.
POINT = np.dtype(
    [
        ("place", "<i4", (3,)),
        ("odometer", "<u4"),  # Metres that the memory had seen, over all drives.
        ("keep_until", "<u4"),  # The odometer when it was last of use, plus a bonus.
        ("speeds", "u1", (PAST + 1 + s.SECONDS,)),
        ("heading", "i1", (3,)),
        ("standing", "u1"),
    ],
    align=True,
)
_FULL_SCALE = 70.0  # m/s, the most that a point can hold.
# About 25 passes in each direction at town speed. A daily road must not crowd out all the others.
_MOST_IN_CUBE = 256
_RECALLED_BONUS = 20e6  # m of driving by which a road driven twice outlasts one driven once.
_EVENTFUL_BONUS = 1e6  # m by which a place where the speed changes outlasts one where it does not.
_EVENTFUL_CHANGE = 3.0  # m/s of change in 10 s, for the whole bonus.
_LAST_METRE = 2.0**32 - 1

# When a point is due. At ticks of 0.2 s, the intervals come to 1 s and 3 s.
_INTERVAL = 0.85  # s
_QUIET_INTERVAL = 2.9  # s, at a standstill, and while both of the next two hold.
_QUIET_DISTANCE = 9.0  # m. The car has come less far than this from the last point.
_QUIET_ACCEL = 0.4  # m/s². Its speed changes by less than this.
_LONGEST_STAND = 90.0  # s. A longer stand is parking, and no traffic light.

_TRIP = np.dtype(
    [
        ("counts", np.int64, (BUCKETS,)),  # Of the points in each bucket.
        ("has_draft", np.int64, (ENTRIES,)),
        *floats("odometer"),  # The memory's own, which runs on from drive to drive.
        *floats("tick", "car_odometer"),  # As they were at the last forecast.
        *floats("noted_time", "noted_odometer"),  # Of the last point.
    ]
)


class Roads(NamedTuple):
    points: Record
    trip: Record
    drafts: Record
    """The points whose ten seconds are not yet complete, by pending entry."""


class RouteMemory:
    def __init__(self) -> None:
        # Pages that are never written to take no memory and no time, which np.zeros cannot promise.
        pages = mmap.mmap(-1, BUCKETS * BUCKET_SIZE * POINT.itemsize, access=mmap.ACCESS_COPY)
        self._points = np.frombuffer(pages, POINT).reshape(BUCKETS, BUCKET_SIZE)
        self._trip = np.zeros(1, _TRIP)
        self.roads = Roads(self._points, self._trip, np.zeros(ENTRIES, POINT))

    def points(self) -> Array:
        """A copy of all points, a row of bytes for each."""
        rows = self._points.view(np.uint8).reshape(BUCKETS, BUCKET_SIZE, POINT.itemsize)
        counts = self._trip["counts"][0]
        return np.concatenate([rows[bucket, :count] for bucket, count in enumerate(counts)])

    def restore(self, rows: Array) -> None:
        """Replace all points with those that `points` gave."""
        self._trip.fill(0)
        if len(rows):
            saved = np.require(rows, None, ("C", "W")).reshape(-1).view(POINT)
            _restore(saved, self._points, self._trip)


@formula
def speed_of(code: float) -> float:
    """Speeds are stored by their square root, which resolves slow ones finely."""
    return _FULL_SCALE / 255.0**2 * code * code


@formula
def _code_of(speed: float) -> int:
    return round(255.0 * sqrt(min(max(speed / _FULL_SCALE, 0.0), 1.0)))


@formula
def cube_of(coordinate: float) -> int:
    return floor(coordinate / (CUBE * PER_METRE))


@formula
def bucket_of(x: int, y: int, z: int) -> int:
    mixed = (x * 48611 + y * 7907321 + z * 999331333) % 2147483647
    return (mixed * mixed % 2147483647 + mixed) % BUCKETS


@formula
def _bucket_for(point: Record) -> int:
    return bucket_of(cube_of(point.place[0]), cube_of(point.place[1]), cube_of(point.place[2]))


@formula
def _in_one_cube(first: Record, second: Record) -> bool:
    return (
        cube_of(first.place[0]) == cube_of(second.place[0])
        and cube_of(first.place[1]) == cube_of(second.place[1])
        and cube_of(first.place[2]) == cube_of(second.place[2])
    )


@formula
def _store(point: Record, points: Record, trip: Record) -> None:
    """In a full cube it replaces the oldest point, and in a full bucket the least useful."""
    bucket = _bucket_for(point)
    count = trip.counts[bucket]
    neighbours = oldest = least = 0
    for i in range(count):
        other = points[bucket, i]
        if other.keep_until < points[bucket, least].keep_until:
            least = i
        if _in_one_cube(point, other):
            if not neighbours or other.odometer < points[bucket, oldest].odometer:
                oldest = i
            neighbours += 1
    if neighbours >= _MOST_IN_CUBE:
        points[bucket, oldest] = point
    elif count == BUCKET_SIZE:
        points[bucket, least] = point
    else:
        points[bucket, count] = point
        trip.counts[bucket] += 1


@jit
def _restore(saved: Record, points: Record, trips: Record) -> None:
    trip = trips[0]
    for i in range(len(saved)):
        bucket = _bucket_for(saved[i])
        if trip.counts[bucket] < BUCKET_SIZE:
            points[bucket, trip.counts[bucket]] = saved[i]
            trip.counts[bucket] += 1
        trip.odometer = max(trip.odometer, saved[i].odometer + 2 * SAME_PASS)


@formula
def mark_recalled(point: Record, trip: Record) -> None:
    point.keep_until = min(trip.odometer + _RECALLED_BONUS, _LAST_METRE)


@formula
def remember(roads: Roads, pending: Record, states: Array, pose: Record) -> None:
    """Store the points whose ten seconds are complete, and perhaps begin one here."""
    trip, entry = roads.trip[0], pending.entry
    _fill_drafts(roads, pending)
    _advance_odometer(trip, pending.tick, pose.odometer)
    trip.has_draft[entry] = pose.known > 0 and _is_due(trip, pending.time, states[s.ORIGIN])
    if trip.has_draft[entry]:
        trip.noted_time, trip.noted_odometer = pending.time, trip.odometer
        _begin_draft(roads.drafts[entry], trip.odometer, states, pose)


@formula
def _fill_drafts(roads: Roads, pending: Record) -> None:
    trip = roads.trip[0]
    for i in range(pending.count):
        entry, h, speed = pending.entries[i], pending.horizons[i], pending.speeds[i]
        if not trip.has_draft[entry]:
            continue
        draft = roads.drafts[entry]
        draft.speeds[PAST + 1 + h] = _code_of(speed)
        if h == s.SECONDS - 1:
            change = abs(speed - speed_of(draft.speeds[PAST]))
            bonus = _EVENTFUL_BONUS * min(change / _EVENTFUL_CHANGE, 1.0)
            draft.keep_until = min(draft.odometer + bonus, _LAST_METRE)
            _store(draft, roads.points, trip)


@formula
def _advance_odometer(trip: Record, tick: int, car_odometer: float) -> None:
    if 0 < tick - trip.tick <= s.STEPS:
        trip.odometer += max(car_odometer - trip.car_odometer, 0.0)
    else:  # Another drive, or a fault: what comes now is another pass.
        trip.odometer = floor(trip.odometer + 2 * SAME_PASS)
        trip.noted_time = -np.inf
    trip.tick, trip.car_odometer = tick, car_odometer


@formula
def _is_due(trip: Record, time: float, now: Array) -> bool:
    """Once a second, but less often where little happens in it."""
    since = time - trip.noted_time
    if now[s.STANDING] > 0:
        return bool(since > _QUIET_INTERVAL and now[s.STANDING] < _LONGEST_STAND)
    driven = trip.odometer - trip.noted_odometer
    is_quiet = driven < _QUIET_DISTANCE and abs(now[s.EGO_ACCEL]) < _QUIET_ACCEL
    return bool(since > (_QUIET_INTERVAL if is_quiet else _INTERVAL))


@formula
def _begin_draft(draft: Record, odometer: float, states: Array, pose: Record) -> None:
    draft.odometer = min(odometer, _LAST_METRE)
    draft.standing = round(PER_SECOND * states[s.ORIGIN, s.STANDING])
    for axis in range(3):
        draft.place[axis] = round(pose.place[axis] * PER_METRE)
        draft.heading[axis] = round(pose.heading[axis] * HEADING_SCALE)
    for second in range(PAST + 1):
        k = s.ORIGIN - (PAST - second) * s.STEPS_PER_SECOND
        draft.speeds[second] = _code_of(states[k, s.EGO_SPEED])
