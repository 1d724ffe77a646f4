"""Forecasts beside what then happened."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.core.samples import Array
from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.truth import Mask, Truth


class Outcomes(NamedTuple):
    """The forecasts of one drive that can be scored."""

    forecasts: Forecasts
    measured: Array
    """The measured speed at the origin and 1 to 10 s after it."""
    elapsed: Array
    """Seconds driven before the origin."""

    @classmethod
    def of(cls, forecasts: Forecasts, truth: Truth) -> Outcomes:
        measured, elapsed = truth.after(forecasts.time, forecasts.row)
        return cls(forecasts, measured, elapsed).select(np.isfinite(measured).all(axis=1))

    @property
    def actual(self) -> Array:
        """The measured speed at each horizon."""
        return self.measured[:, 1:]

    @property
    def error(self) -> Array:
        return self.forecasts.speed - self.actual

    def select(self, which: Mask) -> Outcomes:
        return Outcomes(self.forecasts.select(which), self.measured[which], self.elapsed[which])
