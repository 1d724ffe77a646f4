"""The lead's place, speed and acceleration along the road.

The filter follows one lead, coasts through dropouts, and starts afresh when another takes its
place. It also adds up for how long this lead has really been measured, which confirms it.
"""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from speedcast.compiled import Record, formula
from speedcast.tracking import kalman
from speedcast.tracking.leads import quantised_gap
from speedcast.tracking.noise import NOISE, first_guess, interrupt, variance_of
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

# On the I-24 drives 99 % of radar dropouts end within this time.
COAST_TIME = 2.0

_POSITION, _SPEED, _ACCEL = range(3)
_FADE_TIME = 4.0
_JERK, _EMERGENCY_JERK = 0.3, 3.0
# Gap and speeds never agree exactly: wheel speeds are a few percent off, and radar lags.
_POSITION_DRIFT = 0.1
# Another car is at least half a car's length away from the last, or clearly faster or slower.
_GAP_JUMP = 2.5
_SPEED_JUMP = 2.0
_FASTEST_CLOSING = 40.0
# A logger that resamples smears a cut-in over a few samples, which would read as 30 m/s.
_SETTLING_TIME = 0.15
_FLICKER = 0.35
_MOST_MEASURED_TIME = 6.0
# A lead that shows in a third of the scans still gains confirmation, and one in a tenth loses it.
_DENIAL_WEIGHT = 0.4
# Nothing ahead of a car in its lane comes toward it this fast, or flees this fast.
_SLOWEST, _FASTEST = -3.0, 90.0

FILTER = np.dtype(
    [
        ("moments", float, (4, 3)),
        ("gap_noise", NOISE),
        ("speed_noise", NOISE),
        ("steps", quantised_gap.STEPS),
        ("outliers", float, (2,)),  # How many positions, and speeds, in a row did not fit.
        *((name, float) for name in ("time", "seen", "born", "reported_at", "reported", "trend")),
        *((name, float) for name in ("measured_time", "suspect", "slowing_hard")),
    ]
)


def prepare(leads: Record) -> None:
    leads["gap_noise"], leads["speed_noise"] = first_guess(0.3, 0.03), first_guess(0.1, 0.01)
    leads["steps"] = quantised_gap.UNKNOWN


@formula
def drop(lead: Record) -> None:
    lead.time = lead.seen = lead.born = lead.reported_at = -inf


@formula
def _move_to(lead: Record, time: float) -> None:
    if time > lead.time:
        dt, lead.time = time - lead.time, time
        # A gap that keeps falling short of the estimate is a lead that brakes hard: listen.
        jerk = _JERK + min(10.0 * max(-lead.trend - 0.3, 0.0), 2.0)
        jerk += _EMERGENCY_JERK * lead.slowing_hard
        kalman.predict(lead.moments, dt, _SPEED, _FADE_TIME, jerk, _POSITION_DRIFT)


@formula
def _start(lead: Record, time: float, position: float, ego_speed: float) -> None:
    known = abs(time - lead.reported_at) < 0.15
    mean = (position, lead.reported if known else ego_speed, 0.0)
    kalman.reset(lead.moments, mean, (0.3, 0.3 if known else 2.5, 0.5))
    lead.seen = lead.born = lead.time = time
    lead.outliers[_POSITION] = lead.outliers[_SPEED] = lead.trend = 0.0
    lead.measured_time = lead.suspect = lead.slowing_hard = 0.0
    interrupt(lead.gap_noise)
    interrupt(lead.speed_noise)


@formula
def _fits(lead: Record, index: int, value: float, jump: float) -> bool:
    surprise = abs(value - lead.moments[0, index])
    fits: bool = surprise < jump + 3 * sqrt(abs(lead.moments[index + 1, index]))
    lead.outliers[index] = 0.0 if fits else lead.outliers[index] + 1
    return fits


@formula
def _follow_trend(lead: Record, time: float, miss: float) -> None:
    """Average the gap's misses, for a radar that gives no speed to show braking by."""
    if abs(miss) < _GAP_JUMP and time - lead.born > 0.5 and time - lead.reported_at > 1.0:
        lead.trend += (miss - lead.trend) * min((time - lead.seen) / 0.3, 1.0)
    else:
        lead.trend *= 0.7


