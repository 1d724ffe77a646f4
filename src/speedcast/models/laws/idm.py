"""The intelligent driver model of Treiber, Hennecke and Helbing."""

from __future__ import annotations

import math

from speedcast.compiled import formula
from speedcast.models.closed_form import Law, situation
from speedcast.samples import Array


@formula
def idm(states: Array, k: int, values: Array, dt: float) -> float:
    desired_speed, max_accel, decel, min_gap, time_gap, exponent, _ = values
    speed, gap, lead_speed, has_lead = situation(states[k])
    urge = 1.0 - (speed / desired_speed) ** exponent
    if has_lead:
        braking = speed * (speed - lead_speed) / (2.0 * math.sqrt(max_accel * decel))
        desired_gap = min_gap + max(0.0, speed * time_gap + braking)
        urge -= (desired_gap / gap) ** 2
    return float(max_accel * urge)


IDM = Law(
    idm,
    {
        "desired_speed": (25.0, 50.0),
        "max_accel": (0.1, 4.0),
        "decel": (0.1, 6.0),
        "min_gap": (0.5, 10.0),
        "time_gap": (0.2, 3.0),
        "exponent": (1.0, 10.0),
    },
)
