"""The lead's place, speed and acceleration along the road.

A smooth Kalman filter takes every reading, and serves the forecast. Beside it runs a bank of quick
filters that see the gap alone, each for a sensor that wanders by another amount, and the likelihood
of their innovations shows which of them is right. That one follows hard braking, knows how far it
can be off, and is an independent check on the reported speed. One more quick filter sees the
reported speed alone, and is the first to show that the lead has begun to brake.
"""

from __future__ import annotations

from math import exp, inf, log, sqrt

import numpy as np

from speedcast.compiled import Record, floats, formula, integers
from speedcast.samples import Array
from speedcast.tracking import kalman
from speedcast.tracking.kalman import MEAN, spread, state_variance
from speedcast.tracking.kinematics import move
from speedcast.tracking.leads import existence, quantised_gap
from speedcast.tracking.leads.existence import COAST_TIME, FASTEST_CLOSING, GAP_GATE, SPEED_GATE
from speedcast.tracking.noise import NOISE, interrupt, prepare_noise, update_noise
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

POSITION, SPEED, ACCEL = range(3)

SETTLING_TIME = 0.15
"""s. A logger that resamples smears a cut-in over a few samples, which would read as 30 m/s."""
_SPEED_HOLD = 1.0  # s. A gap that comes longer than this after the last speed has none.
_DRIVING_SPEED = 2.5  # m/s. What stands seems slower, even with a speedometer that is off.
_NEW_CAR_OUTLIERS = 2  # In a row. One odd reading is a ghost.
_DROPOUT_TIME = 0.35  # s. A longer time between readings is a dropout,
_DROPOUT_PERIODS = 1.5  # if it is also longer than so many of the sensor's periods.

# The standard deviations that a new lead starts with.
_POSITION_SPREAD = 0.3  # m
_REPORTED_SPEED_SPREAD = 0.3  # m/s
_GUESSED_SPEED_SPREAD = 2.5  # m/s, about the ego's speed.
_ACCEL_SPREAD = 0.5  # m/s²
_BANK_SPEED_SPREAD = FASTEST_CLOSING / 3  # m/s. The bank must find the speed for itself.
_BANK_ACCEL_SPREAD = 1.0  # m/s²

# The process noise.
_FADE_TIME = 4.0  # s. A lead holds its acceleration for about this long.
_JERK = 0.3  # m/s² per √s, of ordinary driving.
_QUICK_JERK = 1.0  # m/s² per √s, of a driver who may brake at any moment.
_EMERGENCY_JERK = 3.0  # m/s² per √s, added during a hard stop.
_HARD_STOP = 0.5  # m/s. A reported speed this far under the estimate is one,
_HARD_STOP_SPREADS = 2.5  # beyond so many standard deviations of its noise.
# m per √s. Gap and speeds never agree exactly: wheel speeds are a few percent off, and radar lags.
_DRIFT = 0.1

# The bank.
_BANK_DRIFTS = np.array([_DRIFT, 0.35, 1.0, 2.5])  # m per √s, from a radar to a poor camera.
_BANK_SIZE = len(_BANK_DRIFTS)
_LIKELIHOOD_TIME = 20.0  # s over which the filters are compared.
_RULED_OUT = 2.0  # A filter whose log likelihood is this far behind the best is not selected.
_MAX_DEFICIT = 35.0  # In log likelihood. A sensor can change, so no filter falls further behind.
# A normalised innovation squared (NIS) beyond this is a jump, and no motion. Sound readings pass it
# once in 16,000.
_NIS_GATE = 16.0
_MAX_JUMP = 1.6  # m from one reading to the next, beyond its noise. No filter excuses more.
_HIDDEN_NOISE = 0.3  # m rms. A gap in whole metres shows no noise until it first changes.
_GENTLE_ACCEL = 4.0  # m/s². Ordinary driving stays under it.

