"""The state transition. The node, the evaluator and gradient training all run these lines.

In training a row is a list of tensors. A batch cannot branch, so a mask such as `HAS_LEAD` stands
in for an `if`.
"""

from __future__ import annotations

import math

from speedcast.compiled import Number, clip, formula
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import felt_speed, nearness, update_statistics
from speedcast.tracking.kinematics import move
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

LEAD_HALF_LIFE = 2.0  # s. Of the lead's acceleration, in the mode `decay`.
_KEPT_PER_STEP = 0.5 ** (s.DT / LEAD_HALF_LIFE)
CAR_LENGTH = 4.5  # m
# How a lead follows the second lead. Both were fitted on the Open ACC platoons.
_SPEED_GAIN = 1.1  # 1/s. Its acceleration per m/s of relative speed, at a nearness of 1.
_RESPONSE_TIME = 2.0  # s. The lag with which it takes that acceleration up.

# How the lead moves in a rollout. RECORDED is for free simulation: the states already hold it.
LEAD_CONSTANT, LEAD_DECAY, LEAD_MODEL, LEAD_RECORDED = range(4)
LEAD_MODES = {"constant": LEAD_CONSTANT, "decay": LEAD_DECAY, "model": LEAD_MODEL}


@formula
def assumed_lead_accel(row: Number, predicted: Number, lead_mode: int, dt: float) -> Number:
    if lead_mode == LEAD_MODEL:
        return predicted
    if lead_mode != LEAD_DECAY:
        return row[s.LEAD_ACCEL] * 0.0
    decayed = row[s.LEAD_ACCEL] * _kept(dt)
    near = nearness(row[s.LEAD2_GAP] - row[s.GAP] - CAR_LENGTH)
    following = _SPEED_GAIN * near * felt_speed(row[s.LEAD2_SPEED] - row[s.LEAD_SPEED])
    shortfall = row[s.LEAD2_TRUST] * (following - decayed)
    return decayed + shortfall * (dt / _RESPONSE_TIME)


@formula
def _kept(dt: float) -> float:
    """The share of a lead's acceleration that is left after `dt`."""
    return _KEPT_PER_STEP if dt == s.DT else math.pow(0.5, dt / LEAD_HALF_LIFE)


@formula
def move_ego(row: Number, after: Number, accel: Number, dt: float) -> Number:
    """Write the ego's columns of `after`, one step later than `row`. Returns the metres driven."""
    distance, speed = move(row[s.EGO_SPEED], clip(accel, -MAX_DECEL, MAX_ACCEL), dt)
    after[s.EGO_SPEED] = speed
    after[s.EGO_ACCEL] = (speed - row[s.EGO_SPEED]) / dt
    after[s.POSITION] = row[s.POSITION] + distance
    return distance


@formula
def move_leads(row: Number, after: Number, lead_accel: Number, driven: Number, dt: float) -> None:
    """Write the other columns that a rollout changes, once the ego has `driven` its step."""
    lead_accel = clip(lead_accel, -MAX_DECEL, MAX_ACCEL) * row[s.HAS_LEAD]
    distance, speed = move(row[s.LEAD_SPEED], lead_accel, dt)
    after[s.LEAD_SPEED] = speed
    after[s.LEAD_ACCEL] = (speed - row[s.LEAD_SPEED]) / dt
    after[s.LEAD_POSITION] = row[s.LEAD_POSITION] + distance
    after[s.GAP] = (after[s.LEAD_POSITION] - after[s.POSITION]) * row[s.HAS_LEAD]

    distance, speed = move(row[s.LEAD2_SPEED], row[s.LEAD2_ACCEL] * _kept(dt), dt)
    after[s.LEAD2_SPEED] = speed
    after[s.LEAD2_ACCEL] = (speed - row[s.LEAD2_SPEED]) / dt
    after[s.LEAD2_GAP] = row[s.LEAD2_GAP] + (distance - driven) * (row[s.LEAD2_TRUST] > 0)

    after[s.ELAPSED] = row[s.ELAPSED] + dt


@formula
def advance_motion(
    states: Array, k: int, accel: float, predicted_lead_accel: float, lead_mode: int, dt: float
) -> None:
    """`advance` for a model that reads no running statistics, which are most of its cost."""
    row, after = states[k], states[k + 1]
    for column in range(s.FIRST_CARRIED, s.COLUMNS):
        after[column] = row[column]
    # A model may be asked about a state far from any that it has seen; NaN must not get out.
    driven = move_ego(row, after, 0.0 if math.isnan(accel) else accel, dt)
    if lead_mode == LEAD_RECORDED:
        after[s.GAP] = after[s.LEAD_POSITION] - after[s.POSITION]
        after[s.LEAD_AGE] += dt
    else:
        lead_accel = assumed_lead_accel(row, predicted_lead_accel, lead_mode, dt)
        move_leads(row, after, 0.0 if math.isnan(lead_accel) else lead_accel, driven, dt)


@formula
def advance(
    states: Array, k: int, accel: float, predicted_lead_accel: float, lead_mode: int, dt: float
) -> None:
    """Fill row `k + 1` of the states from row `k`.

    A forecast keeps the running statistics of its origin. Behind a recorded lead they go on.
    """
    advance_motion(states, k, accel, predicted_lead_accel, lead_mode, dt)
    if lead_mode == LEAD_RECORDED:
        update_statistics(states[k + 1], dt)


@formula
def drive(states: Array, speeds: Array) -> None:
    """Take the ego through other `speeds`, one for each step from the origin. The leads stay."""
    for step in range(1, len(speeds)):
        row, after = states[s.ORIGIN + step - 1], states[s.ORIGIN + step]
        distance, speed = move(row[s.EGO_SPEED], (speeds[step] - row[s.EGO_SPEED]) / s.DT, s.DT)
        shift = row[s.POSITION] + distance - after[s.POSITION]
        after[s.EGO_SPEED] = speed
        after[s.EGO_ACCEL] = (speed - row[s.EGO_SPEED]) / s.DT
        after[s.POSITION] += shift
        if after[s.HAS_LEAD]:
            after[s.GAP] -= shift
        if after[s.LEAD2_TRUST] > 0:
            after[s.LEAD2_GAP] -= shift
