"""`idm` and `krauss` as a Python loop over plain floats, which is far quicker than NumPy here."""

from __future__ import annotations

from collections.abc import Callable
from math import exp, sqrt

from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_HALF_LIFE
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast.tracking.state import DT, MAX_ACCEL, MAX_DECEL, STEPS

Law = Callable[[float, float, float], float]


def _idm(p: dict[str, float]) -> Law:
    max_accel, min_gap, time_gap = p["max_accel"], p["min_gap"], p["time_gap"]
    desired_speed, exponent = p["desired_speed"], p["exponent"]
    braking = 0.5 / sqrt(max_accel * p["decel"])

    def law(speed: float, gap: float, lead_speed: float) -> float:
        extra = speed * (time_gap + (speed - lead_speed) * braking)
        crowding = (min_gap + extra if extra > 0.0 else min_gap) / gap
        return max_accel * (1.0 - (speed / desired_speed) ** exponent - crowding * crowding)

    return law


def _krauss(p: dict[str, float]) -> Law:
    max_accel, decel, desired_speed = p["max_accel"], p["decel"], p["desired_speed"]
    margin = p["reaction_time"] * decel

    def law(speed: float, gap: float, lead_speed: float) -> float:
        safe = sqrt(margin * margin + lead_speed * lead_speed + 2.0 * decel * gap) - margin
        free = speed + max_accel * (1.0 - speed / desired_speed) * DT
        wanted = safe if safe < free else free
        return ((wanted if wanted < desired_speed else desired_speed) - speed) / DT

    return law


def python_loop(file: ModelFile, origin: Array) -> Callable[[], list[float]]:
    """A call that gives the speed at each step, behind a lead whose acceleration decays."""
    law = {"idm": _idm, "krauss": _krauss}[file.kind](file.settings)
    start = origin[[s.EGO_SPEED, s.EGO_ACCEL, s.GAP, s.LEAD_SPEED, s.LEAD_ACCEL]].tolist()
    lead_decay = 0.5 ** (DT / LEAD_HALF_LIFE)
    carry = exp(-DT / max(file.settings["carry_time"], 1e-9))

    # Conditional expressions are quicker than calls of min and max.
    def roll() -> list[float]:
        speed, measured, gap, lead_speed, lead_accel = start
        speeds, unexplained = [speed], None
        for _ in range(STEPS):
            accel = law(speed, gap if gap > 0.01 else 0.01, lead_speed)
            accel = -MAX_DECEL if accel < -MAX_DECEL else MAX_ACCEL if accel > MAX_ACCEL else accel
            unexplained = measured - accel if unexplained is None else unexplained * carry
            lead_accel *= lead_decay
            rel_speed = lead_speed - speed
            speed += (accel + unexplained) * DT
            speed = speed if speed > 0.0 else 0.0
            lead_speed += lead_accel * DT
            lead_speed = lead_speed if lead_speed > 0.0 else 0.0
            gap += (rel_speed + lead_speed - speed) * 0.5 * DT
            speeds.append(speed)
        return speeds

    return roll
