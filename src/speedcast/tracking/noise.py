"""How noisy a signal is, measured as it comes, so that no filter needs tuning for a car."""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, formula

# Beyond this spacing a signal's own curvature outweighs its noise.
_LONGEST_SPACING = 0.35
# Sensors that report faster than this filter their output, so their errors are not independent.
_INDEPENDENT_SPACING = 0.1
_MEMORY = 200

NOISE = np.dtype(
    [(name, float) for name in ("variance", "floor", "count", "spacing", "t0", "v0", "t1", "v1")]
)
"""The variance of a signal about the straight line through each sample's two neighbours."""


def first_guess(spread: float, floor: float) -> tuple[float, ...]:
    return spread**2, floor**2, 1, _INDEPENDENT_SPACING, -inf, 0.0, -inf, 0.0


@formula
def interrupt(noise: Record) -> None:
    """The next sample does not continue the last."""
    noise.t0 = noise.t1 = -inf


@formula
def variance_of(noise: Record, time: float, value: float) -> float:
    """Take a sample and return the variance to weigh it by."""
    t0, v0, t1, v1 = noise.t0, noise.v0, noise.t1, noise.v1
    noise.t0, noise.v0, noise.t1, noise.v1 = t1, v1, time, value
    if 0.0 < time - t0 < 2 * _LONGEST_SPACING:
        share = (t1 - t0) / (time - t0)
        error = v1 - v0 - share * (value - v0)
        square = error * error / (1.0 + share * share + (1.0 - share) ** 2)
        noise.count = min(noise.count + 1, _MEMORY)
        noise.variance += (square - noise.variance) / noise.count
        noise.spacing += ((time - t0) / 2 - noise.spacing) / noise.count
    return float(noise.floor + noise.variance * max(_INDEPENDENT_SPACING / noise.spacing, 1.0))
