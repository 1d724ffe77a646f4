"""The state transition. The node, the evaluator and gradient training all run these lines."""

from __future__ import annotations

import math

from speedcast.compiled import Number, clip, formula, jit
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.running_statistics import update_statistics
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

LEAD_HALF_LIFE = 2.0

# How the lead moves in a rollout. RECORDED is for free simulation: the states already hold it.
LEAD_CONSTANT, LEAD_DECAY, LEAD_MODEL, LEAD_RECORDED = range(4)
LEAD_MODES = {"constant": LEAD_CONSTANT, "decay": LEAD_DECAY, "model": LEAD_MODEL}


@formula
def move(speed: Number, accel: Number, dt: float) -> tuple[Number, Number]:
    """The distance covered in `dt` and the speed then. A car that stops in the step stays put."""
    moving = clip(speed / clip(-accel, 1e-9, math.inf), 0.0, dt)
    new_speed = clip(speed + accel * dt, 0.0, math.inf)
    return 0.5 * (speed + new_speed) * (moving + (dt - moving) * (accel > 0)), new_speed


@formula
def assumed_lead_accel(row: Number, predicted: Number, lead_mode: int, dt: float) -> Number:
    if lead_mode == LEAD_MODEL:
        return predicted
    return row[s.LEAD_ACCEL] * (0.5 ** (dt / LEAD_HALF_LIFE) if lead_mode == LEAD_DECAY else 0.0)


@formula
def next_motion(row: Number, accel: Number, lead_accel: Number, dt: float) -> tuple[Number, ...]:
    """The columns from EGO_SPEED to ELAPSED, one step after `row`."""
    distance, speed = move(row[s.EGO_SPEED], clip(accel, -MAX_DECEL, MAX_ACCEL), dt)
    lead_accel = clip(lead_accel, -MAX_DECEL, MAX_ACCEL) * row[s.HAS_LEAD]
    lead_distance, lead_speed = move(row[s.LEAD_SPEED], lead_accel, dt)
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
        row[s.ELAPSED] + dt,
    )


@jit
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
    for column in range(s.HAS_LEAD, s.COLUMNS):
        after[column] = row[column]
    if lead_mode == LEAD_RECORDED:
        for column in range(s.GAP):
            after[column] = motion[column]
        after[s.GAP] = after[s.LEAD_POSITION] - after[s.POSITION]
        after[s.LEAD_AGE] += dt
        update_statistics(after, dt)
    else:
        for column in range(s.HAS_LEAD):
            after[column] = motion[column]
