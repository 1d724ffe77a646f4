"""A driver alone in town and on country roads: limits, bends, turns, stop signs and lights."""

from __future__ import annotations

import math

import numpy as np

from speedcast.compiled import formula, jit
from speedcast.samples import Array
from speedcast.tracking.kinematics import move
from speedcast_training.simulation.drivers import STEP, Driver, wander

LIMITS = np.array([8.3, 11.1, 13.9, 13.9, 13.9, 16.7, 19.4, 22.2, 25.0, 27.8])


@formula
def _next_event(limit: float, rng: np.random.Generator) -> tuple[float, float, float]:
    """The distance to the next reason to slow, the speed there, and the seconds of waiting."""
    distance = (30.0 + 0.9 * limit**2) * math.exp(rng.normal(0.3, 0.85))
    kind = rng.random()
    if kind < 0.35:  # A bend, or somebody in the way.
        return distance, limit * rng.uniform(0.5, 0.95), 0.0
    if kind < 0.62:  # A turn, a roundabout or a light that changes in time.
        return distance, rng.uniform(2.0, 8.0), 0.0
    if kind < 0.76:  # A stop sign.
        return distance, 0.0, rng.exponential(1.5)
    return distance, 0.0, math.exp(rng.normal(2.7, 0.85))


@jit
def drive_alone(driver: Driver, steps: int, rng: np.random.Generator) -> Array:
    """The speed every STEP."""
    speeds = np.empty(steps)
    road = int(rng.integers(0, len(LIMITS)))
    speed = LIMITS[road] * rng.random()
    distance, slow_speed, waiting = _next_event(LIMITS[road], rng)
    usual_decel = rng.uniform(0.7, 1.5)
    decel, eagerness, braking = usual_decel, 1.0, False
    accel = pedal = wobble = jitter = haste = 0.0
    for k in range(steps):
        wobble = wander(wobble, 0.7 * driver.wobble, driver.wobble_time, rng)
        jitter = wander(jitter, 0.5 * driver.wobble, 0.8, rng)
        haste = wander(haste, 0.1, 25.0, rng)
        free_speed = LIMITS[road] * math.exp(haste) * (0.92 + 0.03 * driver.eagerness)
        pull = eagerness * driver.max_accel * min(0.6 + speed / 6.0, 1.0) / (0.8 + speed / 25.0)
        wanted = max(pull * math.tanh((free_speed - speed) / (0.35 * free_speed + 2.5)), -0.8)
        needed = (speed**2 - slow_speed**2) / (2.0 * max(distance, 0.5))
        braking = braking or needed > decel
        if braking:
            wanted = min(wanted, -min(needed, 3.5) if needed > 0.3 or slow_speed else -0.3)
        elif needed > 0.45 * decel:  # Off the throttle first.
            wanted = min(wanted, -0.6 * needed)
        wanted += (wobble + jitter) * min(speed / 2.0, 1.0) * (1.0 + 0.8 * abs(accel))
        if rng.random() * driver.tolerance**2 < 3.0 * (wanted - pedal) ** 2 * STEP:
            pedal = wanted
        accel += (pedal - accel) * STEP / driver.lag
        covered, speed = move(speed, accel, STEP)
        distance -= covered
        speeds[k] = speed
        if speed == 0.0:
            accel, waiting = max(accel, -0.1), waiting - STEP
        arrived = distance < 3.0 and slow_speed > 0.0
        cleared = braking and rng.random() < 0.015 * STEP * (speed > 0.0)
        if arrived or cleared or (speed == 0.0 and waiting < 0.0):
            if rng.random() < 0.45:
                road = min(max(road + int(rng.integers(-3, 4)), 0), len(LIMITS) - 1)
            distance, slow_speed, waiting = _next_event(LIMITS[road], rng)
            if speed == 0.0 and rng.random() < 0.15:  # The queue only creeps on.
                distance, slow_speed, waiting = rng.uniform(4.0, 30.0), 0.0, rng.exponential(8.0)
            decel, braking = usual_decel * math.exp(rng.normal(0.0, 0.3)), False
            eagerness = math.exp(rng.normal(-0.1, 0.25))
    return speeds
