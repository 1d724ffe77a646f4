"""How a number follows the car's effort: the power at the wheels that its motion takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.inspection.evidence import Motion, correlation
from speedcast.inspection.survey import Series

_ROLLING = 0.1  # m/s². With `_DRAG`, about the default road load.
_DRAG = 3e-4  # m/s² for each (m/s)².
_BRAKING_EFFORT = -2.0  # W/kg. Under this the car brakes, and does not just coast.
_FORCE_MARGIN = 0.02  # A torque's correlation with the force beats that with the power by more.


class Following(NamedTuple):
    seconds: int
    """How many it was compared over."""
    fit: float = 0.0
    """The correlation, from 0 to 1, with the effort or with its positive part."""
    sign: int = 1
    """-1 if the number falls as the effort rises. The fields below have this sign taken out."""
    drawn: float = 0.0
    """The mean of its positive part."""
    gain: float = 0.0
    """How much of it is drawn for each W/kg of effort. For a power in W, that is a mass."""
    peak: float = 0.0
    recovers: bool = False
    """Whether it goes below 0, as a battery's power does and a fuel rate does not."""
    is_power_like: bool = False
    """False for what follows the force, as a torque does, or rises in braking too."""


def following(series: Series, motion: Motion) -> Following:
    speeds = np.abs(motion.mean_speeds)
    forces = motion.accels + _ROLLING + _DRAG * speeds**2
    values = series.at(motion.times[:-1] + 0.5)
    known = np.isfinite(forces) & (np.abs(values) < 1e12)
    values, forces, efforts = values[known], forces[known], (forces * speeds)[known]
    driving = efforts.clip(min=0)
    fit = max(correlation(values, efforts), correlation(values, driving), key=abs)
    if not fit or not driving.any():
        return Following(len(values))
    sign = 1 if fit > 0 else -1
    values, peak = sign * values, float(np.percentile(np.abs(values), 95))
    as_force = max(correlation(values, forces), correlation(values, forces.clip(min=0)))
    braking = efforts < _BRAKING_EFFORT
    rises_in_braking = correlation(values[braking], efforts[braking]) < -0.5 and (
        values[braking].mean() > 0.5 * values[efforts > 0].mean()
    )
    return Following(
        seconds=len(values),
        fit=abs(fit),
        sign=sign,
        drawn=float(values.clip(min=0).mean()),
        gain=float(values.clip(min=0).sum() / driving.sum()),
        peak=peak,
        recovers=bool(np.percentile(values, 2) < -0.02 * peak),
        is_power_like=abs(fit) > as_force - _FORCE_MARGIN and not rises_in_braking,
    )
