"""A second planning network, which was fitted on one car's recordings alone.

The planner is kept from learning any one road's speeds, so that it serves everywhere. This network
learns them, and the driver's habits, but knows nothing else. So it has only a share in the plan,
and gives that up where the driving or the signals are unlike those that it was fitted on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from speedcast.compiled import Number, Record, blend, clip, formula, jit_fixed, ramp
from speedcast.models.adaptive.planner import forward, read_layers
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
    limits: Array
    first: Number
    second: Number
    last: Number
    # Room to work in.
    features: Record
    activations: Number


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
    first, second, last = read_layers(file, "own_", len(inputs) + len(SPEED_STEPS))
    return OwnNetwork(
        share,
        inputs,
        file.array("own_limits", 2, len(inputs)),
        first,
        second,
        last,
        np.zeros(1, FEATURE_RECORD),
        np.zeros((2, max(*first.shape, *last.shape)), np.float32),
    )


@formula
def speed_step(speed: Number, start: Number) -> Number:
    return clip((speed - start) / _STEP_WIDTH, 0.0, 1.0)


@formula
def _limit(values: Number, limits: Array) -> float:
    """Bring the inputs into their fitted ranges. Returns 1 if they were there, and 0 if far off."""
    familiarity = 1.0
    for i in range(limits.shape[1]):
        least, most = limits[0, i], limits[1, i]
        inside = min(max(values[i], least), most)
        margin = _RELATIVE_MARGIN * (most - least) + _ABSOLUTE_MARGIN
        familiarity = min(familiarity, ramp(abs(values[i] - inside), one_at=0.0, zero_at=margin))
        values[i] = inside
    return familiarity


@jit_fixed
def amend(states: Array, k: int, network: OwnNetwork, changes: Array) -> None:
    """Move the planner's `changes` from row `k` toward this network's."""
    values, hidden = network.activations[0], network.activations[1]
    pick_features(states, k, network.inputs, network.features[0], values)
    share = network.share * _limit(values, network.limits)
    for i in range(len(SPEED_STEPS)):
        values[len(network.inputs) + i] = speed_step(states[k, s.EGO_SPEED], SPEED_STEPS[i])
    forward(values, network.first, network.second, network.last, hidden)
    for i in range(len(changes)):
        changes[i] = blend(changes[i], hidden[i], share)
