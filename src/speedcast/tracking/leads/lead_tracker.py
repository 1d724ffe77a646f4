"""Tracks one lead, from its sensor's readings to the state's lead columns.

Each gap that fits the lead raises its `existence` score, and each report of an empty road lowers
it. Readings that are frozen, contradictory or impossible set it back to 0.

*Confirmed*: the score has reached CONFIRMED_SCORE, or DRASTIC_SCORE if the lead calls for hard
braking. This is judged anew at each tick. One that was there when tracking began needs no score.

*Doubted*: it is unconfirmed, and so has no trust, or `sensor_trust` has fallen under TRUSTED. That
is also the status while the sensor speaks but gives no lead. The predictor may doubt a lead too,
if leads have not been helping its forecasts. The collision warning does not read the status: it
warns of a doubted lead too, though `hazard` asks more proof of a sensor that has little trust.

*Coasting*: it was not measured just now, and is extrapolated. While the road reads empty it fades
from the forecast, and is still called coasting when its trust has faded to 0.

*Dropped*: no gap has fitted it for COAST_TIME, or it is not measured and its score is under
CONFIRMED_SCORE. So a new lead does not coast at all, and an empty road soon wears a young one down.
Two readings in a row that do not fit start another lead at once, with a score of 0. A fault in the
ego's speed drops every lead (`restart`).

Readings are taken at their own stamps, so a late sensor's filter runs behind, and is extrapolated.
Ages are counted on the sensor's time, which is the present less its delay.
"""

from __future__ import annotations

from math import nan, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, integers, ramp
from speedcast.samples import Array
from speedcast.signals import NO_LEAD, TOO_CLOSE
from speedcast.tracking import state as s
from speedcast.tracking.kalman import MEAN, spread
from speedcast.tracking.leads import (
    consistency,
    existence,
    latency_check,
    lead_filter,
    new_track,
    sensor,
    sensor_trust,
)
from speedcast.tracking.leads.existence import COAST_TIME, CONFIRMED_SCORE, DRASTIC_SCORE, GAP_GATE
from speedcast.tracking.leads.lead_filter import SPEED

_DRASTIC_DECEL = 2.0  # m/s². A lead that calls for harder braking is drastic.
_START_TIME = 0.05  # s. A lead that came this soon was there when tracking began.
_FADE_OUT_TIME = 1.0  # s in which a lead fades from the forecast while the road reads empty.
_EMPTY_ROAD_HOLD = 1.0  # s for which a report of an empty road stands.
_BURST_TIME = 0.005  # s. Readings this close together were stamped on arrival; the first counts.
_PLAUSIBLE_DELAY = 10.0  # s. Stamps up to this far behind may be late, and not on another clock.

_LEAD2_FADE_IN_TIME = 1.0  # s
_LEAD2_HOLD = 0.6  # s before it begins to fade out. A radar sees the second lead only at times.
_LEAD2_HOLD_PERIODS = 1.2  # The same in periods, for a slow sensor,
_LEAD2_LONGEST_HOLD = 1.5  # s, up to this.
_LEAD2_CLEAR_NOISE = 0.5  # m/s rms of white noise on its speed, up to which it counts in full.
_LEAD2_DROWNING_NOISE = 0.8  # m/s rms. So much drowns its acceleration.
SHORTEST_CAR = 2.0
"""m. A second lead is at least this far beyond the lead."""

LEAD = np.dtype(
    [
        ("filter", lead_filter.FILTER),
        ("sensor", sensor.SENSOR),
        ("trust", sensor_trust.TRUST),
        ("consistency", consistency.CONSISTENCY),
        ("new_track", new_track.NEW_TRACK),
        ("echo", latency_check.ECHO),  # Of the second lead alone.
        *floats("delay"),  # Seconds by which the gap comes later than the ego's speed.
        *floats("ego_delay"),  # The same if it is the ego's speed that comes later.
        *integers("maybe_late"),  # Its stamps are behind by LATEST_STAMP to _PLAUSIBLE_DELAY.
    ]
)


