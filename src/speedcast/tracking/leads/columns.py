"""From a lead sensor's readings to the state's lead columns: is there a lead, and is it real?

Readings are taken at their own stamps, so a late sensor's filter runs behind, and is extrapolated.
Ages are counted on the sensor's time, which is the present less its delay.
"""

from __future__ import annotations

from math import nan, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, ramp
from speedcast.samples import Array
from speedcast.signals import NO_LEAD, TOO_CLOSE
from speedcast.tracking import state as s
from speedcast.tracking.leads import existence, latency_check, lead_filter, sensor
from speedcast.tracking.leads.existence import COAST_TIME, GAP_GATE
from speedcast.tracking.leads.lead_filter import FILTER, SPEED, SPEED_HOLD, spread
from speedcast.tracking.leads.sensor import SENSOR

# The existence score, in s, at which a lead enters the forecast. Radar ghosts look like a wall for
# half a second, so one that calls for braking harder than the last figure, in m/s², needs more.
_CONFIRM, _CONFIRM_DRASTIC, _DRASTIC_DECEL = 0.15, 0.55, 2.0
_LONGEST_DENIAL = 1.0  # s in which a lead fades from the forecast while the road reads empty.
_BURST = 0.005  # s. Readings this close together were stamped on arrival; the first counts.
_SILENCE = 1.0  # s
_LEAD2_FADE_IN, _LEAD2_HELD = 1.0, 0.6  # s. A radar sees the second lead only at times.
_SHORTEST_CAR = 2.0  # m
# White noise on the second lead's speed, in m/s rms. Past the second, it drowns the acceleration.
_LEAD2_SPEED_NOISE = (0.5, 0.8)

# s. A sensor whose stamps are up to this far behind may be late, and not on another clock.
_PLAUSIBLE_DELAY = 10.0

LEAD = np.dtype(
    [("filter", FILTER), ("sensor", SENSOR), *floats("delay", "speed_delay", "maybe_late")]
)


def prepare(lead: Record) -> None:
    lead_filter.prepare(lead["filter"])
    sensor.prepare(lead["sensor"])


@formula
def restart(lead: Record) -> None:
    lead_filter.drop(lead.filter)
    sensor.restart(lead.sensor)


@formula
def note_timing(lead: Record, delay: float, clock_offset: float) -> None:
    """`delay` is the gap's behind the speed, NaN if unknown."""
    lead.delay, lead.speed_delay = delay if delay > 0.0 else 0.0, -delay if delay < 0.0 else 0.0
    lead.maybe_late = -_PLAUSIBLE_DELAY < clock_offset < 0.0


@formula
def measure_speed(lead: Record, time: float, raw: float, speed: float) -> None:
    lead.sensor.raw_speed = raw
    lead_filter.measure_speed(lead.filter, time, speed)


@formula
def _follow(lead: Record, time: float, gap: float, odometer: float, ego_speed: float) -> None:
    track, source = lead.filter, lead.sensor
    dt = min(time - track.seen, COAST_TIME)
    moved = lead_filter.measure_gap(track, time, gap, odometer, ego_speed, source.period)
    if dt > 0.0 and not source.frozen:
        alone = time - track.reported_at > SPEED_HOLD
        sensor.weigh(source, dt, moved, sqrt(track.gap_noise.variance) if alone else nan)
    if track.seen == time:
        source.useful = time
        speed = track.reported if sensor.is_recent(source, abs(time - track.reported_at)) else nan
        noise = lead_filter.gap_noise(track, source.period)
        sensor.compare(source, dt * (track.born < time), odometer + gap, speed, ego_speed, noise)
    possible = existence.is_possible(track.smooth[0, SPEED], 2 * spread(track.smooth[:], SPEED))
    if source.frozen or source.contradicted or not possible:
        track.score, track.rejected = 0.0, 1


