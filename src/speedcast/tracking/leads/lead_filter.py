"""The lead's place, speed and acceleration along the road.

A smooth filter takes every reading, and serves the forecast. Beside it runs a bank of quick filters
that see the gap alone, each for a sensor that wanders by another amount, and their innovations show
which of them is right. That one follows hard braking, knows how far it can be off, and is an
independent check on the reported speed.
"""

from __future__ import annotations

from math import exp, inf, log, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.samples import Array
from speedcast.tracking import kalman
from speedcast.tracking.leads import existence, quantised_gap
from speedcast.tracking.leads.existence import COAST_TIME, FASTEST_CLOSING, GAP_GATE, SPEED_GATE
from speedcast.tracking.noise import NOISE, first_guess, interrupt, variance_of
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

POSITION, SPEED, ACCEL = range(3)
_FADE_TIME = 4.0  # s. A lead holds its acceleration for about this long.
# m/s² per √s: of ordinary driving, of a driver who may brake at any moment, and of a hard stop.
_JERK, _QUICK_JERK, _EMERGENCY_JERK = 0.3, 1.0, 3.0
_HARD_STOP = 0.5  # m/s. A reported speed this far under the estimate, beyond its noise, is one.
# m per √s. Gap and speeds never agree exactly: wheel speeds are a few percent off, and radar lags.
_DRIFT = 0.1
_BANK_DRIFTS = np.array([_DRIFT, 0.35, 1.0, 2.5])  # From a radar to a poor camera.
_EVIDENCE_TIME = 20.0  # s over which the bank's filters are compared.
_RULED_OUT = 2.0  # In log likelihood. The bank takes the poorest sensor that is not this unlikely.
_CHANGE = 35.0  # In log likelihood. A sensor can change, so no filter falls further behind.
# A squared normalised innovation beyond this is a jump, and no motion. Sound readings pass it once
# in 16,000.
_MOST_SURPRISE = 16.0
_LEAP = 1.6  # m from one reading to the next, beyond its noise. No filter of the bank excuses that.
_ROUNDING = 0.3  # m rms. A gap in whole metres shows no noise until it first changes.
_GENTLE = 4.0  # m/s². Ordinary driving stays under it.
_FLICKER = 0.35  # s. A longer time between readings is a dropout.
SETTLING_TIME = 0.15
"""s. A logger that resamples smears a cut-in over a few samples, which would read as 30 m/s."""
SPEED_HOLD = 1.0
"""s. A sensor that has reported no speed for this long has none."""

FILTER = np.dtype(
    [
        ("smooth", float, (4, 3)),
        ("bank", float, (len(_BANK_DRIFTS), 4, 3)),
        ("evidence", float, (len(_BANK_DRIFTS),)),
        ("gap_noise", NOISE),
        ("speed_noise", NOISE),
        ("steps", quantised_gap.STEPS),
        *floats("time", "seen", "born", "reported_at", "reported", "score"),
        *floats("steady", "calm"),  # Seconds with no jump in the gap, and with no hard braking too.
        *integers("gap_outliers", "speed_outliers", "surprises", "best", "rejected", "stopping"),
    ]
)


def prepare(lead: Record) -> None:
    lead["gap_noise"], lead["speed_noise"] = first_guess(0.3, 0.03), first_guess(0.1, 0.01)
    lead["steps"] = quantised_gap.UNKNOWN


@formula
def drop(lead: Record) -> None:
    lead.time = lead.seen = lead.born = lead.reported_at = -inf


@formula
def spread(moments: Array, index: int) -> float:
    return sqrt(abs(moments[index + 1, index]))


@formula
def _move_to(lead: Record, time: float) -> None:
    if time > lead.time:
        dt, lead.time = time - lead.time, time
        jerk = _JERK + _EMERGENCY_JERK * lead.stopping
        kalman.predict(lead.smooth[:], dt, SPEED, _FADE_TIME, jerk, _DRIFT)
        for k in range(len(_BANK_DRIFTS)):
            kalman.predict(lead.bank[k], dt, SPEED, inf, _QUICK_JERK, _BANK_DRIFTS[k])


