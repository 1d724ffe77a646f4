"""What learned models may look at. Model files name their inputs, so names keep their meaning."""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from speedcast.compiled import Number, Record, clip, formula
from speedcast.tracking import state as s
from speedcast.tracking.running_statistics import headway

_HAS_PEDAL, _PEDAL = s.HELD["accel_pedal"]


@formula
def write_features(row: Number, f: Record) -> None:
    """Set every feature of one row of state on `f`. Those about a lead are 0 without one."""
    speed, has_lead = row[s.EGO_SPEED], row[s.HAS_LEAD]
    gap, now = clip(row[s.GAP], 0.0, math.inf), headway(row)
    f.ego_speed = speed
    f.ego_accel = row[s.EGO_ACCEL]
    f.has_lead = has_lead
    f.gap = gap
    f.rel_speed = (row[s.LEAD_SPEED] - speed) * has_lead
    f.lead_speed = row[s.LEAD_SPEED]
    f.lead_accel = row[s.LEAD_ACCEL]
    f.nearness = has_lead * 20.0 / (gap + 20.0)
    f.closing = clip(f.rel_speed, -10.0, 6.0) * f.nearness
    f.headway = has_lead * now
    f.headway_vs_recent = has_lead * clip(now - row[s.RECENT_HEADWAY], -1.5, 1.5)
    f.headway_vs_usual = has_lead * clip(now - row[s.USUAL_HEADWAY], -1.5, 1.5)
    f.speed_vs_recent = clip(speed - row[s.RECENT_SPEED], -10.0, 10.0)
    f.speed_vs_usual = clip(speed - row[s.USUAL_SPEED], -12.0, 12.0)
    f.speed_vs_cruise = clip(speed - row[s.CRUISE_SPEED], -15.0, 15.0)
    f.slowness = 3.0 / (speed + 3.0)
    f.recent_activity = row[s.RECENT_ACTIVITY]
    f.usual_activity = row[s.USUAL_ACTIVITY]
    f.lead_novelty = has_lead * 3.0 / (row[s.LEAD_AGE] + 3.0)
    f.elapsed = row[s.ELAPSED]
    f.has_pedal = row[_HAS_PEDAL]
    f.accel_pedal = row[_PEDAL]


def features(row: Number) -> dict[str, Number]:
    """The features by name, for a row of floats, or of arrays or tensors of them."""
    found = SimpleNamespace()
    write_features(row, found)
    return vars(found)


FEATURES = tuple(features(np.zeros(s.COLUMNS)))
FEATURE_RECORD = np.dtype([(name, float) for name in FEATURES])
"""What compiled code hands to `write_features`."""
