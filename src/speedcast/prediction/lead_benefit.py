"""Whether the lead has been helping the forecast.

A lead can be measured well and still be the wrong car, such as one in the next lane. So once a
second the model also forecasts without it, and the outcomes show which of the two came nearer.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, floats, formula, ramp
from speedcast.prediction.pending import ENTRIES
from speedcast.samples import Array
from speedcast.tracking import state as s

_HORIZONS = 4  # s. Later outcomes say more about the road than about the lead.
_INTERVAL = 0.9  # s between comparisons, each of which costs a rollout.
_MEMORY = 300.0  # s
# The error saved, over the distance between the two forecasts: 1 if the lead is always right, and
# -1 if it is always wrong. A sound radar gives about 0.4, and another car's readings under 0.
_USUAL, _USELESS, _HARMFUL = 0.3, 0.17, -0.02
# One surprise in a jam, or a calm minute in which the two forecasts hardly differ, proves nothing.
_PRIOR_TIME, _PRIOR_DISTANCE = 60.0, 1.0 / _MEMORY

BENEFIT = np.dtype(
    [
        *((name, float, (ENTRIES, _HORIZONS)) for name in ("led", "free")),
        ("compared", np.int64, (ENTRIES,)),
        *floats("time", "saved", "distance", "seconds"),
    ]
)


@formula
def learn(benefit: Record, pending: Record) -> None:
    for i in range(pending.count):
        entry, h = pending.entries[i], pending.horizons[i]
        if h < _HORIZONS and benefit.compared[entry]:
            led, free = benefit.led[entry, h], benefit.free[entry, h]
            saved = abs(pending.speeds[i] - free) - abs(pending.speeds[i] - led)
            rate = 1.0 / (_MEMORY * _HORIZONS)
            benefit.seconds += 1.0 / _HORIZONS
            benefit.saved += rate * (saved / (h + 1) - benefit.saved)
            benefit.distance += rate * (abs(led - free) / (h + 1) - benefit.distance)
    benefit.compared[pending.entry] = False


@formula
def is_due(benefit: Record, time: float) -> bool:
    return bool(not 0.0 <= time - benefit.time < _INTERVAL)


@formula
def compare(benefit: Record, pending: Record, led: Array, free: Array) -> None:
    """Keep the rollouts with and without the lead."""
    benefit.time, benefit.compared[pending.entry] = pending.time, True
    for h in range(_HORIZONS):
        k = s.ORIGIN + (h + 1) * s.STEPS_PER_SECOND
        benefit.led[pending.entry, h] = led[k, s.EGO_SPEED]
        benefit.free[pending.entry, h] = free[k, s.EGO_SPEED]


@formula
def weight(benefit: Record) -> float:
    """From 0 to 1: how much the lead deserves to count."""
    score = (benefit.saved + _USUAL * _PRIOR_DISTANCE) / (benefit.distance + _PRIOR_DISTANCE)
    score += (_USUAL - score) * _PRIOR_TIME / (benefit.seconds + _PRIOR_TIME)
    return ramp(score, one_at=_USELESS, zero_at=_HARMFUL)