def prepare(lead: Record) -> None:
    lead_filter.prepare(lead["filter"])
    sensor.prepare(lead["sensor"])
    sensor_trust.prepare(lead["trust"])


@formula
def restart(lead: Record) -> None:
    lead_filter.drop(lead.filter)
    sensor.restart(lead.sensor)
    sensor_trust.restart(lead.trust)
    consistency.restart(lead.consistency)
    new_track.restart(lead.new_track)


@formula
def note_timing(lead: Record, delay: float, clock_offset: float) -> None:
    """`delay` is the gap's behind the speed, NaN if unknown."""
    lead.delay = delay if delay > 0.0 else 0.0
    lead.ego_delay = -delay if delay < 0.0 else 0.0
    lead.maybe_late = -_PLAUSIBLE_DELAY < clock_offset < 0.0


@formula
def measure_speed(lead: Record, time: float, raw: float, speed: float) -> None:
    """`speed` is over ground, and `raw` as it was reported: relative or not."""
    lead.sensor.raw_speed = raw
    lead_filter.measure_speed(lead.filter, time, speed)


@formula
def measure_gap(lead: Record, time: float, gap: float, odometer: float, ego_speed: float) -> None:
    track, source = lead.filter, lead.sensor
    if time - source.read_at < _BURST_TIME:
        return
    rel_speed = track.reported_speed - ego_speed if lead_filter.has_speed(track, time) else 0.0
    if not sensor.note_reading(source, time, gap, rel_speed, ego_speed):
        return
    if gap == NO_LEAD:
        track.score = existence.after_miss(track.score, source.period)
        source.usable_at = time
        consistency.note_agreement(lead.consistency, source.period)
    elif gap == TOO_CLOSE:
        if lead_filter.expects(track, time, odometer + GAP_GATE):  # Up to two gates ahead.
            # The car has crept into the sensor's blind zone, and the lead is still there.
            track.seen_at = source.usable_at = time
    else:
        # A gap is already the sensor's pick, so only the inner half of the zone is suspect.
        at_bumper = gap < existence.bumper_zone(ego_speed) / 2
        if not at_bumper or lead_filter.expects(track, time, odometer + gap):
            _follow(lead, time, gap, odometer, ego_speed)


@formula
def _follow(lead: Record, time: float, gap: float, odometer: float, ego_speed: float) -> None:
    """Filter a gap, and judge the sensor and the lead by how it fitted."""
    track, source = lead.filter, lead.sensor
    dt = min(time - track.seen_at, COAST_TIME)
    moved = lead_filter.measure_gap(track, time, gap, odometer, ego_speed, source.period)
    if dt > 0.0 and not sensor.is_frozen(source):
        noise = nan if lead_filter.has_speed(track, time) else sqrt(track.gap_noise.variance)
        sensor_trust.update_residual(lead.trust, dt, moved, noise)
    if track.seen_at == time:
        source.usable_at = time
        _check_consistency(lead, time, dt, odometer + gap, ego_speed)
        new_track.update(lead.new_track, track, odometer + gap, lead.trust, lead.consistency)
    margin = 2 * spread(track.smooth[:], SPEED)
    possible = existence.is_possible(track.smooth[MEAN, SPEED], margin)
    if sensor.is_frozen(source) or lead.consistency.contradicted or not possible:
        track.score = 0.0
        track.was_discredited = True


@formula
def _check_consistency(
    lead: Record, time: float, dt: float, position: float, ego_speed: float
) -> None:
    track, source = lead.filter, lead.sensor
    if track.born_at >= time:
        dt = 0.0
    speed = track.reported_speed if sensor.is_recent(source, abs(time - track.reported_at)) else nan
    consistency.update_mismatch(lead.consistency, dt, position, speed)
    white, wander = lead_filter.gap_noise(track, source.period)
    noise = consistency.mismatch_spread(white, wander, source.period, source.last_gap)
    consistency.judge_mismatch(lead.consistency, dt, ego_speed, noise)


