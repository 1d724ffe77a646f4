"""From a lead sensor's readings to the lead columns of the state: is there one, and is it real?"""

from __future__ import annotations

from math import nan, sqrt

from speedcast.compiled import Record, formula, ramp
from speedcast.samples import Array
from speedcast.signals import NO_LEAD, TOO_CLOSE
from speedcast.tracking import state as s
from speedcast.tracking.leads import ego_echo, lead_filter, lead_trust
from speedcast.tracking.leads.lead_filter import COAST_TIME

# Dirt and spray return from the bumper. No car turns up this near without having come from afar.
_BUMPER, _BUMPER_PER_SPEED = 0.5, 0.08
# Seconds of measurements before a new lead counts. Radar ghosts look like a wall for half a
# second, so one that calls for hard braking has more to prove.
_CONFIRM, _CONFIRM_DRASTIC, _DRASTIC_DECEL = 0.15, 0.55, 2.0
_LONGEST_DENIAL = 1.0
# Readings this close together were stamped on arrival. The first of each burst stands for it.
_BURST = 0.005
_NEAR = 5.0
_LEAD2_FADE_IN, _LEAD2_HELD = 1.0, 0.6
_SHORTEST_CAR = 2.0
# White noise on the second lead's speed, in m/s rms. Past the second, it drowns the acceleration.
_LEAD2_GOOD_NOISE, _LEAD2_BAD_NOISE = 0.5, 0.8


@formula
def measure_speed(lead: Record, monitor: Record, time: float, raw: float, speed: float) -> None:
    monitor.reported = raw
    lead_filter.measure_speed(lead, time, speed)


@formula
def measure_gap(
    lead: Record, monitor: Record, time: float, gap: float, odometer: float, ego_speed: float
) -> None:
    if 0.0 <= time - monitor.heard < _BURST:
        return
    lead_trust.hear(monitor, time, gap)
    if gap == NO_LEAD:
        lead_filter.deny(lead, monitor.period)
        return
    if gap == TOO_CLOSE:
        if lead_filter.expects(lead, time, odometer + _NEAR / 2):
            # The car has crept into the sensor's blind zone, and the lead is still there.
            lead_filter.estimate(lead, time, odometer)
            lead.seen = time
        return
    speed = lead.reported if lead_trust.is_recent(monitor, time - lead.reported_at) else nan
    lead_trust.note_crash(monitor, time, gap, ego_speed - speed)
    at_bumper = gap < _BUMPER + _BUMPER_PER_SPEED * ego_speed
    if at_bumper and not lead_filter.expects(lead, time, odometer + gap):
        return
    plausible = lead_trust.check(monitor, time, gap, odometer, ego_speed, speed, lead.steps.step)
    lead_filter.measure_gap(lead, time, gap, odometer, ego_speed, monitor.period)
    if not (plausible and lead_filter.is_possible(lead)):
        lead.measured_time, lead.suspect = 0.0, 1.0


@formula
def write_lead(
    row: Array, lead: Record, monitor: Record, time: float, odometer: float, started: float
) -> None:
    """`started` is when tracking began: a lead that was there then has no past to ask for."""
    s.clear_leads(row)
    fresh = lead_trust.is_recent(monitor, time - lead.seen)
    if time - lead.seen <= COAST_TIME and (fresh or lead.measured_time >= _CONFIRM):
        gap, speed, accel = lead_filter.estimate(lead, time, odometer)
        row[s.HAS_LEAD], row[s.LEAD_AGE] = 1.0, time - lead.born
        row[s.GAP], row[s.LEAD_POSITION] = gap, gap
        row[s.LEAD_SPEED], row[s.LEAD_ACCEL] = speed, accel
        # A poor gap confirms nothing without a relative speed to check it against, and one that
        # has agreed on a false crash is no check.
        checkable = time - lead.reported_at < COAST_TIME
        checkable = checkable and not lead_trust.has_reported_crash(monitor, time)
        if fresh and (checkable or lead_trust.agreement(monitor) >= s.TRUSTED):
            row[s.LEAD_CONFIRMED] = lead.measured_time
        drastic = max(row[s.EGO_SPEED] - speed, 0.0) ** 2 > 2 * _DRASTIC_DECEL * gap
        first = lead.born < started + 0.05 and not lead.suspect
        confirmed = first or lead.measured_time >= (_CONFIRM_DRASTIC if drastic else _CONFIRM)
        trust = lead_trust.trust(monitor) * confirmed
        denied = max(time - monitor.denied_since, 0.0)
        row[s.LEAD_TRUST] = trust * min(max(2.0 - 2.0 * denied / _LONGEST_DENIAL, 0.0), 1.0)
        measured = fresh and monitor.last_reading != NO_LEAD
        status = s.DOUBTED if trust < s.TRUSTED else s.MEASURED if measured else s.COASTING
    elif time - monitor.heard > max(1.0, 2.5 * monitor.period):
        status = s.SILENT
    else:
        status = s.NONE if monitor.last_reading == NO_LEAD else s.DOUBTED
        if not lead_trust.is_recent(monitor, time - monitor.heard) and status == s.DOUBTED:
            status = s.SILENT
    if monitor.last_reading == TOO_CLOSE and lead_trust.is_recent(monitor, time - monitor.heard):
        status = s.TOO_CLOSE
    row[s.LEAD_STATUS] = status


@formula
def write_lead2(row: Array, lead: Record, monitor: Record, time: float, odometer: float) -> None:
    """A radar sees the second lead only at times, so it fades in and out."""
    unseen = time - lead.seen
    if not row[s.HAS_LEAD] or unseen >= COAST_TIME:
        return
    gap, speed, accel = lead_filter.estimate(lead, time, odometer)
    held = max(_LEAD2_HELD, min(1.2 * monitor.period, 1.5))
    fade = min(lead.measured_time / _LEAD2_FADE_IN, (COAST_TIME - unseen) / (COAST_TIME - held))
    settled = min(lead.measured_time, row[s.LEAD_CONFIRMED]) >= _LEAD2_FADE_IN
    accels = row[s.EGO_ACCEL], row[s.LEAD_ACCEL], accel
    ego_echo.update(monitor.echo, accels, settled and lead_trust.is_recent(monitor, unseen))
    clear = ramp(sqrt(lead.speed_noise.variance), _LEAD2_GOOD_NOISE, _LEAD2_BAD_NOISE)
    trust = min(lead_trust.trust(monitor), ego_echo.in_step(monitor.echo), clear)
    # Squared, since the first hint of a second lead moves a forecast more than the rest of it.
    trust *= min(fade, 1.0) ** 2
    if trust > 0.0 and gap > row[s.GAP] + _SHORTEST_CAR:
        row[s.LEAD2_GAP], row[s.LEAD2_SPEED], row[s.LEAD2_ACCEL] = gap, speed, accel
        row[s.LEAD2_TRUST] = trust
