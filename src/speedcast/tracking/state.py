"""The layout of `states`: one row of state every 0.2 s, the measured past and then the rollout."""

from __future__ import annotations

import numpy as np

from speedcast import signals
from speedcast.samples import Array

# Compiled code reads this module.
DT = 0.2
SECONDS = 10
STEPS_PER_SECOND = 5
STEPS = SECONDS * STEPS_PER_SECOND
ORIGIN = 50
"""The row of the present state; 10 s of past come before it."""

MAX_DECEL = 9.0
MAX_ACCEL = 5.0

# What moves. The lead's columns are 0 while there is no lead.
EGO_SPEED, EGO_ACCEL, POSITION = 0, 1, 2
GAP, LEAD_SPEED, LEAD_ACCEL, LEAD_POSITION = 3, 4, 5, 6
ELAPSED = 7
"""Seconds since the origin; 0 in measured rows."""

# What a rollout carries over from its origin unchanged.
HAS_LEAD, LEAD_AGE, AGE = 8, 9, 10
RECENT_SPEED, USUAL_SPEED, CRUISE_SPEED = 11, 12, 13
RECENT_HEADWAY, USUAL_HEADWAY, FOLLOWED = 14, 15, 16
RECENT_ACTIVITY, USUAL_ACTIVITY = 17, 18
LEAD_STATUS = 19
HAS_LEAD2, LEAD2_GAP, LEAD2_SPEED = 20, 21, 22
_FIXED = 23

LEAD_STATUSES = ("silent", "none", "measured", "coasting", "doubted", "too_close")
SILENT, NONE, MEASURED, COASTING, DOUBTED, TOO_CLOSE = range(len(LEAD_STATUSES))

# Each held signal has two columns: 1 while it is known, and its value, which is 0 otherwise.
HELD = {name: (_FIXED + 2 * i, _FIXED + 2 * i + 1) for i, name in enumerate(signals.HELD)}
COLUMNS = _FIXED + 2 * len(HELD)


def empty_states() -> Array:
    return np.zeros((ORIGIN + 1 + STEPS, COLUMNS))
