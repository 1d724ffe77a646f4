"""What the collision warning is told: both leads' motion, as far as the sensor can prove it.

The warning is not ready, even while it is on, if the sensor is unfit (`_is_sensor_ready`):

- It has given neither a gap that fits the lead nor an empty road for _SILENT_TIME, or for a few of
  its periods. A slow sensor fails this at first, until its period has been measured.
- Its readings are frozen (`sensor`), or its gap and speed contradict each other (`consistency`).
- Its stamps are so far behind that it was taken for another clock, but it may just be late.

While the warning is off, it is not ready either in these cases:

- The lead is a danger, but its `lead_score` is too low to warn. A second lead does not count here.
- The readings may hide contact (`_may_hide_contact`). That goes for a close lead, and for one
  further off that is new, noisy, late, without a reported speed, or lost within COAST_TIME.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple, get_type_hints

import numpy as np

from speedcast.compiled import Record, blend, formula
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.kalman import MEAN, spread
from speedcast.tracking.leads import consistency, lead_filter, sensor, sensor_trust
from speedcast.tracking.leads.existence import COAST_TIME, GHOST_TIME
from speedcast.tracking.leads.lead_filter import ACCEL, POSITION, SETTLING_TIME, SPEED
from speedcast.tracking.leads.lead_tracker import SHORTEST_CAR

_SILENT_TIME = 0.5  # s without a usable reading, after which the sensor is not ready.

# The gap must bear out the reported braking, to within some of the quick filter's spread.
_DISTRUSTED_LEEWAY = 0.5  # Standard deviations, for a sensor that is not trusted at all.
_TRUSTED_LEEWAY = 2.0  # The same for one that is.

# The smooth filter lags the start of hard braking, so the quick one on the speed counts too.
_ONSET_MARGIN = 3.0  # Standard deviations that are taken off its braking.
_MAX_UNBORNE_DECEL = 3.0  # m/s² beyond the gap's. Tuned on the 100-Car events and the camera clips.

# A sensor that is not trusted gets margins, by the filter of the bank that it has selected. The
# first two are about one standard deviation of what its wander adds.
_SPEED_MARGINS = np.array([0.0, 0.0, 1.0, 2.5])  # m/s off the closing speed.
_ACCEL_MARGINS = np.array([0.3, 0.3, 1.3, 3.0])  # m/s² off the lead's braking.
_SCORE_MARGINS = np.array([0.0, 0.0, 0.0, 0.6])  # A share off the score: its proof takes longer.

# When a gap may warn against the reported speed.
_MIN_CALM_TIME = 2.0  # s of gentle motion.
_POOREST_CLEAN_FILTER = 1  # Its place in the bank.

# The worst that the readings allow.
_GAP_LAG = 0.4  # s before braking shows in a gap alone.
_UNSEEN_DECEL = 8.0  # m/s² at which the lead may be braking already.
_CONTACT_TIME = 1.0 + s.DT  # s. A second, from any moment until the next forecast.


class Hazard(NamedTuple):
    """Without a lead, the fields after `has_lead` mean nothing."""

    sensor_ready: bool
    """The sensor gives usable readings, which are not frozen, contradictory or seconds late."""
    may_hide_contact: bool
    """By noise, or by braking that the sensor cannot yet have shown. It outlasts a dropped lead."""
    has_lead: bool
    coasting: bool
    lead_score: float
    """The s of proof behind this motion: the existence score, less what a poor sensor or a jump
    costs, or else the time for which the gap has been steady. 0 unless it is measured just now."""
    gap: float
    ego_speed: float
    ego_accel: float
    lead_speed: float
    lead_accel: float
    lead2_score: float = 0.0
    """The second lead's score; 0 unless it is being measured just now, and was seen to drive."""
    lead2_gap: float = 0.0
    lead2_speed: float = 0.0
    lead2_accel: float = 0.0


HAZARD = np.dtype(list(get_type_hints(Hazard).items()), align=True)


@formula
def write(
    hazard: Record, row: Array, lead: Record, lead2: Record, time: float, odometer: float
) -> None:
    hazard.sensor_ready = _is_sensor_ready(lead, time - lead.delay)
    hazard.may_hide_contact = _may_hide_contact(lead, time, odometer, row[s.EGO_SPEED])
    hazard.has_lead = row[s.HAS_LEAD] > 0 and not sensor.is_frozen(lead.sensor)
    if not hazard.has_lead:
        return
    # If the ego's speed is what comes late, then the present is further on than its stamps say.
    hazard.ego_accel = row[s.EGO_ACCEL]
    hazard.ego_speed = max(row[s.EGO_SPEED] + row[s.EGO_ACCEL] * lead.ego_delay, 0.0)
    odometer += 0.5 * (row[s.EGO_SPEED] + hazard.ego_speed) * lead.ego_delay
    hazard.coasting = _is_coasting(lead, time)
    position, hazard.lead_speed, hazard.lead_accel, hazard.lead_score = _motion(lead, time)
    hazard.gap = position - odometer
    hazard.lead2_score = 0.0
    # What stands beyond the lead is mostly beside the road, where that bends out of sight.
    if lead2.filter.has_moved and not _is_coasting(lead2, time):
        position, hazard.lead2_speed, hazard.lead2_accel, score = _motion(lead2, time)
        hazard.lead2_gap = position - odometer
        if hazard.lead2_gap > hazard.gap + SHORTEST_CAR:
            hazard.lead2_score = score


@formula
def _is_coasting(lead: Record, time: float) -> bool:
    return not sensor.is_recent(lead.sensor, time - lead.delay - lead.filter.seen_at)