@formula
def write_lead(row: Array, lead: Record, time: float, odometer: float, started: float) -> None:
    """`started` is when tracking began."""
    s.clear_leads(row)
    track, source, now = lead.filter, lead.sensor, time - lead.delay
    unseen = now - track.seen_at
    is_measured = sensor.is_recent(source, unseen)
    is_dropped = unseen > COAST_TIME or not (is_measured or track.score >= CONFIRMED_SCORE)
    if is_dropped:
        status = _status_without_lead(source, now)
    else:
        position, speed, accel = lead_filter.extrapolate(track.smooth[:], time - track.time)
        row[s.HAS_LEAD] = 1.0
        row[s.GAP] = row[s.LEAD_POSITION] = max(position - odometer, 0.0)
        row[s.LEAD_SPEED], row[s.LEAD_ACCEL] = speed, accel
        row[s.LEAD_AGE] = time - track.born_at
        row[s.LEAD_SCORE] = track.score if is_measured else 0.0
        trust = sensor_trust.level(lead.trust) if _is_confirmed(row, track, started) else 0.0
        fade = ramp(now - source.empty_since, one_at=_FADE_OUT_TIME / 2, zero_at=_FADE_OUT_TIME)
        row[s.LEAD_TRUST] = trust * fade
        if trust < s.TRUSTED:
            status = s.STATUS_DOUBTED
        elif is_measured and source.last_gap != NO_LEAD:
            status = s.STATUS_MEASURED
        else:
            status = s.STATUS_COASTING
    if source.last_gap == TOO_CLOSE and sensor.is_recent(source, now - source.read_at):
        status = s.STATUS_TOO_CLOSE
    row[s.LEAD_STATUS] = status


@formula
def _is_confirmed(row: Array, track: Record, started: float) -> bool:
    if track.born_at < started + _START_TIME and not track.was_discredited:
        return True  # It has had no chance to show a past.
    closing = max(row[s.EGO_SPEED] - row[s.LEAD_SPEED], 0.0)
    drastic = closing**2 > 2 * _DRASTIC_DECEL * row[s.GAP]
    return bool(track.score >= (DRASTIC_SCORE if drastic else CONFIRMED_SCORE))


@formula
def _status_without_lead(source: Record, now: float) -> int:
    age = now - source.read_at
    if source.last_gap == NO_LEAD and not sensor.is_silent(source, age, _EMPTY_ROAD_HOLD):
        return s.STATUS_NONE
    return s.STATUS_DOUBTED if sensor.is_recent(source, age) else s.STATUS_SILENT


@formula
def write_lead2(row: Array, lead: Record, time: float, odometer: float) -> None:
    """The second lead fades in and out."""
    track, source = lead.filter, lead.sensor
    unseen = time - lead.delay - track.seen_at
    if not row[s.HAS_LEAD] or unseen >= COAST_TIME:
        return
    position, speed, accel = lead_filter.extrapolate(track.smooth[:], time - track.time)
    settled = min(track.score, row[s.LEAD_SCORE]) >= _LEAD2_FADE_IN_TIME
    accels = row[s.EGO_ACCEL], row[s.LEAD_ACCEL], accel
    latency_check.update(lead.echo, accels, settled and sensor.is_recent(source, unseen))
    clear = ramp(sqrt(track.speed_noise.variance), _LEAD2_CLEAR_NOISE, _LEAD2_DROWNING_NOISE)
    trust = min(sensor_trust.level(lead.trust), latency_check.in_step(lead.echo), clear)
    hold = max(_LEAD2_HOLD, min(_LEAD2_HOLD_PERIODS * source.period, _LEAD2_LONGEST_HOLD))
    fade = min(track.score / _LEAD2_FADE_IN_TIME, ramp(unseen, hold, COAST_TIME))
    # Squared, since the first hint of a second lead moves a forecast more than the rest of it.
    trust *= fade**2
    if trust > 0.0 and position - odometer > row[s.GAP] + SHORTEST_CAR:
        row[s.LEAD2_GAP], row[s.LEAD2_SPEED], row[s.LEAD2_ACCEL] = position - odometer, speed, accel
        row[s.LEAD2_TRUST] = trust
