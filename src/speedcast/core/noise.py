"""How noisy a signal is, measured as it comes, so that no filter needs tuning for a car."""

from __future__ import annotations

from math import inf

# Beyond this spacing a signal's own curvature outweighs its noise.
_LONGEST_SPACING = 0.35
# Sensors that report faster than this filter their output, so their errors are not independent.
_INDEPENDENT_SPACING = 0.1
_MEMORY = 200


class Noise:
    """The variance of a signal about the straight line through each sample's two neighbours."""

    def __init__(self, guess: float, floor: float) -> None:
        self._variance = guess**2
        self._floor = floor**2
        self._count = 1
        self._spacing = _INDEPENDENT_SPACING
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not continue the last."""
        self._last = self._before = (-inf, 0.0)

    def update(self, time: float, value: float) -> float:
        """Take a sample and return the variance to weigh it by."""
        (t0, v0), (t1, v1) = self._before, self._last
        self._before, self._last = self._last, (time, value)
        if 0.0 < time - t0 < 2 * _LONGEST_SPACING:
            share = (t1 - t0) / (time - t0)
            error = v1 - v0 - share * (value - v0)
            square = error * error / (1.0 + share * share + (1.0 - share) ** 2)
            if self._count < _MEMORY:
                self._count += 1
            self._variance += (square - self._variance) / self._count
            self._spacing += ((time - t0) / 2 - self._spacing) / self._count
        if self._spacing < _INDEPENDENT_SPACING:
            return self._floor + self._variance * _INDEPENDENT_SPACING / self._spacing
        return self._floor + self._variance
