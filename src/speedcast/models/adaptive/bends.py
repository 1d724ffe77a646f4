"""A second network, which amends the plan and its band for the bends and turns of a route."""

from __future__ import annotations

from itertools import accumulate
from math import inf, sqrt, tanh
from typing import NamedTuple

import numpy as np

from speedcast.compiled import Number, Record, formula, jit_fixed, ramp
from speedcast.models.adaptive import bend_trust
from speedcast.models.adaptive.planner import forward, read_layers
from speedcast.models.features import FEATURES
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.route.stretch import AHEAD, BEHIND, CURVATURE, KNOWN, STEP, TURNING

# Model files store a weight for each input, so the tables from here to `describe` are fixed.
SLOW_FEATURES = ("ego_speed", "speed_vs_cruise", "speed_vs_recent", "speed_vs_usual")
_FEATURES = np.array(
    [
        FEATURES.index(name)
        for name in (
            *SLOW_FEATURES,
            *("ego_accel", "accel_vs_recent", "slowness", "standing", "usual_activity"),
            *("nearness", "closing"),
        )
    ]
)
_PAST = np.array([5, 10, 20, 40])  # Steps back to the earlier speeds that are read.
_PLANNED = np.array([0, 1, 3, 6, 9])  # Of the horizons: a plan is smooth.
# Where each bin of the road begins, in metres from the car.
_STARTS = (-80, -44, -20, -8, 0, 8, 16, 26, 38, 52, 68, 88, 112, 140, 174, 220, 270, 330)
_EDGES = np.array([*(round(start / STEP) + BEHIND for start in _STARTS), BEHIND + AHEAD + 1])
_TIMES = np.array([*range(11), 12, 15])  # s. The road is also read where the car would be by then.
_CRAWL = 4.0  # m/s, the least at which the car is taken to get there.
_SIDEWAYS = 2.3  # m/s², comfortable in a bend.
_SLOWING = 1.0  # m/s², comfortable before one.
_SPEED_SPREAD = 8.0  # m/s: a surplus or a margin beyond this says little more.
_SIZES = (len(_FEATURES), len(_PAST), len(_PLANNED), *[len(_STARTS)] * 2, 2, *[len(_TIMES)] * 2)
# Where each group of inputs begins, after the features.
_EARLIER, _PLAN, _SHARPNESS, _TURNS, _SIGHT, _SURPLUS, _TURNS_MET, INPUTS = accumulate(_SIZES)

_LIMITING = tanh(-4.0 / _SPEED_SPREAD)  # A bend that allows 4 m/s more than the present speed.
_NOT_LIMITING = tanh(-15.0 / _SPEED_SPREAD)  # One that allows 15 m/s more, as a freeway's do.


class Bends(NamedTuple):
    """The last row of each layer is its bias."""

    limits: Array
    first: Number
    second: Number
    last: Number
    """To what is added to the plan, then the log of a factor on the band's two widths."""
    activations: Number
    """Room to work in."""


def read_bends(file: ModelFile) -> Bends | None:
    """None for a model from before routes, which then forecasts as if there were none."""
    if "bends_first" not in file.arrays:
        return None
    first, second, last = read_layers(file, "bends_", INPUTS)
    last = np.hstack([last, file.array("bends_band", *last.shape).astype(np.float32)])
    room = np.zeros((2, max(*first.shape, *last.shape)), np.float32)
    return Bends(file.array("bends_limits", 2, INPUTS), first, second, last, room)


@formula
def describe(states: Array, k: int, view: Array, f: Record, changes: Array, x: Number) -> None:
    """Write the inputs for row `k`, whose features are `f` and whose plan is `changes`."""
    speed = f.ego_speed
    for i in range(len(_FEATURES)):
        x[i] = f.vector[_FEATURES[i]]
    for i in range(len(_PAST)):
        x[_EARLIER + i] = states[k - _PAST[i], s.EGO_SPEED] - speed
    for i in range(len(_PLANNED)):
        x[_PLAN + i] = changes[_PLANNED[i]]
    x[_SIGHT] = x[_SIGHT + 1] = 0.0
    for i in range(len(_EDGES) - 1):
        curvature = turning = 0.0
        for step in range(_EDGES[i], _EDGES[i + 1]):
            curvature = max(curvature, view[CURVATURE, step])
            turning = max(turning, view[TURNING, step])
            x[_SIGHT + (step >= BEHIND)] += view[KNOWN, step]
        x[_SHARPNESS + i], x[_TURNS + i] = sqrt(curvature), turning
    # From the far end back: the squared speed from which every later bend can still be taken.
    square, i = inf, len(_TIMES) - 1
    for step in range(AHEAD, -1, -1):
        in_bend = _SIDEWAYS / (view[CURVATURE, BEHIND + step] + 1e-5)
        square = min(square + 2 * _SLOWING * STEP, in_bend)
        while i >= 0 and max(speed, _CRAWL) * (_TIMES[i] / STEP) >= step:
            x[_SURPLUS + i] = tanh((speed - sqrt(square)) / _SPEED_SPREAD)
            x[_TURNS_MET + i] = view[TURNING, BEHIND + step]
            i -= 1


@formula
def _bend_ahead(x: Number) -> float:
    """From 0 to 1, as any bend within reach comes to limit the speed. `x` is from `describe`."""
    surplus = -1.0
    for i in range(_SURPLUS, _TURNS_MET):
        surplus = max(surplus, x[i])
    return ramp(surplus, _LIMITING, _NOT_LIMITING)


@formula
def _amend(bends: Bends, trust: Record, changes: Array, added: Array, hint: Record) -> None:
    values, hidden = bends.activations[0], bends.activations[1]
    for i in range(INPUTS):
        values[i] = min(max(values[i], bends.limits[0, i]), bends.limits[1, i])
    forward(values, bends.first, bends.second, bends.last, hidden)
    for h in range(s.SECONDS):
        trust.amendment[h] = hidden[h]
        added[h] = trust.weight * hidden[h]
        changes[s.SECONDS + h] += trust.weight * hidden[s.SECONDS + h]
        for side in range(2):
            hint.log_scale[side, h] = trust.weight * hidden[(2 + side) * s.SECONDS + h]


@jit_fixed
def amend(
    states: Array,
    k: int,
    view: Array,
    features: Record,
    changes: Array,
    bends: Bends,
    trust: Record,
    added: Array,
    hint: Record,
) -> None:
    """Amend the lead's planned `changes` and the `hint`, and write what is `added` to the ego's."""
    f, inputs = features[0], bends.activations[0]
    describe(states, k, view, f, changes, inputs)
    too_fast_for_bend = view[CURVATURE, BEHIND] * f.ego_speed**2 > _SIDEWAYS
    bend_trust.judge(trust[0], too_fast_for_bend)
    bend_trust.weigh(trust[0], _bend_ahead(inputs), f.has_lead, f.ego_speed)
    _amend(bends, trust[0], changes, added, hint[0])
