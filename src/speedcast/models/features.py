"""What learned models may look at.

Model files name their inputs, so each name keeps its meaning, and with it the numbers that scale or
bound it. Training runs these lines on batches, where a mask stands in for an `if`.
"""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from speedcast.compiled import Number, Record, clip, formula, named_vector
from speedcast.prediction.transition import CAR_LENGTH
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import closing, felt_speed, headway, nearness
from speedcast.tracking.pedal_response import RELEASED

_PEDAL = s.CONTROLS["accel_pedal"]
_BRAKE = s.CONTROLS["brake"]


@formula
def write_features(row: Number, f: Record) -> None:
    """Set every feature of one row of state on `f`. Those about a lead are 0 without one."""
    speed, has_lead = row[s.EGO_SPEED], row[s.HAS_LEAD]
    gap, log_headway = clip(row[s.GAP], 0.0, math.inf), headway(row)
    f.ego_speed = speed
    f.ego_accel = row[s.EGO_ACCEL]
    f.has_lead = has_lead
    f.gap = gap
    f.rel_speed = (row[s.LEAD_SPEED] - speed) * has_lead
    f.lead_speed = row[s.LEAD_SPEED]
    f.lead_accel = row[s.LEAD_ACCEL]
    f.nearness = has_lead * nearness(gap)
    f.closing = closing(row)
    f.headway = has_lead * log_headway
    f.headway_vs_recent = has_lead * clip(log_headway - row[s.RECENT_HEADWAY], -1.5, 1.5)
    f.headway_vs_usual = has_lead * clip(log_headway - row[s.USUAL_HEADWAY], -1.5, 1.5)
    f.speed_vs_recent = clip(speed - row[s.RECENT_SPEED], -10.0, 10.0)
    f.speed_vs_usual = clip(speed - row[s.USUAL_SPEED], -12.0, 12.0)
    f.speed_vs_cruise = clip(speed - row[s.CRUISE_SPEED], -15.0, 15.0)
    f.slowness = 3.0 / (speed + 3.0)
    f.recent_activity = row[s.RECENT_ACTIVITY]
    f.usual_activity = row[s.USUAL_ACTIVITY]
    f.lead_novelty = has_lead * 3.0 / (row[s.LEAD_AGE] + 3.0)
    f.elapsed = row[s.ELAPSED]
    f.needed_decel = has_lead * clip(clip(-f.rel_speed, 0.0, 60.0) ** 2 / (2 * gap + 2), 0.0, 5.0)
    f.responsiveness = has_lead * clip(
        (row[s.CLOSING_RESPONSE] + 0.01) / (row[s.CLOSING_POWER] + 0.02), -0.5, 2.0
    )
    f.accel_vs_recent = row[s.EGO_ACCEL] - row[s.RECENT_ACCEL]
    f.unsteadiness = row[s.UNSTEADINESS]
    f.standing = row[s.STANDING] / (row[s.STANDING] + 10.0)
    f.drive_novelty = 20.0 / (row[s.AGE] + 20.0)
    f.speed_period = row[s.SPEED_PERIOD]
    f.speed_vs_long = speed - row[s.LONG_SPEED]
    f.speed_vs_recent_high = speed - row[s.RECENT_HIGH]
    f.speed_vs_recent_low = speed - row[s.RECENT_LOW]
    f.speed_vs_usual_high = speed - row[s.USUAL_HIGH]
    f.speed_vs_usual_low = speed - row[s.USUAL_LOW]
    f.standing_share = row[s.STANDING_SHARE]
    f.under_way = row[s.UNDER_WAY] / (row[s.UNDER_WAY] + 30.0)

    trust, spacing = row[s.LEAD2_TRUST], clip(row[s.LEAD2_GAP] - gap - CAR_LENGTH, 0.0, math.inf)
    f.lead2_trust = trust
    f.lead2_nearness = trust * nearness(spacing)
    f.lead2_closing = f.lead2_nearness * felt_speed(row[s.LEAD2_SPEED] - row[s.LEAD_SPEED])
    f.lead2_accel = trust * row[s.LEAD2_ACCEL]

    # A pedal that seems to work the wrong way round is late or inverted, and does not count.
    trust = clip(row[_PEDAL.trust], 0.0, 1.0)
    f.has_pedal = row[_PEDAL.known]
    f.accel_pedal = row[_PEDAL.value]
    f.pedal_trust = trust
    f.pedal_level = trust * clip(f.accel_pedal / (row[_PEDAL.scale] + 0.01), 0.0, 3.0)
    f.pedal_released = trust * clip(2.0 - f.accel_pedal / RELEASED, 0.0, 1.0)
    f.pedal_push = row[_PEDAL.push] * (trust > 0)
    f.pedal_long_push = row[_PEDAL.long_push] * (trust > 0)
    f.pedal_travel = trust * f.accel_pedal
    f.pedal_pressed_time = trust * row[s.PEDAL_PRESSED_TIME] / (row[s.PEDAL_PRESSED_TIME] + 5.0)
    f.pedal_released_time = trust * row[s.PEDAL_RELEASED_TIME] / (row[s.PEDAL_RELEASED_TIME] + 5.0)

    trust = clip(-row[_BRAKE.trust], 0.0, 1.0)
    f.brake_trust = trust
    f.brake_pressed = trust * clip(row[_BRAKE.value] / RELEASED - 1.0, 0.0, 1.0)
    f.brake_push = row[_BRAKE.push] * (trust > 0)

    f.accelerometer_trust = clip(row[s.ACCELEROMETER.trust], 0.0, 1.0)
    f.accelerometer_push = row[s.ACCELEROMETER.push]


def features(row: Number) -> dict[str, Number]:
    """The features by name, for a row of floats, or of arrays or tensors of them."""
    found = SimpleNamespace()
    write_features(row, found)
    return vars(found)


FEATURES = tuple(features(np.zeros(s.COLUMNS)))
FEATURE_RECORD = named_vector(FEATURES)
"""What compiled code hands to `write_features`."""
