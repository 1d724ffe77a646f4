"""What the collision warning is told: the lead's motion, as far as the sensor can prove it."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.leads import lead_filter, sensor
from speedcast.tracking.leads.existence import COAST_TIME
from speedcast.tracking.leads.lead_filter import ACCEL, POSITION, SETTLING_TIME, SPEED, spread

# The gap must bear out the reported braking to within so many of the quick filter's standard
# deviations: for a sensor that is not trusted at all, and for one that is.
_DOUBTED_LEEWAY, _TRUSTED_LEEWAY = 0.5, 2.0
# What is taken off a doubted gap's closing speed, in m/s, and its braking, in m/s², for each filter
# of the bank. That is about one standard deviation of what its wander adds.
_SPEED_MARGINS, _ACCEL_MARGINS = np.array([0.0, 0.0, 1.0, 2.5]), np.array([0.3, 0.3, 1.3, 3.0])
# A doubted gap takes longer to bear out a speed, so this share of its score does not count.
_UNPROVEN = np.array([0.0, 0.0, 0.0, 0.6])
_CALM = 2.0  # s of gentle motion before a gap warns alone, against the reported speed.
_CLEAN = 1  # The poorest filter of the bank whose gap may do so.
_SILENCE = 0.5  # s without a usable reading.
_GHOST_TIME = 0.55  # s. Readings that gave way to an empty road sooner were a ghost.
_GAP_LAG = 0.4  # s before braking shows in a gap alone.
_UNSEEN_DECEL = 8.0  # m/s² at which the lead may be braking already.
_LAST_SECOND = 1.0 + s.DT  # s. What is said now stands until the next forecast.


class Hazard(NamedTuple):
    """Without a lead only the first three fields mean anything."""

    sensor_ready: bool
    """The sensor speaks, and its readings are neither frozen nor contradictory."""
    exposed: bool
    """Noise, or braking that the sensor cannot yet have shown, may hide contact within a second."""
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
    [(name, bool if place < 4 else float) for place, name in enumerate(Hazard._fields)], align=True
)


@formula
def _is_exposed(lead: Record, time: float, odometer: float, ego_speed: float) -> bool:
    """Whether the worst that the readings allow is contact within a second."""
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    ghost = source.denied_since < inf and source.occupied < _GHOST_TIME
    if ghost or now - min(source.heard, source.denied_since) > COAST_TIME or track.seen == -inf:
        return False
    # Take the nearest and slowest lead that they allow, back when it was last measured.
    smooth, quick = track.smooth[:], track.bank[track.best]
    position = min(smooth[0, POSITION], quick[0, POSITION]) - 2 * spread(quick, POSITION)
    position -= (track.time - track.seen) * quick[0, SPEED] + source.stale * ego_speed
    speed = max(min(smooth[0, SPEED], quick[0, SPEED] - 2 * spread(quick, SPEED)), 0.0)
    alone, held = now - track.reported_at > COAST_TIME, now - source.changed_at
    if alone and track.seen - track.born <= sensor.LONGEST_HELD:
        # So far this may be one reading of a slow sensor, repeated, which tells no speed.
        position, speed = min(position, odometer + source.last_gap - held * ego_speed), 0.0
    # Let it brake hard from then on.
    ahead = lead.speed_delay + _LAST_SECOND
    blind = time + ahead - track.seen + source.stale
    braking = min(blind + _GAP_LAG * alone, speed / _UNSEEN_DECEL)
    position += speed * blind - _UNSEEN_DECEL * braking * max(blind - 0.5 * braking, 0.5 * braking)
    return bool(position < odometer + ego_speed * ahead)


@formula
def write(hazard: Record, row: Array, lead: Record, time: float, odometer: float) -> None:
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    agrees = sensor.agrees(source)
    speaks = now - source.useful <= max(_SILENCE, 2.5 * source.period)
    hazard.sensor_ready = speaks and agrees and not (source.frozen or lead.maybe_late)
    hazard.exposed = _is_exposed(lead, time, odometer, row[s.EGO_SPEED])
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
        confirmed = (
            track.score * (1.0 - (1.0 - trust) * _UNPROVEN[track.best]) * (not source.suspect)
        )
    else:
        speed, accel = speed + (1.0 - trust) * _SPEED_MARGINS[track.best], accel + accel_margin
        confirmed = min(track.score, track.steady + SETTLING_TIME)
        if has_speed:  # One of the two is wrong, so only a plain approach of a clean gap counts.
            clean = track.calm >= _CALM and track.best <= _CLEAN
            confirmed, accel = track.steady * (clean and sensor.disagrees(source)), 0.0
        confirmed *= not track.surprises
    hazard.coasting = not sensor.is_recent(source, now - track.seen)
    hazard.confirmed = confirmed * (not hazard.coasting)
    hazard.ego_accel, hazard.lead_speed, hazard.lead_accel = (
        row[s.EGO_ACCEL],
        max(speed, 0.0),
        accel,
    )
    hazard.ego_speed = max(row[s.EGO_SPEED] + row[s.EGO_ACCEL] * ahead, 0.0)
    hazard.gap = position - odometer - 0.5 * (row[s.EGO_SPEED] + hazard.ego_speed) * ahead
