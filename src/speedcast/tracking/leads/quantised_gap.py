"""Reads a gap that comes in coarse steps, such as whole metres.

Such a gap is known well only as it crosses from one level to the next; the repeats between say
little, and share one error. The step is the usual distance between neighbouring levels, since a
logger that resamples puts a value or two between them.
"""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, formula

_FINE_STEP, _COARSEST_STEP = 0.2, 2.5  # m
# Chosen on the I-24 training drives: a crossing's error in steps, and for how many seconds
# repeats share one error.
_EDGE = 0.3
_HOLD = 1.0

STEPS = np.dtype([(name, float) for name in ("step", "last", "level", "changes")])
UNKNOWN = (0.0, inf, inf, 0)


@formula
def read(steps: Record, gap: float, dt: float, variance: float) -> tuple[float, float]:
    """The gap to use, and its variance."""
    last, steps.last = steps.last, gap
    if gap != last:
        steps.changes += 1
        if steps.changes > 100:  # No repeats any more: it was a steady gap, not a coarse one.
            steps.step = 0.0
        if steps.step < _FINE_STEP or abs(gap - last) > 1.5 * steps.step:
            return gap, variance
        return (gap + last) / 2, max(variance, (_EDGE * steps.step) ** 2)
    distance = abs(gap - steps.level)
    if steps.level == inf and gap % 1.0 == 0.0:
        steps.step = 1.0
    elif 0.0 < distance < _COARSEST_STEP and steps.changes <= 4:
        steps.step += 0.3 * (distance - steps.step)
    steps.level, steps.changes = gap, 0
    return gap, max(variance, steps.step**2 / 12 * _HOLD / max(dt, 1e-3))
