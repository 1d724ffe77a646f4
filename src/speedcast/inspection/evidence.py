"""Tests whether a number behaves as a signal must. A doubt completes "..., since it"."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.evaluation.measured_speed import measurements
from speedcast.inputs.checks.position import METRES_PER_DEGREE
from speedcast.inspection.survey import Series
from speedcast.samples import Array

FEWEST = 5
"""Fewer seconds than this prove nothing."""
DRIVING_SPEED = 2.0
"""m/s. A slower car shows too little of how a number goes with its speed."""
_FASTEST = 100.0  # m/s. No car is faster.
_HARDEST_BRAKING = 12.0  # m/s². No tyre gives more.
_FASTEST_REVERSING = 8.0 / 3.6  # m/s, for more than a moment.
FURTHEST = 300.0
"""m. No radar sees further."""
_STILL_TIME = 3.0  # s for which a set speed stays at least,
_SET_STEP = 1.3  # m/s, and by how much it then jumps at least.
_FAR = 100.0  # m. A largest value beyond this that keeps coming is a sentinel.
_SPAN = 3
"""A gap's change is taken over so many seconds, which outweighs steps of 1 m."""
_SLOPE_ERROR = 1.4
"""The factor by which hills and the body's pitch may set an accelerometer apart from the speed."""
_SLOWING = 0.3
"""m/s². More than a speed's noise gives."""


class Motion(NamedTuple):
    """The car's own speed in m/s, once a second. Neighbours across a hole are parted by NaN."""

    times: Array
    speeds: Array

    @classmethod
    def of(cls, speed: Series, factor: float) -> Motion:
        (times, values), measured = speed.points, Series()
        kept = measurements(times, factor * values)
        measured.extend(times[kept], values[kept])
        times = np.unique(np.add.outer(np.floor(times), (0, 1, 2, 3)))
        return cls(times, factor * measured.at(times))

    @property
    def accels(self) -> Array:
        """Over the second that follows each time but the last."""
        return np.diff(self.speeds)

    @property
    def mean_speeds(self) -> Array:
        """Over the same seconds as `accels`."""
        return _middles(self.speeds)


def correlation(first: Array, second: Array) -> float:
    """Over the pairs that are both known; 0 if there are too few, or if either is constant."""
    known = np.isfinite(first) & np.isfinite(second)
    first, second = first[known], second[known]
    if len(first) < FEWEST or not (np.ptp(first) > 1e-9 and np.ptp(second) > 1e-9):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def speed_doubt(series: Series, factor: float) -> str | None:
    """`factor` is to m/s, or from km/h if the unit is not known."""
    times, raw = series.points
    values = factor * raw
    if not len(values):
        return "has no finite value with a time"
    if (high := np.percentile(np.abs(values), 95)) > _FASTEST:
        return f"reads {high / factor:.4g}, faster than any car"
    if min(np.percentile(values, 95), -np.percentile(values, 5)) > _FASTEST_REVERSING:
        return "runs as fast backwards as forwards, as one component of a velocity does"
    if len(times) > FEWEST and np.allclose(np.diff(raw), np.diff(times), rtol=0.01, atol=1e-6):
        return "counts seconds"
    accels = np.abs(_finite(Motion.of(series, factor).accels))
    if len(accels) >= FEWEST and np.percentile(accels, 90) > _HARDEST_BRAKING:
        return "changes faster than a car can"
    return "moves in steps, as a set speed does" if _is_set_speed(times, values) else None


def _is_set_speed(times: Array, values: Array) -> bool:
    """A set speed or a speed limit is still for seconds, then jumps, and is still again."""
    changed = np.flatnonzero(np.diff(values))
    sizes, waits = np.abs(np.diff(values))[changed], np.diff(times[changed], prepend=times[0])
    # A speed that is polled slowly does so too, but by the clock, or with no rows in between.
    usual = np.median(waits) if len(waits) >= FEWEST else np.inf
    polled = usual < 3 * FEWEST and np.mean(np.abs(waits - usual) < 0.25 * usual) > 0.6
    still = (waits > _STILL_TIME) & (np.diff(changed, prepend=-1) > 2)
    return bool(not polled and sizes[still & (sizes > _SET_STEP)].sum() > 0.8 * sizes.sum())