@formula
def _motion(lead: Record, time: float) -> tuple[float, float, float, float]:
    """A lead's position, speed and acceleration at present, and the score behind them."""
    now = time - lead.delay
    dt = time + lead.ego_delay - lead.filter.time
    if _is_gap_only(lead.filter, now) or not consistency.agrees(lead.consistency):
        position, speed, accel, score = _motion_by_gap(lead, dt, now)
    else:
        position, speed, accel, score = _motion_as_reported(lead, dt)
    return position, max(speed, 0.0), accel, 0.0 if _is_coasting(lead, time) else score


@formula
def _is_sensor_ready(lead: Record, now: float) -> bool:
    source = lead.sensor
    if sensor.is_silent(source, now - source.usable_at, _SILENT_TIME) or sensor.is_frozen(source):
        return False
    return consistency.agrees(lead.consistency) and not lead.maybe_late


@formula
def _is_gap_only(track: Record, now: float) -> bool:
    """Whether no speed is reported. It outlasts `has_speed`, as a coasting lead keeps its last."""
    return bool(now - track.reported_at > COAST_TIME)


@formula
def _motion_as_reported(lead: Record, dt: float) -> tuple[float, float, float, float]:
    """For a lead whose gap and speed agree."""
    track, trust = lead.filter, sensor_trust.level(lead.trust)
    distrust, quick = 1.0 - trust, track.bank[track.selected]
    _, _, gap_accel = lead_filter.extrapolate(quick, dt)
    leeway = blend(_DISTRUSTED_LEEWAY, _TRUSTED_LEEWAY, trust) * spread(quick, ACCEL)
    hardest = gap_accel - leeway + distrust * _ACCEL_MARGINS[track.selected]
    position, speed, accel = lead_filter.extrapolate(track.smooth[:], dt)
    by_speed = track.by_speed[:]
    onset_accel = by_speed[MEAN, ACCEL] + _ONSET_MARGIN * spread(by_speed, ACCEL)
    accel = min(max(accel, hardest), max(onset_accel, gap_accel - _MAX_UNBORNE_DECEL, -s.MAX_DECEL))
    score = track.score * (1.0 - distrust * _SCORE_MARGINS[track.selected])
    if lead.consistency.suspect:
        score = 0.0
    return position, speed + distrust * lead.trust.bias, accel, score


@formula
def _motion_by_gap(lead: Record, dt: float, now: float) -> tuple[float, float, float, float]:
    """For a lead with no reported speed, or one that contradicts its gap."""
    track = lead.filter
    distrust = 1.0 - sensor_trust.level(lead.trust)
    position, speed, accel = lead_filter.extrapolate(track.bank[track.selected], dt)
    speed += distrust * _SPEED_MARGINS[track.selected]
    if _is_gap_only(track, now):
        accel += distrust * _ACCEL_MARGINS[track.selected]
        score = min(track.score, track.steady_time + SETTLING_TIME)
    else:  # One of the two is wrong, so only a plain approach of a clean gap counts.
        accel = 0.0
        clean = track.calm_time >= _MIN_CALM_TIME and track.selected <= _POOREST_CLEAN_FILTER
        proven = clean and consistency.is_inconsistent(lead.consistency)
        score = track.steady_time if proven else 0.0
    return position, speed, accel, 0.0 if track.bank_outliers else score


@formula
def _may_hide_contact(lead: Record, time: float, odometer: float, ego_speed: float) -> bool:
    """Whether the worst that the readings allow is contact within _CONTACT_TIME.

    At 20 m/s that is any gap under about 7 m with a clean radar, or 11 m with its gap alone.
    """
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    # A ghost's readings soon give way to an empty road.
    was_ghost = source.empty_since < inf and source.occupied_time < GHOST_TIME
    is_gone = now - min(source.read_at, source.empty_since) > COAST_TIME
    if was_ghost or is_gone or track.seen_at == -inf:
        return False
    position, speed = _worst_lead(lead, now, odometer, ego_speed)
    horizon = lead.ego_delay + _CONTACT_TIME
    unseen = time + horizon - track.seen_at + source.stale_time
    # Let it brake hard from then on, or from earlier still if only the gap could have shown it.
    since_onset = unseen + _GAP_LAG if _is_gap_only(track, now) else unseen
    braking_time = min(since_onset, speed / _UNSEEN_DECEL)
    # Half of the speed is missing on average while it brakes, and all of it once it stands.
    lost = _UNSEEN_DECEL * braking_time * (max(unseen, braking_time) - 0.5 * braking_time)
    position += speed * unseen - lost
    return bool(position < odometer + ego_speed * horizon)


@formula
def _worst_lead(lead: Record, now: float, odometer: float, ego_speed: float) -> tuple[float, float]:
    """The nearest position and least speed that the readings allow, when it was last measured."""
    track, source = lead.filter, lead.sensor
    smooth, quick = track.smooth[:], track.bank[track.selected]
    position = min(smooth[MEAN, POSITION], quick[MEAN, POSITION]) - 2 * spread(quick, POSITION)
    position -= (track.time - track.seen_at) * quick[MEAN, SPEED] + source.stale_time * ego_speed
    if _is_gap_only(track, now) and track.seen_at - track.born_at <= sensor.LONGEST_PERIOD:
        # So far this may be one reading of a slow sensor, repeated, which tells no speed.
        driven = (now - source.changed_at) * ego_speed
        return min(position, odometer + source.last_gap - driven), 0.0
    speed = min(smooth[MEAN, SPEED], quick[MEAN, SPEED] - 2 * spread(quick, SPEED))
    return position, max(speed, 0.0)
