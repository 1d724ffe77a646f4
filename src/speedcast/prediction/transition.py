"""The state transition. The node, the evaluator and gradient training all run these lines."""

from __future__ import annotations

import math

from speedcast.compiled import Number, clip, formula
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.ego.running_statistics import nearness, update_statistics
from speedcast.tracking.kinematics import move
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

LEAD_HALF_LIFE = 2.0  # s. Of the lead's acceleration, in the mode `decay`.
_KEPT_PER_STEP = 0.5 ** (s.DT / LEAD_HALF_LIFE)
CAR_LENGTH = 4.5  # m
# 1/s and s: how a lead follows the second lead, fitted on the Open ACC platoons.
_SPEED_GAIN, _RESPONSE_TIME = 1.1, 2.0

# How the lead moves in a rollout. RECORDED is for free simulation: the states already hold it.
LEAD_CONSTANT, LEAD_DECAY, LEAD_MODEL, LEAD_RECORDED = range(4)
LEAD_MODES = {"constant": LEAD_CONSTANT, "decay": LEAD_DECAY, "model": LEAD_MODEL}


@formula
def assumed_lead_accel(row: Number, predicted: Number, lead_mode: int, dt: float) -> Number:
    if lead_mode == LEAD_MODEL:
        return predicted
    if lead_mode != LEAD_DECAY:
        return row[s.LEAD_ACCEL] * 0.0
    alone = row[s.LEAD_ACCEL] * _kept(dt)
    heed = nearness(row[s.LEAD2_GAP] - row[s.GAP] - CAR_LENGTH)
    following = _SPEED_GAIN * heed * clip(row[s.LEAD2_SPEED] - row[s.LEAD_SPEED], -10.0, 6.0)
    return alone + row[s.LEAD2_TRUST] * (following - alone) * (dt / _RESPONSE_TIME)


@formula
def _kept(dt: float) -> float:
    return _KEPT_PER_STEP if dt == s.DT else math.pow(0.5, dt / LEAD_HALF_LIFE)


@formula
def next_motion(row: Number, accel: Number, lead_accel: Number, dt: float) -> tuple[Number, ...]:
    """The columns from EGO_SPEED to ELAPSED, one step after `row`."""
    distance, speed = move(row[s.EGO_SPEED], clip(accel, -MAX_DECEL, MAX_ACCEL), dt)
    lead_accel = clip(lead_accel, -MAX_DECEL, MAX_ACCEL) * row[s.HAS_LEAD]
    lead_distance, lead_speed = move(row[s.LEAD_SPEED], lead_accel, dt)
    lead2_distance, lead2_speed = move(row[s.LEAD2_SPEED], row[s.LEAD2_ACCEL] * _kept(dt), dt)
    position = row[s.POSITION] + distance
    lead_position = row[s.LEAD_POSITION] + lead_distance
    return (
        speed,
        (speed - row[s.EGO_SPEED]) / dt,
        position,
        (lead_position - position) * row[s.HAS_LEAD],
        lead_speed,
        (lead_speed - row[s.LEAD_SPEED]) / dt,
        lead_position,
        row[s.LEAD2_GAP] + (lead2_distance - distance) * (row[s.LEAD2_TRUST] > 0),
        lead2_speed,
        (lead2_speed - row[s.LEAD2_SPEED]) / dt,
        row[s.ELAPSED] + dt,
    )


@formula
def advance(
    states: Array, k: int, accel: float, predicted_lead_accel: float, lead_mode: int, dt: float
) -> None:
    """Fill row `k + 1` of the states from row `k`."""
    row, after = states[k], states[k + 1]
    lead_accel = assumed_lead_accel(row, predicted_lead_accel, lead_mode, dt)
    # A model may be asked about a state far from any that it has seen; NaN must not get out.
    motion = next_motion(
        row, 0.0 if math.isnan(accel) else accel, 0.0 if math.isnan(lead_accel) else lead_accel, dt
    )
    for column in range(s.MOVING, s.COLUMNS):
        after[column] = row[column]
    if lead_mode == LEAD_RECORDED:
        for column in range(s.GAP):
            after[column] = motion[column]
        after[s.GAP] = after[s.LEAD_POSITION] - after[s.POSITION]
        after[s.LEAD_AGE] += dt
        update_statistics(after, dt)
    else:
        for column in range(s.MOVING):
            after[column] = motion[column]


@formula
def drive(states: Array, speeds: Array) -> None:
    """Take the ego through other `speeds`, one for each step from the origin. The leads stay."""
    for step in range(1, len(speeds)):
        row, after = states[s.ORIGIN + step - 1], states[s.ORIGIN + step]
        distance, speed = move(row[s.EGO_SPEED], (speeds[step] - row[s.EGO_SPEED]) / s.DT, s.DT)
        shift = row[s.POSITION] + distance - after[s.POSITION]
        after[s.EGO_SPEED], after[s.EGO_ACCEL] = speed, (speed - row[s.EGO_SPEED]) / s.DT
        after[s.POSITION] += shift
        after[s.GAP] -= shift * after[s.HAS_LEAD]
        after[s.LEAD2_GAP] -= shift * (after[s.LEAD2_TRUST] > 0)