def gaps_at(series: Series, motion: Motion, factor: float) -> Array:
    """In metres at the motion's times, and NaN where there seems to be no lead."""
    times, values = series.points
    usable = (values > 0) & (factor * values < FURTHEST)
    if len(values) and factor * values.max() >= _FAR and (values == values.max()).sum() > FEWEST:
        usable &= values < values.max()  # A sentinel.
    if not len(times):
        return motion.times * np.nan
    kept = np.interp(motion.times, times, np.where(usable, values, np.nan))
    return np.where(np.isnan(series.at(motion.times, reach=1.5)), np.nan, factor * kept)


def gap_fault(series: Series, motion: Motion, factor: float) -> str | None:
    """What rules out a gap, whatever its name."""
    values, gaps = factor * series.values, gaps_at(series, motion, factor)
    beyond = values[values > FURTHEST]
    if len(beyond) > len(values) / 2 and (np.ptp(beyond) or len(beyond) == len(values)):
        return f"is about {np.median(beyond):,.0f} m, further than a radar sees"
    rates, speeds = np.diff(gaps), motion.mean_speeds
    known = np.isfinite(rates) & (speeds > DRIVING_SPEED)
    if known.sum() < FEWEST:
        return None
    rates, speeds = rates[known], speeds[known]
    if np.mean(np.abs(rates - speeds) < 0.2 * speeds) > 0.6:
        return "grows at the car's own speed, as an odometer does"
    if np.mean((rates + speeds < -8) | (rates > 25)) > 0.3:
        return "jumps about more than a car can"
    fast = gaps[np.isfinite(gaps) & (motion.speeds > 10)]
    if len(fast) >= FEWEST and np.median(fast) < 3:
        return f"is about {np.median(fast):.1f} at speed, too near for a car"
    return None


def gap_doubt(series: Series, motion: Motion, factor: float, is_named: bool) -> str | None:
    """For a gap that no relative speed confirms. `is_named`: its name speaks of a lead."""
    gaps = gaps_at(series, motion, factor)
    rates, speeds = np.diff(gaps), motion.mean_speeds
    if not len(_finite(gaps)):
        return "never shows a distance that a lead could be at"
    if is_named:
        known = _finite(motion.speeds)
        steady = not np.ptp(_finite(gaps)) and len(known) and np.ptp(known) > DRIVING_SPEED
        return "stays the same while the car's speed changes" if steady else None
    moving = np.isfinite(rates) & (speeds > DRIVING_SPEED)
    if moving.sum() < 2 * FEWEST:
        return "has too few values on the move to tell"
    if np.mean(np.abs(rates + speeds)[moving] < 0.2 * speeds[moving]) > 0.6:
        return "closes at the car's own speed, as the distance to a fixed point does"
    rates = np.where(np.abs(rates) < 8, rates, np.nan)
    opened, closed = rates[rates > 0].sum(), -rates[rates < 0].sum()
    if min(opened, closed) <= 0.1 * max(opened, closed):
        return "does not both open and close, as a gap does"
    if _is_function_of(motion.speeds, gaps):
        return "follows exactly from the car's own speed, as a safe distance does"
    # A driver speeds up when the gap opens, within a second or two. In a short recording any slow
    # wave correlates somewhat, so more is asked.
    accels, least = motion.accels, np.clip(5.5 / np.sqrt(moving.sum()), 0.35, 0.75)
    if max(correlation(rates[: len(rates) - lag], accels[lag:]) for lag in range(3)) < least:
        return "has no relative speed to confirm it, and the car does not follow it"
    return None


def _is_function_of(speeds: Array, values: Array) -> bool:
    """Even a cruise control, which aims at a time gap, strays from it by far more than this."""
    known = np.isfinite(speeds + values)
    powers, values = np.vander(speeds[known], 3), values[known]
    rest = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
    return bool(rest.std() < 0.05 * values.std())


