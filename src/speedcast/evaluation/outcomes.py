"""Forecasts beside what then happened."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.truth import Truth
from speedcast.samples import Array, Indices, Mask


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
        known = np.isfinite(measured.sum(axis=1))
        return cls(forecasts, measured, elapsed).select(known)

    def select(self, which: Mask | Indices) -> Outcomes:
        return Outcomes(self.forecasts.select(which), self.measured[which], self.elapsed[which])

    def at(self, rows: Indices) -> Outcomes:
        """Those that were made at these rows of the drive."""
        return self.select(np.isin(self.forecasts.row, rows, kind="table"))

    @property
    def actual(self) -> Array:
        """The measured speed at each horizon."""
        return self.measured[:, 1:]

    @property
    def one_a_second(self) -> Mask:
        """Picks the first forecast of each second."""
        first: Mask = np.diff(np.floor(self.elapsed + 1e-3), prepend=-1) != 0
        return first

    @property
    def error(self) -> Array:
        return self.forecasts.speed - self.actual
