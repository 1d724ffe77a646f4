"""Krauss's safe-speed model, without dawdling."""

from __future__ import annotations

import math

from speedcast.compiled import formula
from speedcast.models.closed_form import Law, situation
from speedcast.samples import Array


@formula
def krauss(states: Array, k: int, values: Array, dt: float) -> float:
    desired_speed, max_accel, decel, reaction_time, _ = values
    speed, gap, lead_speed, has_lead = situation(states[k])
    wanted = min(speed + max_accel * (1.0 - speed / desired_speed) * dt, desired_speed)
    if has_lead:
        margin = reaction_time * decel
        wanted = min(wanted, math.sqrt(margin**2 + lead_speed**2 + 2.0 * decel * gap) - margin)
    return float((max(wanted, 0.0) - speed) / dt)


KRAUSS = Law(
    krauss,
    {
        "desired_speed": (25.0, 60.0),
        "max_accel": (0.05, 4.0),
        "decel": (0.5, 9.0),
        "reaction_time": (0.2, 3.0),
    },
)