@formula
def measure_gap(lead: Record, time: float, gap: float, odometer: float, ego_speed: float) -> None:
    track, source = lead.filter, lead.sensor
    if time - source.heard < _BURST:
        return
    has_speed = time - track.reported_at <= SPEED_HOLD
    rel_speed = track.reported - ego_speed if has_speed else 0.0
    if not sensor.hear(source, time, gap, rel_speed, ego_speed):
        return
    if gap == NO_LEAD:
        track.score = existence.after_miss(track.score, source.period)
        source.useful = time
        sensor.forgive(source, source.period)
    elif gap == TOO_CLOSE:
        if lead_filter.expects(track, time, odometer + GAP_GATE):
            # The car has crept into the sensor's blind zone, and the lead is still there.
            track.seen = source.useful = time
    else:
        # A gap is already the sensor's pick, so only the inner half of the zone is suspect.
        at_bumper = gap < existence.bumper_zone(ego_speed) / 2
        if not at_bumper or lead_filter.expects(track, time, odometer + gap):
            _follow(lead, time, gap, odometer, ego_speed)


@formula
def write_lead(row: Array, lead: Record, time: float, odometer: float, started: float) -> None:
    """`started` is when tracking began: a lead that was there then has no past to ask for."""
    s.clear_leads(row)
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    fresh = sensor.is_recent(source, now - track.seen)
    speaking = sensor.is_recent(source, now - source.heard)
    if now - track.seen <= COAST_TIME and (fresh or track.score >= _CONFIRM):
        position, speed, accel = lead_filter.extrapolate(track.smooth[:], time - track.time)
        gap = row[s.GAP] = row[s.LEAD_POSITION] = max(position - odometer, 0.0)
        row[s.HAS_LEAD], row[s.LEAD_AGE] = 1.0, time - track.born
        row[s.LEAD_SPEED], row[s.LEAD_ACCEL] = speed, accel
        row[s.LEAD_CONFIRMED] = track.score * fresh
        drastic = max(row[s.EGO_SPEED] - speed, 0.0) ** 2 > 2 * _DRASTIC_DECEL * gap
        first = track.born < started + 0.05 and not track.rejected
        confirmed = first or track.score >= (_CONFIRM_DRASTIC if drastic else _CONFIRM)
        trust = sensor.trust(source) * confirmed
        denied = now - source.denied_since
        row[s.LEAD_TRUST] = trust * ramp(denied, _LONGEST_DENIAL / 2, _LONGEST_DENIAL)
        measured = fresh and source.last_gap != NO_LEAD
        status = s.DOUBTED if trust < s.TRUSTED else s.MEASURED if measured else s.COASTING
    elif source.last_gap == NO_LEAD and now - source.heard <= max(_SILENCE, 2.5 * source.period):
        status = s.NONE
    else:
        status = s.DOUBTED if speaking else s.SILENT
    row[s.LEAD_STATUS] = s.TOO_CLOSE if speaking and source.last_gap == TOO_CLOSE else status


@formula
def write_lead2(row: Array, lead: Record, time: float, odometer: float) -> None:
    """The second lead fades in and out."""
    track, source = lead.filter, lead.sensor
    unseen = time - lead.delay - track.seen
    if not row[s.HAS_LEAD] or unseen >= COAST_TIME:
        return
    position, speed, accel = lead_filter.extrapolate(track.smooth[:], time - track.time)
    held = max(_LEAD2_HELD, min(1.2 * source.period, 1.5))
    fade = min(track.score / _LEAD2_FADE_IN, (COAST_TIME - unseen) / (COAST_TIME - held))
    settled = min(track.score, row[s.LEAD_CONFIRMED]) >= _LEAD2_FADE_IN
    accels = row[s.EGO_ACCEL], row[s.LEAD_ACCEL], accel
    latency_check.update(source.echo, accels, settled and sensor.is_recent(source, unseen))
    clear = ramp(sqrt(track.speed_noise.variance), *_LEAD2_SPEED_NOISE)
    trust = min(sensor.trust(source), latency_check.in_step(source.echo), clear)
    # Squared, since the first hint of a second lead moves a forecast more than the rest of it.
    trust *= min(fade, 1.0) ** 2
    if trust > 0.0 and position - odometer > row[s.GAP] + _SHORTEST_CAR:
        row[s.LEAD2_GAP], row[s.LEAD2_SPEED], row[s.LEAD2_ACCEL] = position - odometer, speed, accel
        row[s.LEAD2_TRUST] = trust
