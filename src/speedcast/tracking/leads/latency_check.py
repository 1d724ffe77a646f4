"""Whether the second lead's readings are in step, from how much of the ego's jerk echoes in them.

A lead's speed is the ego's plus a relative speed, in which the ego's jerks cancel. If the readings
are late, or come from elsewhere, they do not, and the lead seems to jerk just as the ego does.
Noise in the ego's speed echoes in both leads, so only the second lead's excess counts. For want of
such a reference, the first lead cannot be judged in this way.
"""

from __future__ import annotations

from math import exp

import numpy as np

from speedcast.compiled import Record, formula, low_pass, ramp
from speedcast.tracking.state import DT

_MEAN_TIME = 0.3  # s. A jerk is the acceleration less its mean over this time.
_MAX_JERK = 0.5  # m/s² from that mean. One cut-in must not decide it.
_MEMORY = 60.0  # s
_IN_STEP = 0.35  # On the Open ACC platoons the share that echoes is under 0.3 for 95 % of the time.
_OUT_OF_STEP = 0.6  # It is about 0.95 there if the readings are 2 s late.
_PRIOR_POWER = 0.05  # (m/s²)². That of some seconds of ordinary driving.

ECHO = np.dtype(
    [
        ("mean_accels", float, (3,)),
        ("products", float, (3,)),  # Fading sums of each car's jerk times the ego's.
    ]
)
_EGO, _LEAD, _LEAD2 = range(3)


@formula
def update(echo: Record, accels: tuple[float, float, float], settled: bool) -> None:
    """Take a tick's accelerations of the three cars. `settled`: both leads are well measured."""
    if not settled:
        for car in range(3):
            echo.mean_accels[car] = accels[car]
        return
    ego_jerk = 0.0
    for car in range(3):
        echo.mean_accels[car] = low_pass(echo.mean_accels[car], accels[car], DT, _MEAN_TIME)
        jerk = min(max(accels[car] - echo.mean_accels[car], -_MAX_JERK), _MAX_JERK)
        if car == _EGO:
            ego_jerk = jerk
        echo.products[car] = exp(-DT / _MEMORY) * echo.products[car] + ego_jerk * jerk


@formula
def in_step(echo: Record) -> float:
    """From 0 to 1."""
    products = echo.products
    share = (products[_LEAD2] - max(products[_LEAD], 0.0)) / (products[_EGO] + _PRIOR_POWER)
    return ramp(share, _IN_STEP, _OUT_OF_STEP)
