"""Follows a radar's objects from scan to scan. Needs no track numbers from the radar."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

CONFIRMING_SCANS = 3

# Two reports closer than this are one object: radars move a car between slots, or fill two.
SAME_FORWARD, SAME_LEFT, SAME_SPEED = 2.5, 1.3, 3.0
FASTEST_CLOSING = 40.0
"""How fast an object may come nearer while its speed is not yet known."""

MOVING = 1.5
SPEEDOMETER_ERROR = 0.08

# No car is faster, or gains or loses speed more quickly; the margins are for sensor noise.
FASTEST_CAR = 85.0
HARDEST_BRAKING, SPEED_NOISE = 12.0, 2.5
# A car's distance changes as its relative speed says. A ghost's often does not.
WORST_SPEED_ERROR, DISTANCE_NOISE, DISTANCE_NOISE_SHARE = 4.0, 1.0, 0.03
MOTION_TIME = 1.0
"""An object's motion is judged over about this many seconds."""


class Detection(NamedTuple):
    """An object in one scan: metres from the front bumper, and its speed minus the ego's."""

    forward: float
    left: float
    rel_speed: float | None = None


@dataclass(eq=False, slots=True)
class TrackedObject:
    seen: Detection
    time: float
    rel_speed: float = 0.0
    """As reported, or else as estimated from the distance."""
    furthest: float = 0.0
    scans: int = 0
    scans_in_lane: int = 0
    scans_moving: int = 0
    is_possible: bool = True
    """Whether a car can move as this object lately has."""
    # Fading sums: seconds, metres moved, metres that the reported speed does not explain, and
    # the change in that speed.
    _span: float = 0.0
    _moved: float = 0.0
    _drift: float = 0.0
    _speed_change: float = 0.0

    @property
    def is_confirmed(self) -> bool:
        return self.scans >= CONFIRMING_SCANS

    @property
    def has_moved(self) -> bool:
        return self.scans_moving >= CONFIRMING_SCANS

    def mismatch(self, other: Detection, time: float) -> float:
        """Under 1 if `other` can be this object."""
        forward, age = self.seen.forward, time - self.time
        reach = SAME_FORWARD + 0.02 * forward
        if self.seen.rel_speed is None or other.rel_speed is None:
            speed_mismatch = 0.0
            reach += 0.0 if self._span else FASTEST_CLOSING * age
        else:
            speed_mismatch = abs(self.rel_speed - other.rel_speed) / (SAME_SPEED + 5.0 * age)
        return max(
            abs(forward + self.rel_speed * age - other.forward) / reach,
            abs(self.seen.left - other.left) / (SAME_LEFT + 2.0 * age),
            speed_mismatch,
        )

    def update(self, seen: Detection, time: float, ego_speed: float, in_lane: bool) -> None:
        age, moved = time - self.time, seen.forward - self.seen.forward
        kept = exp(-age / MOTION_TIME)
        self._span = kept * self._span + age
        self._moved = kept * self._moved + moved
        self._drift *= kept
        self._speed_change *= kept
        if seen.rel_speed is not None and self.seen.rel_speed is not None:
            self._drift += moved - age * (seen.rel_speed + self.seen.rel_speed) / 2
            self._speed_change += seen.rel_speed - self.seen.rel_speed
        if seen.rel_speed is not None:
            self.rel_speed = seen.rel_speed
        elif self._span:
            self.rel_speed = self._moved / self._span
        self.seen, self.time = seen, time
        self.furthest = max(self.furthest, seen.forward)
        self.scans += 1
        self.scans_in_lane = self.scans_in_lane + 1 if in_lane else 0

        speed = ego_speed + self.rel_speed
        noise = DISTANCE_NOISE + DISTANCE_NOISE_SHARE * seen.forward
        self.is_possible = (
            speed < FASTEST_CAR
            and abs(self._drift) < noise + WORST_SPEED_ERROR * self._span
            and abs(self._speed_change) < SPEED_NOISE + HARDEST_BRAKING * self._span
        )
        if not self.has_moved:
            least = MOVING + SPEEDOMETER_ERROR * ego_speed
            if seen.rel_speed is None:
                least += DISTANCE_NOISE / 4 / self._span if self._span else FASTEST_CAR
            self.scans_moving = self.scans_moving + 1 if speed > least else 0
