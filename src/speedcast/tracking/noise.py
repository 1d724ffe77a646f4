"""How noisy a signal is, measured as it comes, so that no filter needs tuning for a car.

The noise is the variance of each sample about the straight line through its two neighbours.
"""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, floats, formula, running_mean

LONGEST_SPACING = 0.35
"""s between samples, beyond which a signal's own curvature outweighs its noise."""
# s. Sensors that report faster than this filter their output, so their errors are not independent.
_INDEPENDENT_SPACING = 0.1
_MEMORY_SAMPLES = 200  # The means fade over so many.

NOISE = np.dtype(
    [
        *floats("variance", "spacing"),  # Means over the last `count` samples.
        *floats("count"),
        *floats("floor"),  # A variance that is always added.
        *floats("older_time", "older_value", "last_time", "last_value"),
    ]
)


def prepare_noise(noise: Record, spread: float, floor: float) -> None:
    """Both are standard deviations: a first guess, and the least that is ever assumed."""
    noise["variance"] = spread**2
    noise["floor"] = floor**2
    noise["count"] = 1
    noise["spacing"] = _INDEPENDENT_SPACING
    noise["older_time"] = noise["last_time"] = -inf


@formula
def assume_noise(noise: Record, spread: float) -> None:
    """Put a guess in place of what has been measured."""
    noise.variance = spread**2
    noise.spacing = _INDEPENDENT_SPACING


@formula
def interrupt(noise: Record) -> None:
    """The next sample does not continue the last."""
    noise.older_time = noise.last_time = -inf


@formula
def update_noise(noise: Record, time: float, value: float) -> float:
    """Take a sample, and return the variance to weigh it by."""
    span = time - noise.older_time
    if 0.0 < span < 2 * LONGEST_SPACING:
        share = (noise.last_time - noise.older_time) / span
        error = noise.last_value - noise.older_value - share * (value - noise.older_value)
        # The neighbours' own noise is in that error too.
        square = error * error / (1.0 + share * share + (1.0 - share) ** 2)
        noise.count = min(noise.count + 1, _MEMORY_SAMPLES)
        noise.variance = running_mean(noise.variance, square, noise.count)
        noise.spacing = running_mean(noise.spacing, span / 2, noise.count)
    noise.older_time, noise.older_value = noise.last_time, noise.last_value
    noise.last_time, noise.last_value = time, value
    return float(noise.floor + noise.variance * max(_INDEPENDENT_SPACING / noise.spacing, 1.0))