FILTER = np.dtype(
    [
        ("smooth", float, kalman.SHAPE),
        ("by_speed", float, kalman.SHAPE),
        ("bank", float, (_BANK_SIZE, *kalman.SHAPE)),
        ("log_likelihood", float, (_BANK_SIZE,)),
        ("gap_noise", NOISE),
        ("speed_noise", NOISE),
        ("steps", quantised_gap.STEPS),
        *floats("time"),  # That of the filters' states.
        *floats("born_at", "seen_at"),  # The times of this lead's first gap and of its last.
        *floats("reported_speed", "reported_at"),  # The sensor's last word on the lead's speed.
        *floats("score"),  # Of its existence.
        *floats("steady_time"),  # Seconds with no jump in the gap.
        *floats("calm_time"),  # Seconds with no hard braking either.
        *integers("gap_outliers", "speed_outliers", "bank_outliers"),  # Readings in a row.
        *integers("selected"),  # The filter of the bank that is believed.
        *integers("was_discredited"),  # 1 once the readings have described what no car does.
        *integers("has_moved"),  # 1 once it has been seen to drive.
        *integers("stopping"),  # 1 during a hard stop.
    ]
)


def prepare(track: Record) -> None:
    prepare_noise(track["gap_noise"], spread=0.3, floor=0.03)
    prepare_noise(track["speed_noise"], spread=0.1, floor=0.01)
    quantised_gap.prepare(track["steps"])


@formula
def drop(track: Record) -> None:
    track.time = track.seen_at = track.born_at = track.reported_at = -inf


@formula
def has_speed(track: Record, time: float) -> bool:
    """Whether a gap that is stamped `time` comes with a reported speed."""
    return bool(time - track.reported_at <= _SPEED_HOLD)


@formula
def _predict(track: Record, time: float) -> None:
    if time > track.time:
        dt = time - track.time
        track.time = time
        jerk = _JERK + _EMERGENCY_JERK if track.stopping else _JERK
        kalman.predict(track.smooth[:], dt, SPEED, _FADE_TIME, jerk, _DRIFT)
        kalman.predict(track.by_speed[:], dt, SPEED, inf, _QUICK_JERK, _DRIFT)
        for k in range(_BANK_SIZE):
            kalman.predict(track.bank[k], dt, SPEED, inf, _QUICK_JERK, _BANK_DRIFTS[k])


@formula
def _start_bank(track: Record, position: float) -> None:
    noise = sqrt(track.gap_noise.variance + track.gap_noise.floor + track.steps.step**2 / 12)
    mean = (position, track.smooth[MEAN, SPEED], track.smooth[MEAN, ACCEL])
    track.bank_outliers = 0
    track.steady_time = 0.0
    for k in range(_BANK_SIZE):
        kalman.reset(track.bank[k], mean, (noise, _BANK_SPEED_SPREAD, _BANK_ACCEL_SPREAD))


@formula
def _start(track: Record, time: float, position: float, ego_speed: float) -> None:
    """Begin to follow another car. Unless its speed is reported, it drives about as we do."""
    if time - track.reported_at < SETTLING_TIME:
        speed, speed_spread = track.reported_speed, _REPORTED_SPEED_SPREAD
    else:
        speed, speed_spread = ego_speed, _GUESSED_SPEED_SPREAD
    spreads = (_POSITION_SPREAD, speed_spread, _ACCEL_SPREAD)
    kalman.reset(track.smooth[:], (position, speed, 0.0), spreads)
    kalman.reset(track.by_speed[:], (position, speed, 0.0), spreads)
    _start_bank(track, position)
    track.seen_at = track.born_at = track.time = time
    track.score = 0.0
    track.was_discredited = track.has_moved = track.stopping = False
    track.gap_outliers = track.speed_outliers = 0
    interrupt(track.gap_noise)
    interrupt(track.speed_noise)


