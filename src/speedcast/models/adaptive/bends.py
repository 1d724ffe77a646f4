"""A second network, which amends the plan and its band for the bends and turns of a route."""

from __future__ import annotations

from math import inf, sqrt, tanh

import numpy as np

from speedcast.compiled import Number, Record, formula, jit_fixed, ramp
from speedcast.models.adaptive import bend_trust
from speedcast.models.adaptive.perceptron import (
    LEAD_CHANGES,
    PLAN_SIZE,
    Perceptron,
    forward,
    read_perceptron,
)
from speedcast.models.features import FEATURES
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.route.stretch import AHEAD, BEHIND, CURVATURE, KNOWN, STEP, TURNING

# Model files store a weight for each input, so the tables from here to `describe` are fixed.
SLOW_FEATURES = ("ego_speed", "speed_vs_cruise", "speed_vs_recent", "speed_vs_usual")
_FEATURE_NUMBERS = np.array(
    [
        FEATURES.index(name)
        for name in (
            *SLOW_FEATURES,
            *("ego_accel", "accel_vs_recent", "slowness", "standing", "usual_activity"),
            *("nearness", "closing"),
        )
    ]
)
_EARLIER_STEPS = np.array([5, 10, 20, 40])  # Steps back to the earlier speeds that are read.
_PLANNED_HORIZONS = np.array([0, 1, 3, 6, 9])  # Of the horizons: a plan is smooth.
# Where each bin of the road begins, in metres from the car.
_STARTS = (-80, -44, -20, -8, 0, 8, 16, 26, 38, 52, 68, 88, 112, 140, 174, 220, 270, 330)
_EDGES = np.array([*(round(start / STEP) + BEHIND for start in _STARTS), BEHIND + AHEAD + 1])
_TIMES = np.array([*range(11), 12, 15])  # s. The road is also read where the car would be by then.
_LEAST_SPEED = 4.0  # m/s, the least at which the car is taken to get there.
_LATERAL_ACCEL = 2.3  # m/s², comfortable in a bend.
_APPROACH_DECEL = 1.0  # m/s², comfortable before one.
_SURPLUS_SCALE = 8.0  # m/s: a surplus or a margin beyond this says little more.
_LEAST_CURVATURE = 1e-5  # 1/m. It keeps the speed that a straight road allows finite.

# Where each group of inputs begins. The features come first.
_EARLIER = len(_FEATURE_NUMBERS)
_PLANNED_CHANGES = _EARLIER + len(_EARLIER_STEPS)
_SHARPNESS = _PLANNED_CHANGES + len(_PLANNED_HORIZONS)  # Of each bin.
_TURNS = _SHARPNESS + len(_STARTS)  # In each bin.
_KNOWN_BEHIND = _TURNS + len(_STARTS)  # How much of the road is known behind the car...
_KNOWN_AHEAD = _KNOWN_BEHIND + 1  # ...and ahead of it.
_SURPLUS = _KNOWN_AHEAD + 1  # Of the present speed, over what the road allows at each time.
_TURNS_MET = _SURPLUS + len(_TIMES)  # At each time.
INPUTS = _TURNS_MET + len(_TIMES)

_LIMITING = tanh(-4.0 / _SURPLUS_SCALE)  # A bend that allows 4 m/s more than the present speed.
_NOT_LIMITING = tanh(-15.0 / _SURPLUS_SCALE)  # One that allows 15 m/s more, as a freeway's do.


def read_bends(file: ModelFile) -> Perceptron | None:
    """None for a model from before routes, which then forecasts as if there were none.

    The outputs are what is added to the plan, then the log of a factor on the band's two widths.
    """
    if "bends_first" not in file.arrays:
        return None
    return read_perceptron(file, "bends_", INPUTS, further="bends_band")


@formula
def describe(states: Array, k: int, view: Array, f: Record, changes: Array, x: Number) -> None:
    """Write the inputs for row `k`, whose features are `f` and whose plan is `changes`."""
    for i in range(len(_FEATURE_NUMBERS)):
        x[i] = f.vector[_FEATURE_NUMBERS[i]]
    for i in range(len(_EARLIER_STEPS)):
        x[_EARLIER + i] = states[k - _EARLIER_STEPS[i], s.EGO_SPEED] - f.ego_speed
    for i in range(len(_PLANNED_HORIZONS)):
        x[_PLANNED_CHANGES + i] = changes[_PLANNED_HORIZONS[i]]
    _describe_by_distance(view, x)
    _describe_by_time(view, f.ego_speed, x)


@formula
def _describe_by_distance(view: Array, x: Number) -> None:
    x[_KNOWN_BEHIND] = x[_KNOWN_AHEAD] = 0.0
    for i in range(len(_STARTS)):
        curvature = turning = 0.0
        for step in range(_EDGES[i], _EDGES[i + 1]):
            curvature = max(curvature, view[CURVATURE, step])
            turning = max(turning, view[TURNING, step])
            x[_KNOWN_AHEAD if step >= BEHIND else _KNOWN_BEHIND] += view[KNOWN, step]
        x[_SHARPNESS + i] = sqrt(curvature)
        x[_TURNS + i] = turning


@formula
def _describe_by_time(view: Array, speed: float, x: Number) -> None:
    # From the far end back: the squared speed from which every later bend can still be taken.
    square, i = inf, len(_TIMES) - 1
    for step in range(AHEAD, -1, -1):
        in_bend = _LATERAL_ACCEL / (view[CURVATURE, BEHIND + step] + _LEAST_CURVATURE)
        square = min(square + 2 * _APPROACH_DECEL * STEP, in_bend)
        while i >= 0 and max(speed, _LEAST_SPEED) * (_TIMES[i] / STEP) >= step:
            x[_SURPLUS + i] = tanh((speed - sqrt(square)) / _SURPLUS_SCALE)
            x[_TURNS_MET + i] = view[TURNING, BEHIND + step]
            i -= 1


@formula
def _bend_ahead(x: Number) -> float:
    """From 0 to 1, as any bend within reach comes to limit the speed. `x` is from `describe`."""
    surplus = -1.0
    for i in range(len(_TIMES)):
        surplus = max(surplus, x[_SURPLUS + i])
    return ramp(surplus, one_at=_LIMITING, zero_at=_NOT_LIMITING)


@jit_fixed
def amend(
    states: Array,
    k: int,
    view: Array,
    features: Record,
    changes: Array,
    network: Perceptron,
    trusts: Record,
    added: Array,
    hint: Record,
) -> None:
    """Amend the lead's planned `changes` and the `hint`, and write what is `added` to the ego's."""
    f, trust, outputs = features[0], trusts[0], network.outputs
    describe(states, k, view, f, changes, network.inputs)
    too_fast_for_bend = view[CURVATURE, BEHIND] * f.ego_speed**2 > _LATERAL_ACCEL
    bend_trust.update_doubt(trust, too_fast_for_bend)
    bend_trust.update_weight(trust, _bend_ahead(network.inputs), f.has_lead, f.ego_speed)
    forward(network)
    for h in range(s.SECONDS):
        trust.amendment[h] = outputs[h]
        added[h] = trust.weight * outputs[h]
        changes[LEAD_CHANGES + h] += trust.weight * outputs[LEAD_CHANGES + h]
        for side in range(2):
            hint[0].log_scale[side, h] = trust.weight * outputs[PLAN_SIZE + side * s.SECONDS + h]
