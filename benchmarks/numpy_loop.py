"""`idm` and `krauss` as one would first write them: a Python loop over NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_HALF_LIFE
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.state import MAX_ACCEL, MAX_DECEL

Law = Callable[[dict[str, float], float, float, float], float]


def _idm(p: dict[str, float], speed: float, gap: float, lead_speed: float) -> float:
    braking = speed * (speed - lead_speed) / (2 * np.sqrt(p["max_accel"] * p["decel"]))
    desired_gap = p["min_gap"] + np.maximum(0.0, speed * p["time_gap"] + braking)
    free = 1 - (speed / p["desired_speed"]) ** p["exponent"]
    return p["max_accel"] * (free - (desired_gap / gap) ** 2)


def _krauss(p: dict[str, float], speed: float, gap: float, lead_speed: float) -> float:
    margin = p["reaction_time"] * p["decel"]
    safe = np.sqrt(margin**2 + lead_speed**2 + 2 * p["decel"] * gap) - margin
    free = speed + p["max_accel"] * (1 - speed / p["desired_speed"]) * s.DT
    return (np.clip(np.minimum(free, safe), 0.0, p["desired_speed"]) - speed) / s.DT


def roll(file: ModelFile, origin: Array) -> Array:
    """The speed at each step, behind a lead whose acceleration decays."""
    law: Law = {"idm": _idm, "krauss": _krauss}[file.kind]
    speed, gap, lead_speed = np.empty((3, s.STEPS + 1))
    speed[0], gap[0], lead_speed[0] = origin[[s.EGO_SPEED, s.GAP, s.LEAD_SPEED]]
    lead_accel = origin[s.LEAD_ACCEL] * 0.5 ** (np.arange(1, s.STEPS + 1) * s.DT / LEAD_HALF_LIFE)
    carry = np.exp(-s.DT / max(file.settings["carry_time"], 1e-9)) ** np.arange(s.STEPS)
    for k in range(s.STEPS):
        accel = law(file.settings, speed[k], np.maximum(gap[k], 0.01), lead_speed[k])
        accel = np.clip(accel, -MAX_DECEL, MAX_ACCEL)
        if k == 0:
            unexplained = origin[s.EGO_ACCEL] - accel
        speed[k + 1] = np.maximum(speed[k] + (accel + unexplained * carry[k]) * s.DT, 0.0)
        lead_speed[k + 1] = np.maximum(lead_speed[k] + lead_accel[k] * s.DT, 0.0)
        rel_speed = (lead_speed[k] + lead_speed[k + 1] - speed[k] - speed[k + 1]) / 2
        gap[k + 1] = gap[k] + rel_speed * s.DT
    return speed
