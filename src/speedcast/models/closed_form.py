"""The runner for all closed-form laws."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from speedcast.compiled import formula, jit_around
from speedcast.models.spec import ModelFile
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import LEAD_RECORDED, advance_motion
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL


@formula
def situation(row: Array) -> tuple[float, float, float, bool]:
    """Speed, gap, lead speed and whether there is a lead. The gap stays positive in a crash."""
    return row[s.EGO_SPEED], max(row[s.GAP], 0.01), row[s.LEAD_SPEED], row[s.HAS_LEAD] > 0


@dataclass(frozen=True)
class Law:
    """`accel(states, k, values, dt)` is a formula; `values` follow the order of `bounds`."""

    accel: Callable[[Array, int, Array, float], float]
    bounds: dict[str, tuple[float, float]]

    @property
    def parameters(self) -> list[str]:
        return [*self.bounds, "carry_time"]

    @cached_property
    def roll(self) -> Callable[[Array, int, float, Array], None]:
        law = self.accel

        def roll(states: Array, lead_mode: int, dt: float, values: Array) -> None:
            # The first step takes the measured acceleration. What the law does not explain of it
            # then fades over `carry_time`; with 0 the law alone drives from the second step.
            carry_time = values[-1]
            kept = math.exp(-dt / max(carry_time, 1e-9))
            unexplained = 0.0
            for k in range(s.ORIGIN, len(states) - 1):
                accel = min(max(law(states, k, values, dt), -MAX_DECEL), MAX_ACCEL)
                if k == s.ORIGIN and lead_mode != LEAD_RECORDED:
                    unexplained = states[k, s.EGO_ACCEL] - accel
                advance_motion(states, k, accel + unexplained, 0.0, lead_mode, dt)
                unexplained *= kept

        return jit_around(law, roll)

    def __call__(self, file: ModelFile) -> Model:
        values = np.array([file.setting(name, (int, float)) for name in self.parameters], float)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise file.damaged("a parameter is negative or not finite")
        return _ClosedForm(self, values)


class _ClosedForm(Model):
    def __init__(self, law: Law, values: Array) -> None:
        self._roll = law.roll
        self._values = values

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        self._roll(states, lead_mode, dt, self._values)