@formula
def measure_speed(track: Record, time: float, lead_speed: float) -> None:
    track.reported_at, track.reported_speed = time, lead_speed
    if time - track.seen_at > COAST_TIME:
        return
    _predict(track, time)
    smooth, lag = track.smooth[:], track.time - time
    kalman.integrate(smooth, ACCEL, SPEED, -lag)  # Back to its own stamp, if the gap is sooner.
    innovation = lead_speed - smooth[MEAN, SPEED]
    if abs(innovation) < SPEED_GATE + 3 * spread(smooth, SPEED):
        variance = update_noise(track.speed_noise, time, lead_speed)
        # Through a noisy radar the filter would lag an emergency stop until it lost the lead.
        track.stopping = -innovation > _HARD_STOP + _HARD_STOP_SPREADS * sqrt(variance)
        track.speed_outliers = 0
        kalman.correct(smooth, SPEED, SPEED, lead_speed, variance + _JERK**2 * lag**3)
        by_speed = track.by_speed[:]
        present_speed = lead_speed + lag * by_speed[MEAN, ACCEL]
        kalman.correct(by_speed, SPEED, SPEED, present_speed, variance + _QUICK_JERK**2 * lag**3)
    else:
        track.speed_outliers += 1
    kalman.integrate(smooth, ACCEL, SPEED, lag)
    if track.speed_outliers >= _NEW_CAR_OUTLIERS:
        seen_at, gap_outliers = track.seen_at, track.gap_outliers  # A speed is no news of the gap.
        _start(track, track.time, track.bank[track.selected, MEAN, POSITION], lead_speed)
        track.smooth[MEAN, SPEED] = track.by_speed[MEAN, SPEED] = lead_speed
        track.seen_at, track.gap_outliers = seen_at, gap_outliers


@formula
def _is_same_car(track: Record, position: float, after_dropout: bool) -> bool:
    smooth, quick = track.smooth[:], track.bank[track.selected]
    # After a dropout the quick filter's spread would let any other car pass for the lead.
    quick_spread = 0.0 if after_dropout else spread(quick, POSITION)
    return bool(
        abs(position - smooth[MEAN, POSITION]) < GAP_GATE + 3 * spread(smooth, POSITION)
        or abs(position - quick[MEAN, POSITION]) < GAP_GATE + 3 * quick_spread
    )


@formula
def _update_likelihoods(track: Record, position: float, variance: float, dt: float) -> None:
    kept = exp(-dt / _LIKELIHOOD_TIME)
    for k in range(_BANK_SIZE):
        innovation_variance = state_variance(track.bank[k], POSITION) + variance
        nis = min((position - track.bank[k, MEAN, POSITION]) ** 2 / innovation_variance, _NIS_GATE)
        log_likelihood = -0.5 * (nis + log(innovation_variance))
        track.log_likelihood[k] = kept * track.log_likelihood[k] + log_likelihood


@formula
def _passes_gate(track: Record, position: float, variance: float, dt: float) -> bool:
    """Whether a reading is the lead's motion, and no jump."""
    if track.steady_time >= _DROPOUT_TIME and dt <= _DROPOUT_TIME:
        jump = abs(position - track.bank[track.selected, MEAN, POSITION])
        if jump >= _MAX_JUMP + 3 * sqrt(track.gap_noise.variance):
            return False
    # A coarse gap can hide the start of a hard stop, which the next poorer filter still follows.
    for k in range(min(track.selected + 2, _BANK_SIZE)):
        innovation_variance = state_variance(track.bank[k], POSITION) + variance + _HIDDEN_NOISE**2
        if (position - track.bank[k, MEAN, POSITION]) ** 2 < _NIS_GATE * innovation_variance:
            return True
    return False


@formula
def _select_filter(track: Record) -> None:
    """Believe the poorest sensor that is not ruled out."""
    best = -inf
    for k in range(_BANK_SIZE):
        best = max(best, track.log_likelihood[k])
    for k in range(_BANK_SIZE):
        track.log_likelihood[k] = max(track.log_likelihood[k], best - _MAX_DEFICIT)
        if track.log_likelihood[k] >= best - _RULED_OUT:
            track.selected = k


@formula
def _correct_bank(track: Record, position: float, variance: float, dt: float) -> None:
    _update_likelihoods(track, position, variance, dt)
    passes = _passes_gate(track, position, variance, dt)
    if passes:
        track.bank_outliers = 0
        track.steady_time += dt
    else:
        track.bank_outliers += 1
        if track.bank_outliers >= _NEW_CAR_OUTLIERS and has_speed(track, track.time):
            _start_bank(track, position)  # By its speed it is the same car, but another corner.
    gentle = abs(track.bank[track.selected, MEAN, ACCEL]) < _GENTLE_ACCEL
    track.calm_time = min(track.calm_time + dt, track.steady_time) if gentle else 0.0
    if passes:
        for k in range(_BANK_SIZE):
            kalman.correct(track.bank[k], POSITION, POSITION, position, variance)
    _select_filter(track)


