"""Full velocity difference models: three shapes of the optimal speed for a gap."""

from __future__ import annotations

import math

from speedcast.compiled import formula
from speedcast.models.closed_form import Law, situation
from speedcast.samples import Array


@formula
def _openness(row: Array, desired_speed: float, min_gap: float, time_gap: float) -> float:
    """From 0 at the minimum gap to 1 at the gap for the desired speed, or with no lead."""
    _, gap, _, has_lead = situation(row)
    return min(max((gap - min_gap) / (time_gap * desired_speed), 0.0), 1.0) if has_lead else 1.0


@formula
def _respond(row: Array, optimal_speed: float, speed_gain: float, rel_gain: float) -> float:
    speed, _, lead_speed, has_lead = situation(row)
    rel_speed = lead_speed - speed if has_lead else 0.0
    return speed_gain * (optimal_speed - speed) + rel_gain * rel_speed


@formula
def constant_time_headway(states: Array, k: int, values: Array, dt: float) -> float:
    speed_gain, rel_gain, desired_speed, min_gap, time_gap, _ = values
    share = _openness(states[k], desired_speed, min_gap, time_gap)
    return _respond(states[k], desired_speed * share, speed_gain, rel_gain)


@formula
def sigmoid(states: Array, k: int, values: Array, dt: float) -> float:
    speed_gain, rel_gain, desired_speed, min_gap, time_gap, _ = values
    share = (1.0 - math.cos(math.pi * _openness(states[k], desired_speed, min_gap, time_gap))) / 2.0
    return _respond(states[k], desired_speed * share, speed_gain, rel_gain)


@formula
def hyperbolic(states: Array, k: int, values: Array, dt: float) -> float:
    speed_gain, rel_gain, desired_speed, interaction_length, form_factor, cutoff_gap, _ = values
    _, gap, _, has_lead = situation(states[k])
    rise = math.tanh(gap / interaction_length - form_factor) if has_lead else 1.0
    optimal_speed = desired_speed / 2.0 * (rise + math.tanh(form_factor))
    return _respond(states[k], optimal_speed, speed_gain, rel_gain if gap <= cutoff_gap else 0.0)


_SHARED = {"speed_gain": (0.001, 1.0), "rel_gain": (0.01, 1.5), "desired_speed": (25.0, 50.0)}
_PIECEWISE = {**_SHARED, "min_gap": (0.0, 10.0), "time_gap": (0.2, 4.0)}
FVDM_CTH = Law(constant_time_headway, _PIECEWISE)
FVDM_SIGMOID = Law(sigmoid, _PIECEWISE)
FVD = Law(
    hyperbolic,
    {
        **_SHARED,
        "interaction_length": (1.0, 100.0),
        "form_factor": (0.1, 10.0),
        "cutoff_gap": (10.0, 120.0),
    },
)
