"""How a car moves at a constant acceleration. It stops, but it never reverses."""

from __future__ import annotations

from math import inf

from speedcast.compiled import Number, clip, formula

_LEAST_DECEL = 1e-9  # m/s². It keeps the time to a stop finite for a car that does not brake.


@formula
def move(speed: Number, accel: Number, dt: float) -> tuple[Number, Number]:
    """The distance covered in `dt`, and the speed then. A car that stops on the way stays put."""
    new_speed = clip(speed + accel * dt, 0.0, inf)
    until_standing = clip(speed / clip(-accel, _LEAST_DECEL, inf), 0.0, dt)
    # One that pulls away moves all the time. This is a mask, since a batch cannot branch.
    moving_time = until_standing + (dt - until_standing) * (accel > 0)
    return 0.5 * (speed + new_speed) * moving_time, new_speed


@formula
def stopping_distance(speed: float, decel: float) -> float:
    """`decel` must be positive."""
    return speed * speed / (2.0 * decel)
