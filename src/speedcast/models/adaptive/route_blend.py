"""Weighs the earlier passes of a place against the plan.

The result lies between their median and their mean, so a light that is mostly red forecasts a stop,
and a fork forecasts the usual branch. How far that deserves to be followed is then learned online.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula, named_vector, simd_formula
from speedcast.models.adaptive.route_recall import SPEEDS, WEIGHT, empty_passes
from speedcast.prediction.pending import PARKED_SPEED, SPARE_ENTRY, thinned_weight
from speedcast.samples import Array
from speedcast.tracking import online_regression
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import nearness

# The regressors in their stored order, each with the ridge that holds it at zero.
_RIDGES = {
    "move": 30.0,
    "move_by_passes": 30.0,
    "move_by_agreement": 30.0,
    "mean_vs_vote": 30.0,
    "plan": 100.0,
    "accel": 100.0,
    "skew": 30.0,
    "move_change": 300.0,
}
_RECORD = named_vector(_RIDGES, "blended_speed", "origin_speed", "has_lead", "recalled")
_RIDGE = np.array([*_RIDGES.values()])
# The plan counts as this many perfect passes; for more in its first seconds, at a standstill,
# where the light's phase is anybody's guess, and behind a lead, which no earlier pass has seen.
_PLAN_WEIGHT, _EARLY, _STANDING, _FOLLOWING = 0.2, 6.7, 3.7, 8.0
# In m/s per second of horizon: differences under these are averaged, and larger ones voted on.
_PASS_SPREAD, _PLAN_SPREAD = 0.34, 0.08
_MEMORY = 7200.0  # s on known roads. How far a driver repeats earlier passes hardly changes.
_MOST_CORRECTION = 0.6  # m/s per second of horizon


class Blend(NamedTuple):
    passes: Array
    sums: Array
    records: Record
    """For each pending forecast and horizon, what it takes to learn from the outcome."""


def new() -> Blend:
    return Blend(empty_passes(), empty_sums(), np.zeros((SPARE_ENTRY + 1, s.SECONDS), _RECORD))


def empty_sums() -> Array:
    """Without and with a lead."""
    return online_regression.empty(2, s.SECONDS, regressors=len(_RIDGES))


@simd_formula
def _vote(
    passes: Array, count: int, h: int, planned: float, plan_weight: float, start: float
) -> float:
    """A smooth weighted median, by iteratively reweighted least squares."""
    speed = start
    for _ in range(3):
        total = plan_weight / sqrt((planned - speed) ** 2 + (_PLAN_SPREAD * (h + 1)) ** 2)
        moment = total * planned
        for row in range(count):
            other = passes[row, SPEEDS + h]
            pull = passes[row, WEIGHT] / sqrt((other - speed) ** 2 + (_PASS_SPREAD * (h + 1)) ** 2)
            total, moment = total + pull, moment + pull * other
        speed = moment / total
    return speed


@formula
def blend(blending: Blend, entry: int, now: Array, changes: Array, hint: Record) -> None:
    """Move the planned `changes` of speed toward the passes, and write the band's `hint`."""
    passes, sums, record = blending.passes, blending.sums, blending.records[entry]
    count, total, speed = 0, 0.0, now[s.EGO_SPEED]
    while passes[count, WEIGHT] > 0.0:
        total += passes[count, WEIGHT]
        count += 1
    heed, has_lead = now[s.HAS_LEAD] * nearness(now[s.GAP]), int(now[s.HAS_LEAD])
    usual = _PLAN_WEIGHT * sqrt(total + 0.3) * (1.0 + _FOLLOWING * heed)
    usual *= 1.0 + _STANDING * (now[s.STANDING] > 0)
    sure, before = total / (total + 0.15), 0.0
    for h in range(s.SECONDS):
        x, seconds, planned = record[h], h + 1.0, max(speed + changes[h], 0.0)
        x.recalled = hint.weight[h] = count
        if not count:
            continue
        mean = 0.0
        for row in range(count):
            mean += passes[row, WEIGHT] * passes[row, SPEEDS + h] / total
        plan_weight = usual * (1.0 + _EARLY / seconds**2)
        start = (total * mean + plan_weight * planned) / (total + plan_weight)
        voted = _vote(passes, count, h, planned, plan_weight, start)
        below = above = 0.0
        for row in range(count):
            deviation = passes[row, SPEEDS + h] - voted
            below += passes[row, WEIGHT] * min(deviation, 0.0) ** 4 / total
            above += passes[row, WEIGHT] * max(deviation, 0.0) ** 4 / total
        # Fourth powers, so that the band reaches to a branch that is seldom taken.
        below, above, moved = sqrt(sqrt(below)), sqrt(sqrt(above)), (voted - planned) / seconds
        x.move = moved
        x.move_by_passes = moved * (total / (total + 2.0) - 0.5)
        x.move_by_agreement = moved * (1.0 / (1.0 + 3.0 * (below + above) / seconds) - 0.5)
        x.mean_vs_vote = sure * (mean - voted) / seconds
        x.plan = sure * changes[h] / seconds
        x.accel = sure * now[s.EGO_ACCEL]
        x.skew = sure * (above - below) / seconds
        x.move_change = voted - planned - before
        before = voted - planned
        x.blended_speed, x.origin_speed, x.has_lead = voted, speed, has_lead
        learned = online_regression.predict(sums[has_lead, h], x.vector)
        learned = min(max(learned, -_MOST_CORRECTION * seconds), _MOST_CORRECTION * seconds)
        changes[h] += voted + learned - planned
        hint.widths[0, h] = 1.2 * below + 0.2 * above + 0.25 * sqrt(seconds)
        hint.widths[1, h] = 1.2 * above + 0.2 * below + 0.25 * sqrt(seconds)
        hint.weight[h] = 0.85 * total / (total + 3.0 * plan_weight)


@formula
def learn(blending: Blend, pending: Record) -> None:
    sums, records = blending.sums, blending.records
    for i in range(pending.count):
        h, speed = pending.horizons[i], pending.speeds[i]
        x = records[pending.entries[i], h]
        weight = thinned_weight(pending, i)
        if weight and x.recalled and max(speed, x.origin_speed) >= PARKED_SPEED:
            own, error = sums[int(x.has_lead), h], speed - x.blended_speed
            kept = 1.0 - weight * s.DT / _MEMORY
            online_regression.learn(own, x.vector, error, h + 1.0, weight / (h + 1), kept, _RIDGE)
