"""What a lead sensor is worth to the forecast.

That is one statistic, the residual: the m/s at which the gap's innovations keep pulling the smooth
filter away from its own prediction. Bias, a wrong sign or unit, wandering noise and jumps all show
in it. Low trust never makes a sensor unfit to warn.
"""

from __future__ import annotations

from math import isinf, isnan, sqrt

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, low_pass, ramp

_SMOOTHING_TIME = 0.5  # s, twice over. That removes white noise, which does the forecast no harm.
_BIAS_TIME = 3.0  # s
_MEMORY = 20.0  # s over which trust comes and goes.
_CREDIT = 7.0  # s of sound readings that a new sensor starts with, or one hard stop would be noise.
_GOOD_RESIDUAL = 0.35  # m/s rms. The radar of the I-24 training drives stays under it.
_BAD_RESIDUAL = 0.6  # m/s rms. A sensor past it is worse than none.
_MAX_RESIDUAL = 1.3  # m/s. No one event counts for more.
_JUMP_TIME = 0.35  # s of that residual that a jump to another car counts as.
_GAP_ONLY_SHARE = 0.72  # With no reported speed the lead's own jerks pull too, so only this counts.
_DROWNING_TIME = 2.0  # s. White noise then drowns the speed, by its metres over this time.

TRUST = np.dtype(
    [
        *floats("innovation_rate", "residual"),  # The pull in m/s, smoothed once and twice.
        *floats("bias"),  # The residual's slow mean.
        *floats("mean_square", "observed_time"),  # Of the residual, and the seconds that it spans.
    ]
)


def prepare(trust: Record) -> None:
    trust["observed_time"] = _CREDIT


@formula
def restart(trust: Record) -> None:
    """The next reading does not continue the last. What is known of the sensor stays."""
    trust.innovation_rate = trust.residual = 0.0


@formula
def update_residual(trust: Record, dt: float, moved: float, gap_noise: float) -> None:
    """Take the metres by which a reading moved the filter, or inf for a jump.

    `gap_noise` is the white noise, in m rms, of a gap that comes with no speed, and otherwise NaN.
    """
    if isinf(moved):
        restart(trust)
        dt, size = _JUMP_TIME, _MAX_RESIDUAL
    else:
        trust.innovation_rate = low_pass(trust.innovation_rate, moved / dt, dt, _SMOOTHING_TIME)
        trust.residual = low_pass(trust.residual, trust.innovation_rate, dt, _SMOOTHING_TIME)
        trust.bias = blend(trust.bias, trust.residual, min(dt / _BIAS_TIME, 1.0))
        size = abs(trust.residual)
        if not isnan(gap_noise):
            size = max(_GAP_ONLY_SHARE * size, gap_noise / _DROWNING_TIME)
        size = min(size, _MAX_RESIDUAL)
    trust.observed_time = min(trust.observed_time + dt, _MEMORY)
    trust.mean_square = blend(trust.mean_square, size * size, dt / trust.observed_time)


@formula
def level(trust: Record) -> float:
    """From 0 to 1."""
    return ramp(sqrt(trust.mean_square), _GOOD_RESIDUAL, _BAD_RESIDUAL)
