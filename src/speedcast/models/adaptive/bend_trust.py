"""Learns while driving how far a route's bends are to be believed.

The trust is the factor, from 0 to 1, by which the slowing that they announced would have fitted the
outcomes best. It is about this route, and so starts afresh with each route and each drive. How
this driver takes a real bend is the online correction's to learn.
The settings were tuned on `town/commute/train` and simulated roads, with sound and spoiled routes.
"""

from __future__ import annotations

from math import exp

import numpy as np

from speedcast.compiled import Record, floats, formula, ramp
from speedcast.prediction.pending import ENTRIES
from speedcast.samples import Array
from speedcast.tracking import state as s

_PRIOR_EVIDENCE = 2.0  # What a new route starts with. One false bend outweighs it.
_FREE_SHORTFALL = 1.5  # So much costs nothing: a driver may brake for a turn a few seconds late.
_MEMORY = 600.0  # s
_LEAST_ERROR = 0.1  # m/s per second of horizon. A lucky hit must not outweigh all the rest.
# Behind a lead on a fast road, traffic sets the speed. What the network makes of a road with no
# bend is then only noise.
_TOWN_SPEED = 12.0  # m/s, up to which it counts in full.
_FREEWAY_SPEED = 20.0  # m/s, from which it does not count.

TRUST = np.dtype(
    [
        *floats("evidence", "shortfall"),  # The regression's two sums.
        ("doubt", float),  # 1 less the trust.
        ("left_route", float),  # 1 if the car has done so since the doubt was last judged.
        *floats("weight", "bend_ahead"),  # Of the present forecast.
        # Of each pending forecast, until its outcomes come in.
        ("bend_was_ahead", float, (ENTRIES,)),
        ("speeds", float, (ENTRIES, s.SECONDS)),  # As forecast.
        ("announced", float, (ENTRIES, s.SECONDS)),  # What the network would have added.
        ("added", float, (ENTRIES, s.SECONDS)),  # What was added.
        ("amendment", float, (s.SECONDS,)),  # The network's, for the present forecast.
    ]
)


@formula
def update_doubt(trust: Record, is_tested: bool) -> None:
    """Doubt grows only at a bend itself. Until the car is there, the driver may yet brake."""
    share = (trust.shortfall - _FREE_SHORTFALL) / (trust.evidence + _PRIOR_EVIDENCE)
    doubt = min(max(share, 0.0), 1.0)
    if is_tested or trust.left_route or doubt < trust.doubt:
        trust.doubt, trust.left_route = doubt, 0.0


@formula
def update_weight(trust: Record, bend_ahead: float, has_lead: float, speed: float) -> None:
    """Set the `weight` of the network's amendment. `bend_ahead` runs from 0 to 1."""
    without_bend = ramp(speed, one_at=_TOWN_SPEED, zero_at=_FREEWAY_SPEED) if has_lead else 1.0
    trust.bend_ahead = bend_ahead
    trust.weight = (1.0 - trust.doubt) * max(bend_ahead, without_bend)


@formula
def note(trust: Record, entry: int, speed: float, changes: Array) -> None:
    """Keep a forecast of `changes` from `speed`, until its outcomes come in."""
    trust.bend_was_ahead[entry] = trust.bend_ahead
    for h in range(s.SECONDS):
        trust.speeds[entry, h] = speed + changes[h]
        trust.announced[entry, h] = trust.amendment[h]
        trust.added[entry, h] = trust.weight * trust.amendment[h]


@formula
def learn(trust: Record, pending: Record) -> None:
    """Least absolute deviations, by weighing each outcome by one over its error."""
    dt = pending.sample_weight * s.DT
    kept = exp(-dt / _MEMORY)
    trust.evidence *= kept
    trust.shortfall *= kept
    for i in range(pending.count):
        entry, h = pending.entries[i], pending.horizons[i]
        # Each is per second of horizon, so that the early outcomes count as much as the late.
        error = (pending.speeds[i] - trust.speeds[entry, h]) / (h + 1)
        announced = trust.announced[entry, h] / (h + 1)
        observed = error + trust.added[entry, h] / (h + 1)
        weight = dt * trust.bend_was_ahead[entry] / max(abs(error), _LEAST_ERROR)
        trust.evidence += weight * announced**2
        trust.shortfall += weight * announced * (announced - observed)
