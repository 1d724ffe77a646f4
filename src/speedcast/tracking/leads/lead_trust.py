"""How far a lead sensor can be believed, from whether its readings agree with each other.

A gap must change as the relative speed says, and the car that both describe must move as cars do.
Readings that break this at once are set aside at once. Noise and bias that persist wear the trust
down, and it comes back as they fade from the averages.
"""

from __future__ import annotations

from math import ceil, exp, inf, isnan, nan, sqrt

import numpy as np

from speedcast.compiled import Record, formula, ramp
from speedcast.tracking.leads.ego_echo import ECHO
from speedcast.tracking.leads.lead_filter import COAST_TIME

_SMOOTHING = 0.5
_EVIDENCE_TIME = 20.0
# Between the gap's rate and the relative speed, in m/s rms. The radar of the I-24 training drives
# stays under the first figure, and a sensor past the second is worse than none.
_GOOD_MISMATCH, _BAD_MISMATCH = 0.35, 0.6
# The lead's jerk as the gap shows it, in m/s³ rms. Real cars stay under the first figure.
_GOOD_JERK, _BAD_JERK = 0.45, 0.68
# White noise on a gap with no relative speed, in m rms. Past the second, it drowns the speed.
_GOOD_NOISE, _BAD_NOISE = 0.8, 1.3
# One emergency stop must not be taken for noise, even at the very start of a drive. So a single
# event counts for no more than these, and a sensor starts with some seconds of good conduct.
_MOST_MISMATCH, _MOST_JERK = 1.3, 1.0
_MISMATCH_PRIOR_TIME, _JERK_PRIOR_TIME = 5.0, 10.0
_SUDDEN_MISMATCH = 2.0
# A step of this size is another car or another corner of the same one, and says nothing of noise.
_STEP, _STEP_PER_SECOND = 1.2, 8.0
# A sensor that drops out every few seconds must still be judged, so the checks run on through a
# short dropout, if the lead comes back near enough to be the same car.
_LONGEST_DROPOUT, _DRIFT_PER_SECOND = 1.05, 4.0
_JERK_STEP = 0.15
# A reading this many seconds from contact, at this closing speed, reports a crash. A logger that
# averages with zeros reports one at every dropout, and it looks just like a real approach.
_CRASH_TIME, _CRASH_SPEED, _CRASH_MEMORY = 0.35, 3.0, 300.0
# Steps within about 5 s and about a minute: from where they cost trust, to where it is gone.
_STEP_MEMORIES, _FEW_STEPS, _MANY_STEPS = (5.0, 60.0), (2.5, 10.0), (4.5, 22.0)

MONITOR = np.dtype(
    [
        ("mismatch", float, (2,)),  # The gap's rate minus the relative speed, smoothed twice.
        ("speeds", float, (4,)),  # The lead's speed from the gap alone, smoothed four times.
        *((name, float) for name in ("mismatch_power", "mismatch_time", "jerk_power", "jerk_time")),
        *((name, float) for name in ("time", "gap", "position", "speed", "unbroken", "steps")),
        ("recent_steps", float, (2,)),
        *((name, float) for name in ("before_step", "step_time", "strayed")),
        *((name, float) for name in ("variance", "samples", "residual")),
        *((name, float) for name in ("heard", "period", "last_reading", "denied_since")),
        *((name, float) for name in ("reported", "reported_then", "changes")),
        *((name, float) for name in ("same_since", "same_ego_speed", "frozen", "sudden")),
        ("crash_time", float),
        ("echo", ECHO),  # Of the second lead alone.
    ]
)


def prepare(monitors: Record) -> None:
    monitors["period"], monitors["variance"], monitors["samples"] = 0.1, 0.5**2, 5
    monitors["crash_time"] = -inf


@formula
def restart(monitor: Record) -> None:
    """Time was interrupted. What is known of the sensor stays."""
    monitor.time = monitor.heard = -inf
    monitor.denied_since = inf
    monitor.gap = nan


@formula
def hear(monitor: Record, time: float, gap: float) -> None:
    """Note any reading, an empty road included."""
    if time - monitor.heard <= COAST_TIME:
        monitor.period += 0.2 * (min(time - monitor.heard, 1.2) - monitor.period)
    for i in range(2):
        monitor.recent_steps[i] /= 1.0 + max(time - monitor.heard, 0.0) / _STEP_MEMORIES[i]
    monitor.heard, monitor.last_reading = time, gap
    monitor.denied_since = min(monitor.denied_since, time) if gap == inf else inf


@formula
def is_recent(monitor: Record, age: float) -> bool:
    """Whether a reading of this age can be the sensor's latest, or the one before."""
    return bool(age <= max(0.25, 1.5 * monitor.period + 0.05))


