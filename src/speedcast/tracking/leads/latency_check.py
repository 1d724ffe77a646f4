"""Whether the second lead's readings are in step, from how much of the ego's jerk echoes in them.

A lead's speed is the ego's plus a relative speed, in which the ego's jerks cancel. If the readings
are late, or come from elsewhere, they do not, and the lead seems to jerk just as the ego does.
Noise in the ego's speed echoes in both leads, so only the second lead's excess counts. For want of
such a reference, the first lead cannot be judged in this way.
"""

from __future__ import annotations

from math import exp

import numpy as np

from speedcast.compiled import Record, formula, ramp
from speedcast.tracking.state import DT

_SMOOTHING = 1.0 - exp(-DT / 0.3)
_MOST_JERK = 0.5  # In m/s² from the recent mean: one cut-in must not decide it.
_KEPT = exp(-DT / 60.0)
# On the Open ACC platoons the share is under 0.3 for 95 % of the time, and about 0.95 if the
# readings are 2 s late.
_IN_STEP, _OUT_OF_STEP = 0.35, 0.6
_PRIOR_POWER = 0.05  # That of some seconds of ordinary driving.

ECHO = np.dtype([("means", float, (3,)), ("products", float, (3,))])
_EGO, _LEAD, _LEAD2 = range(3)


@formula
def update(echo: Record, accels: tuple[float, float, float], settled: bool) -> None:
    """Take a tick's accelerations of the three cars. `settled`: both leads are well measured."""
    ego_jerk = 0.0
    for car in range(3):
        echo.means[car] += (_SMOOTHING if settled else 1.0) * (accels[car] - echo.means[car])
        jerk = min(max(accels[car] - echo.means[car], -_MOST_JERK), _MOST_JERK)
        ego_jerk = jerk if car == _EGO else ego_jerk
        if settled:
            echo.products[car] = _KEPT * echo.products[car] + ego_jerk * jerk


@formula
def in_step(echo: Record) -> float:
    """From 0 to 1."""
    products = echo.products
    share = (products[_LEAD2] - max(products[_LEAD], 0.0)) / (products[_EGO] + _PRIOR_POWER)
    return ramp(share, _IN_STEP, _OUT_OF_STEP)
