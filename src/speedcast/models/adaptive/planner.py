"""The network that plans the next ten seconds at once, and the rollout that follows its plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.models.adaptive.perceptron import (
    LEAD_CHANGES,
    PLAN_SIZE,
    Perceptron,
    forward,
    read_perceptron,
)
from speedcast.models.features import FEATURE_RECORD, write_features
from speedcast.models.regression import Indices, pick_features, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import advance
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import nearness

# If the lead does not move as planned, the ego responds as an average driver does.
_SPEED_GAIN = 0.8  # 1/s. Acceleration per m/s of relative speed, at a nearness of 1.
_GAP_GAIN = 0.06  # 1/s². The same per metre of gap.
# A queue soon moves on, but where nothing has moved for a minute the car is parked.
_ASTIR_SPEED = 0.2  # m/s, of both cars and the recent past together. Below it the plan fades out.


class Planner(NamedTuple):
    inputs: Indices
    network: Perceptron
    features: Record
    """Those of the row that was last planned from."""


def read_planner(file: ModelFile) -> Planner:
    inputs, _ = read_signature(file)
    return Planner(inputs, read_perceptron(file, "", len(inputs)), np.zeros(1, FEATURE_RECORD))


@jit_fixed
def write_plan(states: Array, k: int, planner: Planner, changes: Array) -> None:
    """Write the `changes` of speed that are planned from row `k`."""
    network, features = planner.network, planner.features[0]
    pick_features(states, k, planner.inputs, features, network.inputs)
    write_features(states[k], features)
    forward(network)
    for i in range(PLAN_SIZE):
        changes[i] = network.outputs[i]


@formula
def _interpolate(changes: Array, first: int, first_slope: float, step: int) -> float:
    """The change `step` steps on, along a cubic Hermite spline through the ten from `first`."""
    h, part = divmod(step - 1, s.STEPS_PER_SECOND)
    t, at = (part + 1) * s.DT, first + h
    earlier = changes[at - 2] if h > 1 else 0.0
    start = changes[at - 1] if h > 0 else 0.0
    end = changes[at]
    slope = (end - earlier) / 2 if h > 0 else first_slope
    end_slope = (changes[at + 1] - start) / 2 if h < s.SECONDS - 1 else end - start
    by_slopes = t * (1 - t) * ((1 - t) * slope - t * end_slope)
    return float(start + t * t * (3 - 2 * t) * (end - start) + by_slopes)


@jit_fixed
def follow(states: Array, origin: int, steps: int, changes: Array, lead_mode: int) -> None:
    """Drive `steps` steps from row `origin` along the plan, with feedback from the lead."""
    now = states[origin]
    astir = min((now[s.EGO_SPEED] + now[s.LEAD_SPEED] + now[s.RECENT_SPEED]) / _ASTIR_SPEED, 1.0)
    for i in range(PLAN_SIZE):
        changes[i] *= astir
    speed_surplus = gap_surplus = lead_surplus = 0.0  # Each is over what the plan has.
    for k in range(origin, origin + steps):
        step, row = k - origin + 1, states[k]
        near = row[s.HAS_LEAD] * nearness(row[s.GAP])
        rel_surplus = lead_surplus - speed_surplus
        speed_surplus += near * (_SPEED_GAIN * rel_surplus + _GAP_GAIN * gap_surplus) * s.DT
        gap_surplus += rel_surplus * s.DT
        speed = now[s.EGO_SPEED] + _interpolate(changes, 0, now[s.EGO_ACCEL], step) + speed_surplus
        lead_speed = now[s.LEAD_SPEED] + _interpolate(
            changes, LEAD_CHANGES, now[s.LEAD_ACCEL], step
        )
        lead_accel = (lead_speed - row[s.LEAD_SPEED]) / s.DT
        advance(states, k, (speed - row[s.EGO_SPEED]) / s.DT, lead_accel, lead_mode, s.DT)
        lead_surplus = states[k + 1, s.LEAD_SPEED] - max(lead_speed, 0.0)