@formula
def _correct_smooth(
    track: Record, time: float, position: float, variance: float, dt: float
) -> float:
    """Take a gap that fits the lead. Returns the metres by which it moved the filter."""
    smooth = track.smooth[:]
    predicted = smooth[MEAN, POSITION]
    kalman.correct(smooth, POSITION, POSITION, position, variance)
    track.seen_at = max(time, track.seen_at)
    track.gap_outliers = 0
    track.score = existence.after_hit(track.score, dt)
    if smooth[MEAN, SPEED] - 2 * spread(smooth, SPEED) > _DRIVING_SPEED:
        track.has_moved = True
    return float(smooth[MEAN, POSITION] - predicted)


@formula
def _place(track: Record, time: float, position: float) -> None:
    """Move the lead to a reading, and conclude nothing about its speed."""
    track.smooth[MEAN, POSITION] = position
    for k in range(_BANK_SIZE):
        track.bank[k, MEAN, POSITION] = position
    track.seen_at = track.time = max(time, track.time)


@formula
def measure_gap(
    track: Record, time: float, gap: float, odometer: float, ego_speed: float, period: float
) -> float:
    """Returns the metres by which this moved the smooth filter, or inf for a jump to another car.

    `period` is the usual time between the sensor's readings.
    """
    unseen = max(time - track.seen_at, 0.0)
    after_dropout = unseen > max(_DROPOUT_TIME, _DROPOUT_PERIODS * period)
    dt = period if after_dropout else unseen  # A reading does not speak for the time of a dropout.
    if time - track.born_at < SETTLING_TIME and not has_speed(track, time):
        _place(track, time, odometer + gap)
        track.score += dt
        quantised_gap.note(track.steps, gap)
        return 0.0
    has_lead = unseen <= COAST_TIME
    if has_lead:
        _predict(track, time)
        smooth = track.smooth[:]
        lag = track.time - time  # If its speed comes sooner, the lead has moved on since.
        origin = odometer + lag * (smooth[MEAN, SPEED] - 0.5 * lag * smooth[MEAN, ACCEL])
        if _is_same_car(track, origin + gap, after_dropout):
            variance = update_noise(track.gap_noise, time, gap)
            gap, variance = quantised_gap.read(track.steps, gap, unseen, variance)
            _correct_bank(track, origin + gap, variance, dt)
            # A gap that jumps is still the same car if its speed says so.
            if not track.bank_outliers or has_speed(track, time):
                return _correct_smooth(track, time, origin + gap, variance, dt)
        track.gap_outliers += 1
        if track.gap_outliers < _NEW_CAR_OUTLIERS:
            return 0.0
    quantised_gap.note(track.steps, gap)
    _start(track, time, odometer + gap, ego_speed)
    return inf if has_lead else 0.0


@formula
def gap_noise(track: Record, period: float) -> tuple[float, float]:
    """The variances of the gap's white noise, in m², and of its wander, in m² per second.

    Wander that does not show from one reading to the next is no noise, but a drift.
    """
    white = track.gap_noise.variance + track.steps.step**2 / 12
    return white, min(_BANK_DRIFTS[track.selected] ** 2, 3 * white / period)


@formula
def extrapolate(moments: Array, dt: float) -> tuple[float, float, float]:
    """The position, speed and acceleration `dt` later. A car that has stopped stays put."""
    speed = max(moments[MEAN, SPEED], 0.0)
    accel = min(max(moments[MEAN, ACCEL], -MAX_DECEL), MAX_ACCEL)
    distance, speed = move(speed, accel, max(dt, 0.0))
    return moments[MEAN, POSITION] + distance, speed, accel if speed > 0.0 else max(accel, 0.0)


@formula
def expects(track: Record, time: float, position: float) -> bool:
    """Whether the tracked lead is about here."""
    expected = track.smooth[MEAN, POSITION] + track.smooth[MEAN, SPEED] * (time - track.time)
    return bool(time - track.seen_at <= COAST_TIME and abs(position - expected) < GAP_GATE)
