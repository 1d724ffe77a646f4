"""Follows a radar's objects from scan to scan. Needs no track numbers from the radar."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

from speedcast.tracking.leads import existence
from speedcast.tracking.leads.existence import COAST_TIME, FASTEST_CLOSING, GAP_GATE, SPEED_GATE
from speedcast.tracking.state import MAX_DECEL

SAME_LEFT = 1.3
"""m. Two reports this close side by side can be one car: radars fill two slots with it."""
MOVING = 1.5
"""m/s. Roadside objects seem to move at up to this, plus the speedometer's error."""
_SPEEDOMETER_ERROR = 0.08
_STANDING_MEMORY = 6.0  # s. A car that was seen to stop is still there after a longer dropout.
# An object's motion is judged over about this many seconds. Its distance may then differ from what
# its speeds add up to by these m/s, m and share of the distance. A ghost's often differs by more.
_MOTION_TIME, _SPEED_ERROR, _DISTANCE_NOISE, _DISTANCE_NOISE_SHARE = 1.0, 4.0, 1.0, 0.03
_MOST_RELATIVE_ACCEL = 12.0  # m/s²
_MOVING_SCANS = 3
_SIDEWAYS_TIME = 0.35  # s, twice over. Radars measure angles poorly.


class Detection(NamedTuple):
    """An object in one scan: metres from the front bumper, and its speed minus the ego's."""

    forward: float
    left: float
    rel_speed: float | None = None


@dataclass(eq=False, slots=True)
class TrackedObject:
    seen: Detection
    time: float
    ego_speed: float
    rel_speed: float = 0.0
    """As reported, or else as estimated from the distance."""
    furthest: float = 0.0
    score: float = 0.0
    """The existence score, counted only while it is in the lane."""
    in_lane: bool = False
    scans: int = 0
    scans_moving: int = 0
    is_possible: bool = True
    """Whether a car can move as this object lately has."""
    # Fading sums: seconds, metres moved, metres that the reported speed does not explain, and
    # the change in that speed.
    _span: float = 0.0
    _moved: float = 0.0
    _gap_residual: float = 0.0
    _speed_change: float = 0.0
    # Metres to the left of the ego's course, smoothed once and twice.
    _offset: float = 0.0
    _earlier_offset: float = 0.0

    @property
    def is_confirmed(self) -> bool:
        return self.scans > 2

    @property
    def has_moved(self) -> bool:
        return self.scans_moving >= _MOVING_SCANS

    def is_remembered(self, time: float) -> bool:
        """Whether an object that this scan lacks may yet come back."""
        if not (self.has_moved and self.in_lane):
            return self.is_confirmed and time - self.time <= COAST_TIME / 4
        stands = self.ego_speed + self.rel_speed < MOVING
        return time - self.time <= (_STANDING_MEMORY if stands else COAST_TIME)

    def mismatch(self, other: Detection, time: float, ego_speed: float) -> float:
        """Under 1 if `other` can be this object."""
        forward, age = self.seen.forward, time - self.time
        rel_speed = self.rel_speed + self.ego_speed - ego_speed
        # Unseen, it may have braked or swerved, but a gate that grew for ever would fit anything.
        unseen = min(age, COAST_TIME / 2)
        reach = GAP_GATE + 0.02 * forward + MAX_DECEL / 4 * unseen * age
        if self.seen.rel_speed is None or other.rel_speed is None:
            speed_mismatch = 0.0
            reach += 0.0 if self._span else FASTEST_CLOSING * age
        else:
            speed_mismatch = abs(rel_speed - other.rel_speed) / (1.5 * SPEED_GATE + 5.0 * unseen)
        return max(
            abs(forward + (self.rel_speed + rel_speed) / 2 * age - other.forward) / reach,
            abs(self.seen.left - other.left) / (SAME_LEFT + 2.0 * unseen),
            speed_mismatch,
        )

    def sideways(self, offset: float, time: float) -> float:
        """Note its metres to the left of the course. Returns the m/s at which they change."""
        share = 1 - exp((self.time - time) / _SIDEWAYS_TIME) if self.scans else 1.0
        self._offset += share * (offset - self._offset)
        self._earlier_offset += share * (self._offset - self._earlier_offset)
        return (self._offset - self._earlier_offset) / _SIDEWAYS_TIME

    def update(self, seen: Detection, time: float, ego_speed: float, in_lane: bool) -> None:
        age, moved = time - self.time, seen.forward - self.seen.forward
        kept = exp(-age / _MOTION_TIME)
        self._span = kept * self._span + age
        self._moved = kept * self._moved + moved
        self._gap_residual *= kept
        self._speed_change *= kept
        if seen.rel_speed is not None and self.seen.rel_speed is not None:
            self._gap_residual += moved - age * (seen.rel_speed + self.seen.rel_speed) / 2
            self._speed_change += seen.rel_speed - self.seen.rel_speed
        if seen.rel_speed is not None:
            self.rel_speed = seen.rel_speed
        elif self._span:
            self.rel_speed = self._moved / self._span
        self.score = existence.after_hit(self.score, age * self.in_lane) if in_lane else 0.0
        self.seen, self.time, self.ego_speed, self.in_lane = seen, time, ego_speed, in_lane
        self.furthest = max(self.furthest, seen.forward)
        self.scans += 1

        speed = ego_speed + self.rel_speed
        noise = _DISTANCE_NOISE + _DISTANCE_NOISE_SHARE * seen.forward
        self.is_possible = (
            existence.is_possible(max(speed, 0.0) if self.has_moved else speed, 0.0)
            and abs(self._gap_residual) < noise + _SPEED_ERROR * self._span
            and abs(self._speed_change) < SPEED_GATE + _MOST_RELATIVE_ACCEL * self._span
        )
        if not self.has_moved:
            least = MOVING + _SPEEDOMETER_ERROR * ego_speed
            if seen.rel_speed is None:
                least += _DISTANCE_NOISE / 4 / self._span if self._span else float("inf")
            self.scans_moving = self.scans_moving + 1 if speed > least else 0
