"""How the ego closes on its lead if nobody reacts, solved exactly.

Each car holds its braking until it stops. Decelerations are positive.
"""

from __future__ import annotations

from math import inf, sqrt
from typing import NamedTuple

_MIN_GAP = 0.1  # m. Keeps the needed deceleration finite.


class Approach(NamedTuple):
    """The ego and a car ahead, in SI units. That car is not counted on to keep speeding up."""

    gap: float
    ego_speed: float
    ego_accel: float
    lead_speed: float
    lead_accel: float

    @property
    def closing_speed(self) -> float:
        return self.ego_speed - self.lead_speed

    def time_to_collision(self) -> float:
        gap = max(self.gap, _MIN_GAP)
        ego_decel, lead_decel = max(0.0, -self.ego_accel), max(0.0, -self.lead_accel)
        return time_to_collision(gap, self.ego_speed, ego_decel, self.lead_speed, lead_decel)

    def needed_decel(self) -> float:
        gap = max(self.gap, _MIN_GAP)
        return needed_decel(gap, self.ego_speed, self.lead_speed, max(0.0, -self.lead_accel))

    def after(self, seconds: float) -> Approach:
        """The two cars so much later, if nobody has reacted."""
        driven, ego_speed = _moved_on(self.ego_speed, self.ego_accel, seconds)
        lead_driven, lead_speed = _moved_on(self.lead_speed, min(self.lead_accel, 0.0), seconds)
        gap = self.gap + (lead_driven - driven)
        return Approach(gap, ego_speed, self.ego_accel, lead_speed, self.lead_accel)


def time_to_collision(
    gap: float, ego_speed: float, ego_decel: float, lead_speed: float, lead_decel: float
) -> float:
    """Seconds until the gap is gone; infinite if it never is."""
    time = _time_to_cover(gap, ego_speed - lead_speed, lead_decel - ego_decel)
    if lead_decel > 0 and time > lead_speed / lead_decel:
        return _time_to_cover(gap + lead_speed**2 / (2 * lead_decel), ego_speed, -ego_decel)
    return time


def needed_decel(gap: float, ego_speed: float, lead_speed: float, lead_decel: float) -> float:
    """The gentlest steady braking, begun now, that avoids the lead. `gap` must be positive."""
    closing = ego_speed - lead_speed
    speeds_match_while_moving = closing > 0 and 2 * gap * lead_decel <= closing * lead_speed
    if speeds_match_while_moving:
        return lead_decel + closing**2 / (2 * gap)
    if lead_decel > 0:
        return ego_speed**2 / (2 * gap + lead_speed**2 / lead_decel)
    return 0.0


def _moved_on(speed: float, accel: float, seconds: float) -> tuple[float, float]:
    """The distance that a car covers in this time, and its speed then."""
    if speed + accel * seconds < 0:
        return speed * speed / (-2 * accel), 0.0
    return (speed + accel * seconds / 2) * seconds, speed + accel * seconds


def _time_to_cover(distance: float, speed: float, accel: float) -> float:
    # The first root, in the form that stays exact as the acceleration nears zero.
    final_speed_squared = speed**2 + 2 * accel * distance
    if final_speed_squared < 0 or (speed <= 0 and accel <= 0):
        return inf
    both_speeds = speed + sqrt(final_speed_squared)
    return 2 * distance / both_speeds if both_speeds > 0 else inf
