"""The stimulus-response model of Gazis, Herman and Rothery."""

from __future__ import annotations

from speedcast.compiled import formula
from speedcast.models.closed_form import Law, situation
from speedcast.samples import Array


@formula
def ghr(states: Array, k: int, values: Array, dt: float) -> float:
    sensitivity, speed_exponent, gap_exponent, reaction_time, _ = values
    speed_then, gap, lead_speed, has_lead = situation(states[max(k - round(reaction_time / dt), 0)])
    speed, _, _, still_has_lead = situation(states[k])
    if not (has_lead and still_has_lead):
        return 0.0
    gain = sensitivity * speed**speed_exponent / gap**gap_exponent
    return float(gain * (lead_speed - speed_then))


GHR = Law(
    ghr,
    {
        "sensitivity": (0.0, 3.0),
        "speed_exponent": (0.0, 3.0),
        "gap_exponent": (0.0, 3.0),
        "reaction_time": (0.1, 3.0),
    },
)