@formula
def agreement(monitor: Record) -> float:
    mismatch, jerk = sqrt(max(monitor.mismatch_power, 0.0)), sqrt(max(monitor.jerk_power, 0.0))
    return min(
        ramp(mismatch, _GOOD_MISMATCH, _BAD_MISMATCH),
        ramp(jerk, _GOOD_JERK, _BAD_JERK),
        ramp(monitor.recent_steps[0], _FEW_STEPS[0], _MANY_STEPS[0]),
        ramp(monitor.recent_steps[1], _FEW_STEPS[1], _MANY_STEPS[1]),
    )


@formula
def trust(monitor: Record) -> float:
    noise = sqrt(monitor.variance) if isnan(monitor.speed) else 0.0
    return min(agreement(monitor), ramp(noise, _GOOD_NOISE, _BAD_NOISE))


@formula
def note_crash(monitor: Record, time: float, gap: float, closing: float) -> None:
    if closing > _CRASH_SPEED and gap < _CRASH_TIME * closing:
        monitor.crash_time = time


@formula
def has_reported_crash(monitor: Record, time: float) -> bool:
    """Whether the sensor has lately reported a crash, although the car is still driving."""
    return bool(0.0 <= time - monitor.crash_time < _CRASH_MEMORY)


@formula
def _is_frozen(monitor: Record, time: float, gap: float, rel_speed: float, speed: float) -> bool:
    """Whether the readings have stayed exactly the same for longer than the motion allows."""
    if gap != monitor.gap or monitor.reported != monitor.reported_then:
        monitor.changes += 0.02 * (1.0 - monitor.changes)
        monitor.same_since, monitor.same_ego_speed, monitor.frozen = time, speed, 0.0
        return False
    if not monitor.frozen:  # A coarse sensor repeats itself as a matter of course.
        monitor.changes *= 0.98
    lasted, change = time - monitor.same_since, abs(speed - monitor.same_ego_speed)
    if isnan(rel_speed):
        stuck = lasted > 8.0 and change > 2.0
    else:
        lively = monitor.changes > 0.5 and lasted > 1.5 and speed > 2.0
        stuck = (lasted > 0.6 and abs(rel_speed) * lasted > 1.5) or (lasted > 8.0 and change > 2.0)
        stuck = stuck or (lively and (change > 0.3 or abs(rel_speed) * lasted > 0.3))
    monitor.frozen = max(monitor.frozen, 1.0 * stuck)
    return bool(monitor.frozen)


@formula
def check(
    monitor: Record,
    time: float,
    gap: float,
    odometer: float,
    ego_speed: float,
    lead_speed: float,
    resolution: float,
) -> bool:
    """Weigh a reading, and say whether it is plausible. `lead_speed` is NaN if none was reported.

    `resolution` is the size of the gap's steps, if it comes in such. Like white noise they are no
    fault, since the lead's filter removes them.
    """
    frozen = _is_frozen(monitor, time, gap, lead_speed - ego_speed, ego_speed)
    dt, moved = time - monitor.time, odometer + gap - monitor.position
    speed_before = monitor.speed
    monitor.time, monitor.gap, monitor.position = time, gap, odometer + gap
    monitor.speed, monitor.reported_then = lead_speed, monitor.reported
    if dt <= 0.0 and not frozen:
        return not monitor.sudden
    reported = 0.5 * (lead_speed + speed_before)
    if isnan(reported):
        expected = monitor.speeds[1] if monitor.unbroken > 1.0 else ego_speed
    else:
        expected = reported
    slack = 40.0 * dt if isnan(reported) and monitor.unbroken <= 1.0 else 0.0
    residual, variance = moved - expected * dt, max(monitor.variance, min(resolution, 1.0) ** 2 / 4)
    least_step = _STEP + 4 * sqrt(variance)
    bridged = dt <= _LONGEST_DROPOUT and abs(residual) < least_step + _DRIFT_PER_SECOND * dt
    if frozen or not (bridged or dt <= max(0.35, 1.5 * monitor.period)):
        monitor.unbroken = monitor.steps = monitor.sudden = monitor.strayed = 0.0
        monitor.mismatch[0] = monitor.mismatch[1] = 0.0
        return not frozen
    allowed = least_step + _STEP_PER_SECOND * dt
    if abs(residual) > allowed + slack:
        return _take_step(monitor, dt, moved, expected, allowed)
    if monitor.unbroken > 0.0:
        monitor.samples = min(monitor.samples + 1, 100.0)
        white = min((residual - monitor.residual) ** 2 / 6, 9 * monitor.variance + 0.01)
        monitor.variance += (white - monitor.variance) / monitor.samples
    monitor.steps, monitor.residual = 0.0, residual
    parts = ceil(dt / max(_JERK_STEP, 1.5 * monitor.period))
    for _ in range(parts):  # Uneven steps would turn steady braking into jerk.
        _weigh_jerk(monitor, dt / parts, moved / dt, variance)
    if isnan(reported):
        monitor.sudden = 0.0
        monitor.mismatch_power /= 1.0 + dt / _EVIDENCE_TIME
    else:
        _weigh_mismatch(monitor, dt, residual / dt, abs(reported - ego_speed), variance)
    return not monitor.sudden


