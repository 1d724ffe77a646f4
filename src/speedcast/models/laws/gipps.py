"""Gipps's model, with the safety margin as a parameter of its own."""

from __future__ import annotations

import math

from speedcast.compiled import formula
from speedcast.models.closed_form import Law, situation
from speedcast.samples import Array


@formula
def gipps(states: Array, k: int, values: Array, dt: float) -> float:
    desired_speed, max_accel, decel, lead_decel, min_gap, reaction_time, margin_time, _ = values
    speed, gap, lead_speed, has_lead = situation(states[k])
    share = speed / desired_speed
    wanted = speed + 2.5 * max_accel * reaction_time * (1.0 - share) * math.sqrt(0.025 + share)
    if has_lead:
        margin = decel * (reaction_time / 2.0 + margin_time)
        room = 2.0 * (gap - min_gap) - reaction_time * speed + lead_speed**2 / lead_decel
        wanted = min(wanted, math.sqrt(max(margin**2 + decel * room, 0.0)) - margin)
    return float((wanted - speed) / reaction_time)


GIPPS = Law(
    gipps,
    {
        "desired_speed": (25.0, 50.0),
        "max_accel": (0.05, 4.0),
        "decel": (0.5, 6.0),
        "lead_decel": (0.5, 6.0),
        "min_gap": (0.5, 10.0),
        "reaction_time": (0.3, 4.0),
        "margin_time": (0.0, 3.0),
    },
)