@formula
def _start_bank(lead: Record, position: float) -> None:
    noise = sqrt(lead.gap_noise.variance + lead.gap_noise.floor + lead.steps.step**2 / 12)
    mean = (position, lead.smooth[0, SPEED], lead.smooth[0, ACCEL])
    lead.surprises, lead.steady = 0, 0.0
    for k in range(len(_BANK_DRIFTS)):
        kalman.reset(lead.bank[k], mean, (noise, FASTEST_CLOSING / 3, 1.0))


@formula
def _start(lead: Record, time: float, position: float, ego_speed: float) -> None:
    known = time - lead.reported_at < SETTLING_TIME
    mean = (position, lead.reported if known else ego_speed, 0.0)
    kalman.reset(lead.smooth[:], mean, (0.3, 0.3 if known else 2.5, 0.5))
    _start_bank(lead, position)
    lead.seen = lead.born = lead.time = time
    lead.score, lead.rejected, lead.stopping = 0.0, 0, 0
    lead.gap_outliers = lead.speed_outliers = 0
    interrupt(lead.gap_noise)
    interrupt(lead.speed_noise)


@formula
def measure_speed(lead: Record, time: float, lead_speed: float) -> None:
    lead.reported_at, lead.reported = time, lead_speed
    if time - lead.seen > COAST_TIME:
        return
    _move_to(lead, time)
    smooth, lag = lead.smooth[:], lead.time - time
    kalman.integrate(smooth, ACCEL, SPEED, -lag)  # Back to its own stamp, if the gap is sooner.
    innovation = lead_speed - smooth[0, SPEED]
    if abs(innovation) < SPEED_GATE + 3 * spread(smooth, SPEED):
        variance = variance_of(lead.speed_noise, time, lead_speed)
        # Through a noisy radar the filter would lag an emergency stop until it lost the lead.
        lead.stopping, lead.speed_outliers = -innovation > _HARD_STOP + 2.5 * sqrt(variance), 0
        kalman.correct(smooth, SPEED, SPEED, lead_speed, variance + _JERK**2 * lag**3)
    else:
        lead.speed_outliers += 1
    kalman.integrate(smooth, ACCEL, SPEED, lag)
    if lead.speed_outliers > 1:  # One odd reading is a ghost; two are another car.
        seen, outliers = lead.seen, lead.gap_outliers  # A speed is no news of the gap.
        _start(lead, lead.time, lead.bank[lead.best, 0, POSITION], lead_speed)
        lead.smooth[0, SPEED], lead.seen, lead.gap_outliers = lead_speed, seen, outliers


@formula
def _fits(lead: Record, position: float, unbroken: bool) -> bool:
    """After a dropout the quick filter would let any other car pass for the lead."""
    smooth, quick = lead.smooth[:], lead.bank[lead.best]
    return bool(
        abs(position - smooth[0, POSITION]) < GAP_GATE + 3 * spread(smooth, POSITION)
        or abs(position - quick[0, POSITION]) < GAP_GATE + 3 * spread(quick, POSITION) * unbroken
    )


@formula
def _correct_bank(lead: Record, position: float, variance: float, dt: float) -> None:
    kept, evidence, most, fits = exp(-dt / _EVIDENCE_TIME), lead.evidence, -inf, False
    for k in range(len(_BANK_DRIFTS)):
        expected = lead.bank[k, 1 + POSITION, POSITION] + variance
        square = (position - lead.bank[k, 0, POSITION]) ** 2
        surprise = min(square / expected, _MOST_SURPRISE)
        evidence[k] = kept * evidence[k] - 0.5 * (surprise + log(expected))
        most = max(most, evidence[k])
        # A coarse gap can hide the start of a hard stop, which a poorer filter then still follows.
        fits = fits or (k <= lead.best + 1 and square < _MOST_SURPRISE * (expected + _ROUNDING**2))
    if lead.steady >= _FLICKER >= dt:
        leap = _LEAP + 3 * sqrt(lead.gap_noise.variance)
        fits = fits and abs(position - lead.bank[lead.best, 0, POSITION]) < leap
    lead.surprises = 0 if fits else lead.surprises + 1
    if lead.surprises > 1 and lead.time - lead.reported_at <= SPEED_HOLD:
        _start_bank(lead, position)  # By its speed it is the same car, but another corner of it.
    lead.steady += dt * fits
    gentle = abs(lead.bank[lead.best, 0, ACCEL]) < _GENTLE
    lead.calm = min(lead.calm + dt, lead.steady) * gentle
    for k in range(len(_BANK_DRIFTS) * fits):
        kalman.correct(lead.bank[k], POSITION, POSITION, position, variance)
    for k in range(len(_BANK_DRIFTS)):
        evidence[k] = max(evidence[k], most - _CHANGE)
        if evidence[k] >= most - _RULED_OUT:
            lead.best = k


