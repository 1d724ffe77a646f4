"""How the ego closes on its lead if nobody reacts, solved exactly.

Each car holds its braking until it stops. Decelerations are positive.
"""

from __future__ import annotations

from math import inf, sqrt

from speedcast.tracking.kinematics import stopping_distance


def time_to_collision(
    gap: float, ego_speed: float, ego_decel: float, lead_speed: float, lead_decel: float
) -> float:
    """Seconds until the gap is gone; infinite if it never is."""
    time = _time_to_cover(gap, ego_speed - lead_speed, lead_decel - ego_decel)
    if lead_decel > 0 and time > lead_speed / lead_decel:
        return _time_to_cover(
            gap + stopping_distance(lead_speed, lead_decel), ego_speed, -ego_decel
        )
    return time


def needed_decel(gap: float, ego_speed: float, lead_speed: float, lead_decel: float) -> float:
    """The gentlest steady braking, begun now, that avoids the lead. `gap` must be positive."""
    closing = ego_speed - lead_speed
    speeds_match_while_moving = closing > 0 and 2 * gap * lead_decel <= closing * lead_speed
    if speeds_match_while_moving:
        return lead_decel + closing**2 / (2 * gap)
    if lead_decel > 0:
        return ego_speed**2 / (2 * (gap + stopping_distance(lead_speed, lead_decel)))
    return 0.0


def _time_to_cover(distance: float, speed: float, accel: float) -> float:
    # The first root, in the form that stays exact as the acceleration nears zero.
    final_speed_squared = speed**2 + 2 * accel * distance
    if final_speed_squared < 0 or (speed <= 0 and accel <= 0):
        return inf
    both_speeds = speed + sqrt(final_speed_squared)
    return 2 * distance / both_speeds if both_speeds > 0 else inf
