"""Simulated drivers, each with habits of their own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import formula

STEP = 0.1


class Driver(NamedTuple):
    time_gap: float
    min_gap: float
    rel_gain: float
    gap_gain: float
    ahead_gain: float
    """Response to the speed of the car beyond the lead."""
    flow_gain: float
    """Pull toward the speed that traffic has had of late."""
    delay: float
    lag: float
    max_accel: float
    free_time: float
    eagerness: float
    """How much faster than the traffic this driver would like to go."""
    wobble: float
    wobble_time: float
    surge: float
    """Spread of an acceleration that swings with `surge_period`, as of a foot that overcorrects."""
    surge_period: float
    haste: float
    """Spread of the wanted speed."""
    moodiness: float
    """Spread of the log of the wanted time gap."""
    tolerance: float
    """The pedal stays put until it is off by about this much."""


@formula
def wander(value: float, spread: float, time: float, rng: np.random.Generator) -> float:
    """One step of an Ornstein-Uhlenbeck process."""
    return value * (1 - STEP / time) + spread * math.sqrt(2 * STEP / time) * rng.standard_normal()


@formula
def swing(
    value: float, rate: float, spread: float, period: float, rng: np.random.Generator
) -> tuple[float, float]:
    """One step of a lightly damped oscillator that noise drives: its value and its rate."""
    frequency, damping = 2 * math.pi / period, 0.25
    push = spread * math.sqrt(4 * damping * frequency**3 * STEP) * rng.standard_normal()
    rate += push - (2 * damping * frequency * rate + frequency**2 * value) * STEP
    return value + rate * STEP, rate


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """A log-uniform draw."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def draw_driver(rng: np.random.Generator, unrest: float, close: bool = False) -> Driver:
    """A driver who follows closely must also be quick."""
    care = between(rng, 1.2, 2.6) if close else between(rng, 0.6, 1.7)
    return Driver(
        time_gap=between(rng, 0.5, 1.2) if close else between(rng, 0.8, 2.2),
        min_gap=rng.uniform(1.0, 3.0) if close else rng.uniform(1.5, 5.0),
        rel_gain=care * between(rng, 0.22, 0.45),
        gap_gain=care * between(rng, 0.25, 0.9),
        ahead_gain=rng.uniform(0.0, 0.15),
        flow_gain=rng.uniform(0.0, 0.03),
        delay=rng.uniform(0.2, 0.7 if close else 1.0),
        lag=rng.uniform(0.2, 0.5 if close else 0.9),
        max_accel=rng.uniform(1.0, 2.5),
        free_time=between(rng, 6.0, 20.0),
        eagerness=rng.uniform(0.0, 6.0),
        wobble=unrest * between(rng, 0.09, 0.42),
        wobble_time=between(rng, 1.0, 7.0),
        surge=unrest * rng.uniform(0.0, 0.45) * (rng.random() < (0.7 if close else 0.25)),
        surge_period=rng.uniform(3.5, 9.0),
        haste=unrest * 1.5,
        moodiness=unrest * rng.uniform(0.1, 0.45),
        tolerance=unrest * between(rng, 0.02, 0.35),
    )
