"""A second planning network, which was fitted on one car's recordings alone.

The planner is kept from learning any one road's speeds, so that it serves everywhere. This network
learns them, and the driver's habits, but knows nothing else. So it has only a share in the plan,
and gives that up where the driving or the signals are unlike those that it was fitted on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Number, Record, blend, clip, formula, jit_fixed, ramp
from speedcast.models.adaptive.perceptron import Perceptron, forward, read_perceptron
from speedcast.models.features import FEATURE_RECORD
from speedcast.models.regression import Indices, input_indices, pick_features
from speedcast.models.spec import ModelFile
from speedcast.samples import Array
from speedcast.tracking import state as s

_STEP_WIDTH = 2.0  # m/s. Speed limits are 10 km/h apart.
SPEED_STEPS = np.arange(2.0, 40.0, _STEP_WIDTH)
"""m/s. The speed is also given as an input for each of these, which rises from 0 to 1 there."""
# The share is gone once an input is outside its fitted range by this much of that range, plus this.
_RELATIVE_MARGIN = 0.1
_ABSOLUTE_MARGIN = 0.2  # It makes a signal that the recordings never had count as unlike them.


class OwnNetwork(NamedTuple):
    share: float
    inputs: Indices
    network: Perceptron
    features: Record
    """Room to work in."""


def read_own_network(file: ModelFile) -> OwnNetwork | None:
    if "own_share" not in file.settings:
        return None
    share = float(file.setting("own_share", (int, float)))
    if not 0 <= share <= 1:
        raise file.damaged("the share of its own network is out of range")
    try:
        inputs = input_indices(file.setting("own_inputs", list))
    except (ValueError, TypeError) as error:
        raise file.damaged(f"bad inputs of its own network: {error}") from error
    network = read_perceptron(file, "own_", len(inputs), unlimited=len(SPEED_STEPS))
    return OwnNetwork(share, inputs, network, np.zeros(1, FEATURE_RECORD))


@formula
def speed_step(speed: Number, start: Number) -> Number:
    return clip((speed - start) / _STEP_WIDTH, 0.0, 1.0)


@formula
def _familiarity(values: Number, limits: Array) -> float:
    """1 if all inputs are within their fitted ranges, and 0 if any is far outside."""
    familiarity = 1.0
    for i in range(limits.shape[1]):
        least, most = limits[0, i], limits[1, i]
        outside = max(least - values[i], values[i] - most)
        margin = _RELATIVE_MARGIN * (most - least) + _ABSOLUTE_MARGIN
        familiarity = min(familiarity, ramp(outside, one_at=0.0, zero_at=margin))
    return familiarity


@jit_fixed
def amend(states: Array, k: int, own: OwnNetwork, changes: Array) -> None:
    """Move the planner's `changes` from row `k` toward this network's."""
    network = own.network
    pick_features(states, k, own.inputs, own.features[0], network.inputs)
    for i in range(len(SPEED_STEPS)):
        network.inputs[len(own.inputs) + i] = speed_step(states[k, s.EGO_SPEED], SPEED_STEPS[i])
    share = own.share * _familiarity(network.inputs, network.limits)
    forward(network)
    for i in range(len(changes)):
        changes[i] = blend(changes[i], network.outputs[i], share)
