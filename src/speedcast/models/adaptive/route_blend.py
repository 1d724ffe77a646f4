"""Weighs the earlier passes of a place against the plan.

The result lies between their median and their mean, so a light that is mostly red forecasts a stop,
and a fork forecasts the usual branch. How far that deserves to be followed is then learned online.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed, simd_formula
from speedcast.models.adaptive import error_regression
from speedcast.models.adaptive.error_regression import ErrorRegression
from speedcast.models.adaptive.route_recall import count_passes
from speedcast.prediction.intervals import ABOVE, BELOW
from speedcast.samples import Array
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
_MEMORY = 7200.0  # s on known roads. How far a driver repeats earlier passes hardly changes.

# The plan has a vote too. Weights are in perfect passes.
_PLAN_WEIGHT = 0.2  # Against about one pass. It grows with the root of the passes' weight.
_EARLY_GAIN = 6.7  # s². It counts for more in its first seconds, by this over the horizon squared.
_STANDING_GAIN = 3.7  # And at a standstill, where the light's phase is anybody's guess.
_FOLLOWING_GAIN = 8.0  # And close behind a lead, which no earlier pass has seen.
# Differences under these are averaged, and larger ones voted on.
_PASS_SPREAD = 0.34  # m/s per second of horizon
_PLAN_SPREAD = 0.08  # m/s per second of horizon
_VOTE_ROUNDS = 3

# The band that the passes suggest.
_SAME_SIDE_GAIN = 1.2  # Each edge's width, per m/s that the passes spread to its side...
_OTHER_SIDE_GAIN = 0.2  # ...and to the other.
_LEAST_WIDTH = 0.25  # m/s per √s of horizon, where they all agree.
_MOST_HINT_WEIGHT = 0.85  # The fitted band keeps the rest, however many passes there are.
_HALF_HINT_AT = 3.0  # Passes that outweigh the plan by this factor get half of that.


def new_regression() -> ErrorRegression:
    return error_regression.new(_RIDGES, np.tile([*_RIDGES.values()], (s.SECONDS, 1)), _MEMORY)


@formula
def _plan_weight(now: Array, total: float, seconds: float) -> float:
    """The weight of the plan's vote, against passes that weigh `total`."""
    near = now[s.HAS_LEAD] * nearness(now[s.GAP])
    weight = _PLAN_WEIGHT * sqrt(total + 0.3) * (1.0 + _FOLLOWING_GAIN * near)
    if now[s.STANDING] > 0:
        weight *= 1.0 + _STANDING_GAIN
    return float(weight * (1.0 + _EARLY_GAIN / seconds**2))


@simd_formula
def _vote(passes: Record, h: int, planned: float, plan_weight: float, start: float) -> float:
    """A smooth weighted median, by iteratively reweighted least squares."""
    speed = start
    for _ in range(_VOTE_ROUNDS):
        total = plan_weight / sqrt((planned - speed) ** 2 + (_PLAN_SPREAD * (h + 1)) ** 2)
        moment = total * planned
        for i in range(len(passes)):
            other = passes[i].speeds[h]
            weight = passes[i].weight / sqrt((other - speed) ** 2 + (_PASS_SPREAD * (h + 1)) ** 2)
            total += weight
            moment += weight * other
        speed = moment / total
    return speed


@formula
def _mean(passes: Record, total: float, h: int) -> float:
    mean = 0.0
    for i in range(len(passes)):
        mean += passes[i].weight * passes[i].speeds[h] / total
    return mean


@formula
def _spread(passes: Record, total: float, h: int, voted: float) -> tuple[float, float]:
    """How far the passes lie below and above the vote.

    It takes fourth powers, so that the band reaches to a branch that is seldom taken.
    """
    below = above = 0.0
    for i in range(len(passes)):
        deviation = passes[i].speeds[h] - voted
        below += passes[i].weight * min(deviation, 0.0) ** 4 / total
        above += passes[i].weight * max(deviation, 0.0) ** 4 / total
    return sqrt(sqrt(below)), sqrt(sqrt(above))


@formula
def _write_hint(
    hint: Record, h: int, below: float, above: float, total: float, plan: float
) -> None:
    """`total` is the passes' weight, and `plan` the plan's."""
    least = _LEAST_WIDTH * sqrt(h + 1.0)
    hint.widths[BELOW, h] = _SAME_SIDE_GAIN * below + _OTHER_SIDE_GAIN * above + least
    hint.widths[ABOVE, h] = _SAME_SIDE_GAIN * above + _OTHER_SIDE_GAIN * below + least
    hint.weight[h] = _MOST_HINT_WEIGHT * total / (total + _HALF_HINT_AT * plan)


@jit_fixed
def amend(
    states: Array,
    k: int,
    outcomes: Record,
    recalled: Record,
    changes: Array,
    regression: ErrorRegression,
    hint: Record,
) -> None:
    """Learn from the `outcomes`, move the planned `changes` toward the passes, and hint a band."""
    error_regression.learn(regression, outcomes[0])
    now, samples = states[k], regression.samples[outcomes[0].entry]
    passes = recalled[: count_passes(recalled)]
    if not len(passes):
        for h in range(s.SECONDS):
            samples[h].weight = hint[0].weight[h] = 0.0
        return
    total = 0.0
    for i in range(len(passes)):
        total += passes[i].weight
    last_move = 0.0
    for h in range(s.SECONDS):
        seconds, planned = h + 1.0, max(now[s.EGO_SPEED] + changes[h], 0.0)
        mean, plan_weight = _mean(passes, total, h), _plan_weight(now, total, seconds)
        start = (total * mean + plan_weight * planned) / (total + plan_weight)
        voted = _vote(passes, h, planned, plan_weight, start)
        below, above = _spread(passes, total, h, voted)
        _write_hint(hint[0], h, below, above, total, plan_weight)

        # Saved adaptations hold weights for these, so their definitions cannot change.
        x, move, confidence = samples[h], voted - planned, total / (total + 0.15)
        x.move = move / seconds
        x.move_by_passes = x.move * (total / (total + 2.0) - 0.5)
        x.move_by_agreement = x.move * (1.0 / (1.0 + 3.0 * (below + above) / seconds) - 0.5)
        x.mean_vs_vote = confidence * (mean - voted) / seconds
        x.plan = confidence * changes[h] / seconds
        x.accel = confidence * now[s.EGO_ACCEL]
        x.skew = confidence * (above - below) / seconds
        x.move_change, last_move = move - last_move, move
        x.forecast_speed = voted
        x.origin_speed = now[s.EGO_SPEED]
        x.has_lead = now[s.HAS_LEAD]
        x.weight = 1.0 / seconds
        changes[h] += move + error_regression.expected_error(regression.sums, x, h)
