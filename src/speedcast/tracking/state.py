"""The layout of `states`: one row every 0.2 s, the measured past and then the rollout."""

# Compiled code reads this module.
from __future__ import annotations

from itertools import count, islice
from typing import NamedTuple

import numpy as np

from speedcast import signals
from speedcast.compiled import formula
from speedcast.samples import Array

DT = 0.2  # s from one row to the next.
SECONDS = 10  # The longest horizon.
STEPS_PER_SECOND = 5
STEPS = SECONDS * STEPS_PER_SECOND
ORIGIN = 50
"""The row of the present state; 10 s of past come before it."""

# No car in a rollout brakes or speeds up harder.
MAX_DECEL = 9.0  # m/s²
MAX_ACCEL = 5.0  # m/s²


class Cue(NamedTuple):
    """The columns of a signal that tells of an acceleration before the speed shows it."""

    known: int
    value: int
    push: int
    """The mean acceleration that it announces for the next second, less the present one."""
    long_push: int
    """The same for the next three."""
    trust: int
    """From 0 to 1 as it has lately announced anything, and negative if more of it slows the car."""
    scale: int
    """Its usual size in this car."""


_column = count()

# What a rollout changes. Positions are in metres from the ego's place at the origin.
EGO_SPEED, EGO_ACCEL, POSITION = islice(_column, 3)
GAP, LEAD_SPEED, LEAD_ACCEL, LEAD_POSITION = islice(_column, 4)
LEAD2_GAP, LEAD2_SPEED, LEAD2_ACCEL = islice(_column, 3)
ELAPSED = next(_column)
"""Seconds since the origin; 0 in measured rows."""

# From here on, a rollout carries everything over from its origin unchanged.
FIRST_CARRIED = HAS_LEAD = next(_column)
LEAD_AGE = next(_column)
"""Seconds for which this lead has been tracked."""
LEAD_TRUST, LEAD2_TRUST = islice(_column, 2)
"""From 0 to 1: how much each lead counts in the forecast."""
LEAD_SCORE = next(_column)
"""Seconds of agreeing measurements behind the lead; 0 unless it is being measured just now."""
LEAD_STATUS = next(_column)

SPEED_NOISE, SPEED_PERIOD = islice(_column, 2)
"""Of the speed's sensor: the standard deviation in m/s, and the seconds between forecasts."""
SAMPLED = next(_column)
"""1 if a speed sample made this row, 0 if it was filled in between two."""
HELD = {name: (next(_column), next(_column)) for name in signals.HELD}
"""Each held signal has two columns: 1 while it is known, and its value, which is 0 otherwise."""
ACCELEROMETER = Cue(*islice(_column, len(Cue._fields)))
CONTROLS = {name: Cue(*HELD[name], *islice(_column, 4)) for name in signals.CONTROLS}
CUES = {"ego_accel": ACCELEROMETER, **CONTROLS}

# The rest are running statistics, which `ego/running_statistics.py` defines.
FIRST_STATISTIC = AGE = next(_column)
"""Seconds of driving that the averages have taken in."""
FOLLOWED = next(_column)
"""The same for the averages about a lead."""
RECENT_SPEED, USUAL_SPEED, LONG_SPEED, CRUISE_SPEED = islice(_column, 4)
RECENT_HIGH, RECENT_LOW, USUAL_HIGH, USUAL_LOW = islice(_column, 4)
RECENT_ACCEL, RECENT_ACTIVITY, USUAL_ACTIVITY, UNSTEADINESS = islice(_column, 4)
RECENT_HEADWAY, USUAL_HEADWAY, CLOSING_POWER, CLOSING_RESPONSE = islice(_column, 4)
STANDING_SHARE = next(_column)
STANDING, UNDER_WAY, PEDAL_PRESSED_TIME, PEDAL_RELEASED_TIME = islice(_column, 4)
"""Seconds for which each has lasted; 0 while it does not hold."""
COLUMNS = next(_column)

# These are 0 while there is no such lead.
_LEAD_COLUMNS = (
    *(HAS_LEAD, GAP, LEAD_SPEED, LEAD_ACCEL, LEAD_POSITION, LEAD_AGE, LEAD_TRUST, LEAD_SCORE),
    *(LEAD2_GAP, LEAD2_SPEED, LEAD2_ACCEL, LEAD2_TRUST),
)

LEAD_STATUSES = ("silent", "none", "measured", "coasting", "doubted", "too_close")
STATUS_SILENT = LEAD_STATUSES.index("silent")
STATUS_NONE = LEAD_STATUSES.index("none")
STATUS_MEASURED = LEAD_STATUSES.index("measured")
STATUS_COASTING = LEAD_STATUSES.index("coasting")
STATUS_DOUBTED = LEAD_STATUSES.index("doubted")
STATUS_TOO_CLOSE = LEAD_STATUSES.index("too_close")
TRUSTED = 0.5
"""A lead whose trust is under this is doubted."""


def empty_states() -> Array:
    return np.zeros((ORIGIN + 1 + STEPS, COLUMNS))


@formula
def clear_leads(row: Array) -> None:
    """Make a row what it would be with no radar."""
    for column in _LEAD_COLUMNS:
        row[column] = 0.0
