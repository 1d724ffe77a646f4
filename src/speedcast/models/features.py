"""What learned models may look at. Model files name their inputs, so names keep their meaning."""

from __future__ import annotations

import math

from speedcast.core import state as s
from speedcast.core.compiled import Number, clip, formula
from speedcast.core.memory import headway

FEATURES = (
    "ego_speed",
    "ego_accel",
    "has_lead",
    "gap",
    "rel_speed",
    "lead_speed",
    "lead_accel",
    "closing",
    "nearness",
    "headway",
    "headway_vs_recent",
    "headway_vs_usual",
    "speed_vs_recent",
    "speed_vs_usual",
    "speed_vs_cruise",
    "slowness",
    "recent_activity",
    "usual_activity",
    "lead_novelty",
    "elapsed",
)


@formula
def features(row: Number) -> tuple[Number, ...]:
    """The values of FEATURES for one row of state. Those about the lead are 0 without one."""
    speed, has_lead = row[s.EGO_SPEED], row[s.HAS_LEAD]
    gap = clip(row[s.GAP], 0.0, math.inf)
    rel_speed = (row[s.LEAD_SPEED] - speed) * has_lead
    nearness = has_lead * 20.0 / (gap + 20.0)
    now = headway(row)
    return (
        speed,
        row[s.EGO_ACCEL],
        has_lead,
        gap,
        rel_speed,
        row[s.LEAD_SPEED],
        row[s.LEAD_ACCEL],
        clip(rel_speed, -10.0, 6.0) * nearness,
        nearness,
        has_lead * now,
        has_lead * clip(now - row[s.RECENT_HEADWAY], -1.5, 1.5),
        has_lead * clip(now - row[s.USUAL_HEADWAY], -1.5, 1.5),
        clip(speed - row[s.RECENT_SPEED], -10.0, 10.0),
        clip(speed - row[s.USUAL_SPEED], -12.0, 12.0),
        clip(speed - row[s.CRUISE_SPEED], -15.0, 15.0),
        3.0 / (speed + 3.0),
        row[s.RECENT_ACTIVITY],
        row[s.USUAL_ACTIVITY],
        has_lead * 3.0 / (row[s.LEAD_AGE] + 3.0),
        row[s.ELAPSED],
    )