def rate_error(gaps: Array, rates: Array) -> float | None:
    """How far a gap's changes are from what a relative speed says, as a share of them.

    None if the two hardly change, and so say nothing. Under 0.5 they agree.
    """
    if len(gaps) <= _SPAN:
        return None
    changes = gaps[_SPAN:] - gaps[:-_SPAN]
    expected = np.convolve(_middles(rates), np.ones(_SPAN), "valid")
    size = np.maximum(np.abs(changes), np.abs(expected))
    telling = size > 1.0
    if telling.sum() < FEWEST - 1:
        return None
    return float(np.median(np.abs(changes - expected)[telling] / size[telling]))


def accel_doubt(series: Series, motion: Motion, factor: float) -> str | None:
    """`factor` is to m/s²."""
    values, accels = factor * series.at(motion.times[:-1] + 0.5), motion.accels
    if (fit := correlation(values, accels)) < 0.5:
        return "does not go with the speed's change"
    if (accels < -_SLOWING).any() and not _goes_negative(series):
        return "never goes below 0, though the car slows down"
    known = np.isfinite(values + accels)
    # With noise in both, the true slope lies between those of the two regressions.
    slope = float(accels[known].std() / values[known].std())
    if not slope * fit / _SLOPE_ERROR < 1 < slope / fit * _SLOPE_ERROR:
        return f"is not as large as the speed's change, which is {slope:.2g} times it"
    return None


def is_pedal_not_accel(series: Series, motion: Motion) -> bool:
    """Whether it makes the car speed up, but never goes below 0, and is not the speed's change."""
    is_travel = not (pedal_doubt(series, motion) or _goes_negative(series))
    return is_travel and bool(accel_doubt(series, motion, 1.0))


def _goes_negative(series: Series) -> bool:
    low, high = np.percentile(series.values, (1, 99))
    return bool(low < -0.02 * high)


def pedal_doubt(series: Series, motion: Motion) -> str | None:
    values = series.values
    if len(np.unique(values)) < 4:
        return "takes too few values for a pedal's travel"
    low, high = np.percentile(values, (1, 99))
    if low < -5 or high > 105 or 1.05 < high < 8:
        return "is neither 0 to 1 nor a percentage"
    if correlation(series.at(motion.times[:-1]), motion.accels) < 0.2:
        return "does not make the car speed up"
    return None


def control_doubt(series: Series, motion: Motion) -> str | None:
    """For a switch, a travel or a pressure."""
    low, high = np.percentile(series.values, (1, 99.9))
    if abs(low) > 0.1 * high:
        return "does not rest at 0"
    if abs(correlation(series.at(motion.times[:-1] + 0.5), motion.accels)) < 0.25:
        return "does not go with the speed's change"
    return None


def position_ratio(north: Array, east: Array, motion: Motion) -> tuple[float, float]:
    """How far a position moves over how far the car drives, and the share by which that varies.

    The position is in degrees at the motion's times. Both are NaN if the car hardly drives.
    """
    if len(north) < 2:
        return np.nan, np.nan
    step = FEWEST if len(north) > 2 * FEWEST else 1
    eastward = (east[step:] - east[:-step] + 180) % 360 - 180
    moved = METRES_PER_DEGREE * np.hypot(
        north[step:] - north[:-step], eastward * np.cos(np.radians(north[step:]))
    )
    driven = np.convolve(_middles(np.abs(motion.speeds)), np.ones(step), "valid")
    least = max(DRIVING_SPEED * step, 0.2 * np.nanmax(np.r_[driven, 0]))
    telling = np.isfinite(moved) & (driven > least)
    ratios = moved[telling] / driven[telling]
    if not len(ratios) or not (ratio := float(np.median(ratios))):
        return np.nan, np.nan
    return ratio, float(np.mean(np.abs(ratios / ratio - 1).clip(max=1)))
