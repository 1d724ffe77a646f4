"""Reads a gap that comes in coarse steps, such as whole metres.

Such a gap is known well only as it crosses from one level to the next; the repeats between say
little, and share one error. The step is the usual distance between neighbouring levels, since a
logger that resamples puts a value or two between them.
"""

from __future__ import annotations

from math import inf

import numpy as np

from speedcast.compiled import Record, blend, floats, formula

_FINE_STEP = 0.2  # m. Smaller steps pass for noise.
_COARSEST_STEP = 2.5  # m. Levels that are further apart are different cars.
_STEP_GAIN = 0.3  # The share by which each new level moves the estimate of the step.
_MAX_CHANGES_BETWEEN = 4  # From one level to its neighbour, with what a logger puts between.
_MAX_CHANGES = 100  # So many with no repeat show that it was a steady gap, not a coarse one.
_CROSSING_ERROR = 0.3  # In steps. Tuned on the I-24 training drives.
_SHARED_ERROR_TIME = 1.0  # s for which repeats share one error. Tuned on the same drives.

STEPS = np.dtype(
    [
        *floats("step", "last_gap"),
        *floats("level"),  # The last gap that was repeated.
        *floats("changes"),  # Readings since then.
    ]
)


def prepare(steps: Record) -> None:
    steps["last_gap"] = steps["level"] = inf


@formula
def note(steps: Record, gap: float) -> None:
    """Learn the size of the steps from a reading."""
    if gap != steps.last_gap:
        steps.last_gap = gap
        steps.changes += 1
        if steps.changes > _MAX_CHANGES:
            steps.step = 0.0
        return
    distance = abs(gap - steps.level)
    if steps.level == inf and gap % 1.0 == 0.0:
        steps.step = 1.0
    elif 0.0 < distance < _COARSEST_STEP and steps.changes <= _MAX_CHANGES_BETWEEN:
        steps.step = blend(steps.step, distance, _STEP_GAIN)
    steps.level = gap
    steps.changes = 0


@formula
def read(steps: Record, gap: float, dt: float, variance: float) -> tuple[float, float]:
    """`note` a reading, and return the gap to use and its variance."""
    last_gap = steps.last_gap
    note(steps, gap)
    if gap == last_gap:
        return gap, max(variance, steps.step**2 / 12 * _SHARED_ERROR_TIME / max(dt, 1e-3))
    if steps.step < _FINE_STEP or abs(gap - last_gap) > 1.5 * steps.step:
        return gap, variance
    return (gap + last_gap) / 2, max(variance, (_CROSSING_ERROR * steps.step) ** 2)
