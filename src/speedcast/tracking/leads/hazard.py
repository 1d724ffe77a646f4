"""What the collision warning is told: the lead's motion, as far as the sensor can prove it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.leads import lead_filter, sensor
from speedcast.tracking.leads.existence import COAST_TIME
from speedcast.tracking.leads.lead_filter import ACCEL, SETTLING_TIME, spread

# The gap must bear out the reported braking to within so many of the quick filter's standard
# deviations: for a sensor that is not trusted at all, and for one that is.
_DOUBTED_LEEWAY, _TRUSTED_LEEWAY = 0.5, 2.0
# What is taken off a doubted gap's closing speed, in m/s, and its braking, in m/s², for each filter
# of the bank. That is about one standard deviation of what its wander adds.
_SPEED_MARGINS, _ACCEL_MARGINS = np.array([0.0, 0.0, 1.0, 2.5]), np.array([0.3, 0.3, 1.3, 3.0])
_STEADY = 2.0  # s of smooth motion before a gap warns alone, against the reported speed.
_CLEAN = 1  # The poorest filter of the bank whose gap may do so.
_SILENCE = 0.5  # s without a usable reading.
_UNSEEN_DECEL, _LAST_SECOND = 8.0, 1.0  # m/s² at which an unseen lead may be braking, and s.


class Hazard(NamedTuple):
    """Without a lead only the first two fields mean anything."""

    sensor_ready: bool
    """The sensor speaks, and its readings are neither frozen nor contradictory."""
    has_lead: bool
    coasting: bool
    confirmed: float
    """The lead's existence score in s; 0 unless it is being measured just now."""
    gap: float
    ego_speed: float
    ego_accel: float
    lead_speed: float
    lead_accel: float


HAZARD = np.dtype(
    [(name, bool if place < 3 else float) for place, name in enumerate(Hazard._fields)], align=True
)


@formula
def write(hazard: Record, row: Array, lead: Record, time: float, odometer: float) -> None:
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    agrees = sensor.agrees(source)
    speaks = now - source.useful <= max(_SILENCE, 2.5 * source.period)
    hazard.sensor_ready = speaks and agrees and not (source.frozen or lead.maybe_late)
    hazard.has_lead = row[s.HAS_LEAD] > 0 and not source.frozen
    if not hazard.has_lead:
        return
    # If the speed is what comes late, then the present is further on than its stamps say.
    ahead, trust = lead.speed_delay, sensor.trust(source)
    dt, quick = time + ahead - track.time, track.bank[track.best]
    position, speed, accel = lead_filter.extrapolate(quick, dt)
    accel_margin = (1.0 - trust) * _ACCEL_MARGINS[track.best]
    has_speed = now - track.reported_at <= COAST_TIME
    if has_speed and agrees:
        leeway = _DOUBTED_LEEWAY + trust * (_TRUSTED_LEEWAY - _DOUBTED_LEEWAY)
        hardest = accel - leeway * spread(quick, ACCEL) + accel_margin
        position, speed, accel = lead_filter.extrapolate(track.smooth[:], dt)
        speed, accel = speed + (1.0 - trust) * source.bias, max(accel, hardest)
        confirmed = track.score * (not source.suspect)
    else:
        speed, accel = speed + (1.0 - trust) * _SPEED_MARGINS[track.best], accel + accel_margin
        confirmed = min(track.score, track.steady + SETTLING_TIME)
        if has_speed:  # One of the two is wrong, so only a plain approach of a clean gap counts.
            clean = track.steady >= _STEADY and track.best <= _CLEAN
            confirmed, accel = track.steady * (clean and sensor.disagrees(source)), 0.0
        confirmed *= not track.surprises
    unseen = now - track.seen
    hazard.coasting = not sensor.is_recent(source, unseen)
    hazard.confirmed = confirmed * (not hazard.coasting)
    hazard.ego_accel, hazard.lead_speed, hazard.lead_accel = (
        row[s.EGO_ACCEL],
        max(speed, 0.0),
        accel,
    )
    hazard.ego_speed = max(row[s.EGO_SPEED] + row[s.EGO_ACCEL] * ahead, 0.0)
    hazard.gap = position - odometer - 0.5 * (row[s.EGO_SPEED] + hazard.ego_speed) * ahead
    if hazard.coasting:  # It may have braked since, by no more than its whole speed.
        blind = unseen + _LAST_SECOND
        lost = min(0.5 * _UNSEEN_DECEL * blind, hazard.lead_speed) * blind
        closed = lost + (hazard.ego_speed - hazard.lead_speed) * _LAST_SECOND
        hazard.sensor_ready = hazard.sensor_ready and hazard.gap > closed