@formula
def measure_gap(
    lead: Record, time: float, gap: float, odometer: float, ego_speed: float, period: float
) -> float:
    """Returns the metres by which this moved the smooth filter, or inf if it did not fit.

    `period` is the usual time between the sensor's readings.
    """
    unseen = max(time - lead.seen, 0.0)
    # A reading after a dropout speaks for itself, not for the time spent coasting.
    measured = unseen if unseen <= max(_FLICKER, 1.5 * period) else period
    if time - lead.born < SETTLING_TIME and time - lead.reported_at > SPEED_HOLD:
        lead.smooth[0, POSITION] = odometer + gap
        for k in range(len(_BANK_DRIFTS)):
            lead.bank[k, 0, POSITION] = odometer + gap
        lead.seen = lead.time = max(time, lead.time)
        lead.score += measured
        quantised_gap.read(lead.steps, gap, 0.0, 0.0)
        return 0.0
    if unseen <= COAST_TIME:
        _move_to(lead, time)
        lag = lead.time - time  # If its speed comes sooner, the lead has moved on since.
        ahead = odometer + lag * (lead.smooth[0, SPEED] - 0.5 * lag * lead.smooth[0, ACCEL])
        if _fits(lead, ahead + gap, measured == unseen):
            variance = variance_of(lead.gap_noise, time, gap)
            gap, variance = quantised_gap.read(lead.steps, gap, unseen, variance)
            _correct_bank(lead, ahead + gap, variance, measured)
            if not lead.surprises or time - lead.reported_at <= SPEED_HOLD:
                before = lead.smooth[0, POSITION]
                kalman.correct(lead.smooth[:], POSITION, POSITION, ahead + gap, variance)
                lead.seen, lead.gap_outliers = max(time, lead.seen), 0
                lead.score = existence.after_hit(lead.score, measured)
                return float(lead.smooth[0, POSITION] - before)
        lead.gap_outliers += 1
        if lead.gap_outliers < 2:  # One odd reading is a ghost; two are another car.
            return 0.0
    quantised_gap.read(lead.steps, gap, 0.0, 0.0)
    _start(lead, time, odometer + gap, ego_speed)
    return inf if unseen <= COAST_TIME else 0.0


@formula
def gap_noise(lead: Record, period: float) -> tuple[float, float]:
    """The variances of the gap's white noise, in m², and of its wander, in m² per second.

    Wander that does not show from one reading to the next is no noise, but a drift.
    """
    white = lead.gap_noise.variance + lead.steps.step**2 / 12
    return white, min(_BANK_DRIFTS[lead.best] ** 2, 3 * white / period)


@formula
def extrapolate(moments: Array, dt: float) -> tuple[float, float, float]:
    """The position, speed and acceleration `dt` later. A car that has stopped stays put."""
    speed, accel = max(moments[0, SPEED], 0.0), moments[0, ACCEL]
    accel = min(max(accel, -MAX_DECEL), MAX_ACCEL)
    dt = max(dt, 0.0)
    if speed + accel * dt <= 0.0 and accel < 0.0:
        return moments[0, POSITION] - 0.5 * speed * speed / accel, 0.0, 0.0
    return moments[0, POSITION] + (speed + 0.5 * accel * dt) * dt, speed + accel * dt, accel


@formula
def expects(lead: Record, time: float, position: float) -> bool:
    """Whether the tracked lead is about here."""
    expected = lead.smooth[0, POSITION] + lead.smooth[0, SPEED] * (time - lead.time)
    return bool(time - lead.seen <= COAST_TIME and abs(position - expected) < GAP_GATE)