@formula
def _take_step(monitor: Record, dt: float, moved: float, speed: float, allowed: float) -> bool:
    """One step is a cut-in, and one out and back is a ghost. No car makes three in a row."""
    monitor.unbroken = monitor.strayed = monitor.mismatch[0] = monitor.mismatch[1] = 0.0
    monitor.steps += 1
    if monitor.steps == 1:
        monitor.before_step, monitor.step_time = monitor.position - moved, monitor.time - dt
    on_track = monitor.before_step + speed * (monitor.time - monitor.step_time)
    came_back = monitor.steps == 2 and abs(monitor.position - on_track) < allowed
    for i in range(2):
        steps = monitor.recent_steps[i] + (-1.0 if came_back else 1.0)
        monitor.recent_steps[i] = min(max(steps, 0.0), 1.5 * _MANY_STEPS[i])
    monitor.steps *= not came_back
    monitor.sudden = monitor.steps > 2
    return not monitor.sudden


@formula
def _weigh_mismatch(
    monitor: Record, dt: float, mismatch: float, closing: float, variance: float
) -> None:
    share = 1.0 - exp(-dt / _SMOOTHING)
    monitor.mismatch[0] += share * (mismatch - monitor.mismatch[0])
    monitor.mismatch[1] += share * (monitor.mismatch[0] - monitor.mismatch[1])
    white = variance * dt / (4 * _SMOOTHING**3)
    # Radars lag, so the mismatch of a sound one grows with the closing speed.
    lag = 0.05 * closing
    # The noise of each reading cancels in the next one's rate, but that of the first does not.
    age = monitor.unbroken / _SMOOTHING
    first_reading = 1.5 * sqrt(variance) / _SMOOTHING * age * exp(-age)
    size = max(abs(monitor.mismatch[1]) - lag - first_reading, 0.0)
    usual = min(2.0 * sqrt(max(monitor.mismatch_power, 0.0)), 0.2 * closing)
    # Smoothing is too slow for a new lead, so that is judged by how far its gap has strayed.
    monitor.strayed = monitor.strayed + mismatch * dt if monitor.unbroken <= 1.0 else 0.0
    leeway = 0.3 + 5.0 * sqrt(variance) + (_SUDDEN_MISMATCH + 0.2 * closing) * monitor.unbroken
    sudden = size > _SUDDEN_MISMATCH + usual + 2.0 * sqrt(white)
    monitor.sudden = sudden or abs(monitor.strayed) > leeway
    monitor.mismatch_time = min(monitor.mismatch_time + dt, _EVIDENCE_TIME)
    power = min(size**2 - white, _MOST_MISMATCH**2)
    span = min(monitor.mismatch_time + _MISMATCH_PRIOR_TIME, _EVIDENCE_TIME)
    monitor.mismatch_power += (power - monitor.mismatch_power) * min(dt / span, 1.0)


@formula
def _weigh_jerk(monitor: Record, dt: float, speed: float, variance: float) -> None:
    speeds, share = monitor.speeds, 1.0 - exp(-dt / _SMOOTHING)
    monitor.unbroken += dt
    for stage in range(4):
        if monitor.unbroken <= 1.0:  # Start from the mean speed, so that there is no transient.
            speeds[stage] += (speed - speeds[stage]) * dt / monitor.unbroken
        else:
            speeds[stage] += share * ((speeds[stage - 1] if stage else speed) - speeds[stage])
    if monitor.unbroken > 2.0:
        jerk = (speeds[1] - 2 * speeds[2] + speeds[3]) / _SMOOTHING**2
        power = min(jerk**2 - variance * dt / (32 * _SMOOTHING**7), _MOST_JERK**2)
        monitor.jerk_time = min(monitor.jerk_time + dt, _EVIDENCE_TIME)
        share = min(dt / min(monitor.jerk_time + _JERK_PRIOR_TIME, _EVIDENCE_TIME), 1.0)
        if power < monitor.jerk_power > _GOOD_JERK**2:  # Noise has calm spells too.
            share /= 2
        monitor.jerk_power += (power - monitor.jerk_power) * share
