"""Keeps a forecast from passing through its own forecast of the lead."""

from __future__ import annotations

from speedcast.compiled import formula, ramp
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.kinematics import move, stopping_distance

# m/s². The model is left alone for as long as firm but ordinary braking would still do.
_ORDINARY_DECEL = 3.0
_STANDING_GAP = 1.5  # m. Drivers stop at least this far behind.
_CATCHING_UP = 1.0  # m/s². How briskly a forecast that was held back returns to the model's.
_BISECTIONS = 10  # They find the acceleration to 0.015 m/s².
# A driver who closes fast on a lead may as well be about to pass it.
_PASSING_FROM = 3.0  # m/s of closing speed, from which the band begins to allow for that.
_PASSING_AT = 5.5  # m/s, from which it does so in full.


@formula
def _stays_behind(states: Array, k: int, position: float, speed: float, accel: float) -> bool:
    """Whether one step from row `k` at `accel`, and then braking, keeps behind the lead.

    `position` includes the gap to keep.
    """
    for later in range(k + 1, len(states)):
        distance, speed = move(speed, accel, s.DT)
        position += distance
        accel = min(accel, -_ORDINARY_DECEL)
        room = states[later, s.LEAD_POSITION] - position
        # Arriving at the limit while still closing would make the speed zigzag from then on.
        if room < 0.5 * s.DT * max(speed - states[later, s.LEAD_SPEED], 0.0):
            return False
        if stopping_distance(speed, -accel) <= room:  # The lead never comes back.
            return True
    closing = max(speed - states[-1, s.LEAD_SPEED], 0.0)
    return bool(stopping_distance(closing, -accel) <= states[-1, s.LEAD_POSITION] - position)


@formula
def _safe_accel(states: Array, k: int, position: float, speed: float, wanted: float) -> float:
    """The most, up to `wanted`, that still keeps behind the lead, or else the hardest braking."""
    if _stays_behind(states, k, position, speed, wanted):
        return wanted
    safe, unsafe = -s.MAX_DECEL, wanted
    for _ in range(_BISECTIONS):
        middle = 0.5 * (safe + unsafe)
        if _stays_behind(states, k, position, speed, middle):
            safe = middle
        else:
            unsafe = middle
    return safe


@formula
def bind(states: Array, speeds: Array) -> None:
    """Lower `speeds`, one for each step from the origin, as far as the lead in `states` demands."""
    position = min(_STANDING_GAP, 0.5 * states[s.ORIGIN, s.GAP])
    speed = planned = speeds[0]
    for step in range(1, len(speeds)):
        catching_up = min(planned - speed, _CATCHING_UP * s.DT)
        wanted = (speeds[step] - planned + catching_up) / s.DT
        planned = speeds[step]
        accel = _safe_accel(states, s.ORIGIN + step - 1, position, speed, wanted)
        distance, speed = move(speed, accel, s.DT)
        position += distance
        speeds[step] = speed = min(speed, planned)


@formula
def lane_change_share(states: Array) -> float:
    """From 0 to 1: how far the band must reach toward the present speed, held past the lead."""
    now, last = states[s.ORIGIN], states[-1]
    if now[s.EGO_SPEED] * s.SECONDS < last[s.LEAD_POSITION] - _STANDING_GAP:
        return 0.0
    closing = now[s.EGO_SPEED] - now[s.LEAD_SPEED]
    return ramp(closing, one_at=_PASSING_AT, zero_at=_PASSING_FROM)