@formula
def measure_speed(lead: Record, time: float, lead_speed: float) -> None:
    lead.reported_at, lead.reported = time, lead_speed
    if time - lead.seen > COAST_TIME:
        return
    _move_to(lead, time)
    if _fits(lead, _SPEED, lead_speed, _SPEED_JUMP):
        variance = variance_of(lead.speed_noise, time, lead_speed)
        # Through a noisy radar the filter would lag an emergency stop until it lost the lead.
        lead.slowing_hard = lead.moments[0, _SPEED] - lead_speed > 0.5 + 2.5 * sqrt(variance)
        kalman.correct(lead.moments, _SPEED, _SPEED, lead_speed, variance)
    elif lead.outliers[_SPEED] > 1:
        _start(lead, time, lead.moments[0, _POSITION], lead_speed)


@formula
def measure_gap(
    lead: Record, time: float, gap: float, odometer: float, ego_speed: float, period: float
) -> None:
    """`period` is the usual time between the sensor's readings."""
    unseen = time - lead.seen
    # A reading after a dropout vouches for itself, not for the time spent coasting.
    vouched = max(unseen, 0.0) if unseen <= max(_FLICKER, 1.5 * period) else period
    if time - lead.born < _SETTLING_TIME and time - lead.reported_at > 1.0:
        lead.moments[0, _POSITION] = odometer + gap
        lead.seen = lead.time = max(time, lead.time)
        lead.measured_time += vouched
        quantised_gap.read(lead.steps, gap, 0.0, 0.0)
        return
    if unseen <= COAST_TIME:
        _move_to(lead, time)
        _follow_trend(lead, time, odometer + gap - lead.moments[0, _POSITION])
        # A new lead's speed may still be unknown: it could be standing.
        slack = _FASTEST_CLOSING * min(unseen, 0.25) if lead.seen - lead.born < 0.5 else 0.0
        if _fits(lead, _POSITION, odometer + gap, _GAP_JUMP + slack):
            variance = variance_of(lead.gap_noise, time, gap)
            gap, variance = quantised_gap.read(lead.steps, gap, unseen, variance)
            kalman.correct(lead.moments, _POSITION, _POSITION, odometer + gap, variance)
            lead.seen = max(time, lead.seen)
            lead.measured_time = min(lead.measured_time + vouched, _MOST_MEASURED_TIME)
            return
        if lead.outliers[_POSITION] < 2:  # One odd reading is a ghost; two are another car.
            return
    quantised_gap.read(lead.steps, gap, 0.0, 0.0)
    _start(lead, time, odometer + gap, ego_speed)


@formula
def deny(lead: Record, period: float) -> None:
    """A working sensor saw nothing."""
    lead.measured_time = max(lead.measured_time - _DENIAL_WEIGHT * period, 0.0)


@formula
def expects(lead: Record, time: float, position: float) -> bool:
    """Whether the tracked lead is about here."""
    expected = lead.moments[0, _POSITION] + lead.moments[0, _SPEED] * (time - lead.time)
    return bool(time - lead.seen <= COAST_TIME and abs(position - expected) < _GAP_JUMP)


@formula
def is_possible(lead: Record) -> bool:
    doubt = 2 * sqrt(abs(lead.moments[_SPEED + 1, _SPEED]))
    return bool(_SLOWEST - doubt < lead.moments[0, _SPEED] < _FASTEST + doubt)


@formula
def estimate(lead: Record, time: float, odometer: float) -> tuple[float, float, float]:
    """The gap, speed and acceleration of a lead that was seen within COAST_TIME."""
    _move_to(lead, time)
    position, speed, accel = lead.moments[0, 0], lead.moments[0, 1], lead.moments[0, 2]
    if speed <= 0.0:
        speed, accel = 0.0, max(accel, 0.0)
    return max(position - odometer, 0.0), speed, min(max(accel, -MAX_DECEL), MAX_ACCEL)
