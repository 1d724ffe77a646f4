"""Whether the lead has been helping the forecast.

A lead can be measured well and still be the wrong car, such as one in the next lane. So once a
second the model also forecasts without it, and the outcomes show which of the two came nearer.
"""

from __future__ import annotations

import numpy as np

from speedcast.compiled import Record, blend, floats, formula, ramp
from speedcast.prediction.pending import ENTRIES
from speedcast.samples import Array
from speedcast.tracking import state as s

_LAST_HORIZON = 4  # s. Later outcomes say more about the road than about the lead.
_INTERVAL = 0.9  # s between comparisons, each of which costs a rollout.
_MEMORY = 300.0  # s
# The score is the error saved, over the distance between the two forecasts: 1 if the lead is always
# right, and -1 if it is always wrong.
_USUAL_SCORE = 0.3  # Assumed until more is known. A sound radar gives about 0.4.
_HELPFUL_SCORE = 0.17  # From here up the lead counts in full.
_HARMFUL_SCORE = -0.02  # From here down it does not count. Another car's readings give under 0.
_PRIOR_TIME = 60.0  # s for which the usual score counts. One surprise in a jam proves nothing.
# Nor does a calm minute, in which the two forecasts hardly differ.
_PRIOR_DISTANCE = 1.0 / _MEMORY  # m/s per second of horizon

BENEFIT = np.dtype(
    [
        # Each pending forecast's speeds with and without the lead, if it was `compared`.
        *((name, float, (ENTRIES, _LAST_HORIZON)) for name in ("led", "free")),
        ("compared", np.int64, (ENTRIES,)),
        *floats("time"),  # Of the last comparison.
        *floats("saved", "distance"),  # Running means, in m/s per second of horizon.
        *floats("seconds"),  # Of comparisons so far.
    ]
)


@formula
def learn(benefit: Record, pending: Record) -> None:
    for i in range(pending.count):
        entry, h = pending.entries[i], pending.horizons[i]
        if h < _LAST_HORIZON and benefit.compared[entry]:
            led, free = benefit.led[entry, h], benefit.free[entry, h]
            saved = abs(pending.speeds[i] - free) - abs(pending.speeds[i] - led)
            rate = 1.0 / (_MEMORY * _LAST_HORIZON)
            benefit.seconds += 1.0 / _LAST_HORIZON
            benefit.saved = blend(benefit.saved, saved / (h + 1), rate)
            benefit.distance = blend(benefit.distance, abs(led - free) / (h + 1), rate)
    benefit.compared[pending.entry] = False


@formula
def is_due(benefit: Record, time: float) -> bool:
    return bool(not 0.0 <= time - benefit.time < _INTERVAL)


@formula
def note(benefit: Record, pending: Record, led: Array, free: Array) -> None:
    """Keep the rollouts with and without the lead, until their outcomes come in."""
    benefit.time = pending.time
    benefit.compared[pending.entry] = True
    for h in range(_LAST_HORIZON):
        k = s.ORIGIN + (h + 1) * s.STEPS_PER_SECOND
        benefit.led[pending.entry, h] = led[k, s.EGO_SPEED]
        benefit.free[pending.entry, h] = free[k, s.EGO_SPEED]


@formula
def weight(benefit: Record) -> float:
    """From 0 to 1: how much the lead deserves to count."""
    score = (benefit.saved + _USUAL_SCORE * _PRIOR_DISTANCE) / (benefit.distance + _PRIOR_DISTANCE)
    score = blend(score, _USUAL_SCORE, _PRIOR_TIME / (benefit.seconds + _PRIOR_TIME))
    return ramp(score, one_at=_HELPFUL_SCORE, zero_at=_HARMFUL_SCORE)
