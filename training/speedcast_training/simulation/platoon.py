"""A short platoon of imperfect drivers behind a car whose speed wanders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import formula, jit
from speedcast.prediction.transition import move
from speedcast.samples import Array

STEP = 0.1
CARS = 4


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
    haste: float
    """Spread of the wanted speed."""
    moodiness: float
    """Spread of the log of the wanted time gap."""
    tolerance: float
    """The pedal stays put until it is off by about this much."""


class Road(NamedTuple):
    speed: float
    drift: float
    drift_time: float
    waves: float
    wave_time: float
    slowdowns_per_second: float
    lane_changes_per_second: float
    open_share: float
    stops_per_second: float
    """Red lights and parking: the ego stops for a reason that no sensor shows."""


@formula
def _wander(value: float, spread: float, time: float, rng: np.random.Generator) -> float:
    """One step of an Ornstein-Uhlenbeck process."""
    return value * (1 - STEP / time) + spread * math.sqrt(2 * STEP / time) * rng.standard_normal()


@jit
def _pace(road: Road, steps: int, rng: np.random.Generator) -> Array:
    """The speed of the platoon's first car."""
    speeds = np.empty(steps)
    drift = road.drift * rng.standard_normal()
    speed, accel = max(road.speed + drift, 0.0), 0.0
    wave = unrest = slowdown = 0.0
    for k in range(steps):
        drift = _wander(drift, road.drift, road.drift_time, rng)
        unrest = _wander(unrest, 0.5, 40.0, rng)
        wave = _wander(wave, road.waves * math.exp(unrest), road.wave_time, rng)
        if rng.random() < road.slowdowns_per_second * STEP:
            slowdown += rng.exponential(5.0)
        slowdown *= 1 - STEP / 20.0
        if speed < 1.0:  # A queue seldom stands for long.
            wave += 0.6 * STEP
        wanted = min(road.speed + drift, 38.0) + wave - slowdown
        accel += (min(max((max(wanted, -1.0) - speed) / 4.0, -3.0), 1.5) - accel) * STEP
        speeds[k] = speed = move(speed, accel, STEP)[1]
    return speeds


@formula
def _following(
    driver: Driver, time_gap: float, speed: float, gap: float, lead_speed: float
) -> float:
    wanted_gap = driver.min_gap + time_gap * speed
    attention = min((wanted_gap + 10.0) / (gap + 10.0), 1.5) * 45.0 / (gap + 20.0)
    rel_speed = lead_speed - speed
    accel = driver.rel_gain * attention * rel_speed * (0.75 if rel_speed > 0 else 1.0)
    accel += driver.gap_gain * math.log((max(gap, 0.0) + 1.0) / (wanted_gap + 1.0))
    if rel_speed < 0:
        needed = rel_speed**2 / (2 * max(gap - 0.6 * driver.min_gap, 0.1))
        accel -= needed * min(needed, 1.0)
    return accel


@jit
def _follow(
    driver: Driver, road: Road, lead: Array, ahead: Array, is_ego: bool, rng: np.random.Generator
) -> Array:
    """Rows of speed, gap and lead speed; the gap is infinite on an open road."""
    rows = np.zeros((len(lead), 3))
    speed = flow = lead[0]
    gap = driver.min_gap + driver.time_gap * speed
    accel = pedal = wobble = mood = haste = offset = waiting = braking = 0.0
    cruise = road.speed
    delay = round(driver.delay / STEP)
    for k in range(len(lead)):
        if is_ego and rng.random() < road.lane_changes_per_second * STEP:
            gap = (driver.min_gap + driver.time_gap * speed) * math.exp(rng.normal(0.1, 0.55)) + 2
            offset = speed - lead[k] + rng.normal(0.3, 1.3) * min(speed / 15.0, 1.0)
            mood = 0.5 * (mood + math.log((gap + 1) / (driver.min_gap + driver.time_gap * speed)))
            if rng.random() < road.open_share:
                gap, cruise = math.inf, speed + rng.exponential(2.0)
        if is_ego and waiting <= 0 and rng.random() < road.stops_per_second * STEP:
            waiting, braking = math.exp(rng.normal(3.0, 1.5)), rng.uniform(0.7, 2.2)
        if waiting > 0 and speed == 0.0:
            waiting, gap = waiting - STEP, math.inf
        offset *= 1 - STEP / 40.0
        lead_speed = max(lead[k] + offset * min(lead[k] / 3.0, 1.0), 0.0)
        rows[k, 0], rows[k, 1], rows[k, 2] = speed, gap, lead_speed
        wobble = _wander(wobble, driver.wobble, driver.wobble_time, rng)
        mood = _wander(mood, driver.moodiness, 40.0, rng)
        haste = _wander(haste, driver.haste, 60.0, rng)
        flow += (speed - flow) * STEP / 40.0
        seen = max(k - delay, 0)
        seen_speed, seen_gap, seen_lead_speed = rows[seen]
        free_speed = cruise if gap == math.inf else max(road.speed, flow) + driver.eagerness
        wanted = (free_speed + haste - speed) / driver.free_time
        if seen_gap < math.inf:
            time_gap = driver.time_gap * math.exp(mood)
            following = _following(driver, time_gap, seen_speed, seen_gap, seen_lead_speed)
            following += driver.ahead_gain * (ahead[seen] - lead[seen]) * min(gap / 8.0, 1.0)
            following += driver.flow_gain * (flow - speed)
            # A driver in a queue keeps up with it, even a little above the speed of choice.
            wanted = min(following, wanted + 0.6 * math.exp(-seen_gap / 60.0) + 6 / (speed + 3))
        wanted = min(wanted + wobble * min(speed / 2.0, 1.0), driver.max_accel)
        if waiting > 0:
            wanted = min(wanted, -braking * min(0.4 + speed / 5.0, 1.0))
        if rng.random() * driver.tolerance**2 < (wanted - pedal) ** 2 * STEP:
            pedal = wanted
        accel += (max(pedal, -7.0) - accel) * STEP / driver.lag
        distance, speed = move(speed, accel, STEP)
        if speed == 0.0:
            accel = max(accel, -0.3)
        gap = max(gap + lead_speed * STEP - distance, 0.5)
    return rows


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """A log-uniform draw."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _driver(rng: np.random.Generator, unrest: float) -> Driver:
    care = between(rng, 0.6, 1.7)
    return Driver(
        time_gap=between(rng, 0.8, 2.2),
        min_gap=rng.uniform(1.5, 5.0),
        rel_gain=care * between(rng, 0.22, 0.45),
        gap_gain=care * between(rng, 0.25, 0.9),
        ahead_gain=rng.uniform(0.0, 0.15),
        flow_gain=rng.uniform(0.0, 0.03),
        delay=rng.uniform(0.2, 1.0),
        lag=rng.uniform(0.25, 0.9),
        max_accel=rng.uniform(1.0, 2.5),
        free_time=between(rng, 6.0, 20.0),
        eagerness=rng.uniform(0.0, 6.0),
        wobble=unrest * between(rng, 0.09, 0.42),
        wobble_time=between(rng, 1.0, 7.0),
        haste=unrest * 1.5,
        moodiness=unrest * rng.uniform(0.1, 0.45),
        tolerance=unrest * between(rng, 0.02, 0.35),
    )


def _road(rng: np.random.Generator, unrest: float) -> Road:
    jammed = rng.random() < 0.2
    speed = rng.uniform(3.0, 8.0) if jammed else rng.uniform(5.0, 36.0)
    calm = 1.0 - 0.02 * speed
    return Road(
        speed=speed,
        drift=unrest * between(rng, 1.0, 5.0) * (0.3 if jammed else 1.0),
        drift_time=between(rng, 40.0, 200.0),
        waves=unrest * calm * (between(rng, 2.5, 4.5) if jammed else between(rng, 1.0, 4.5)),
        wave_time=between(rng, 3.0, 20.0),
        slowdowns_per_second=unrest * rng.uniform(0.0, 0.005),
        lane_changes_per_second=between(rng, 0.004, 0.04) * min(speed / 20.0, 1.0),
        open_share=rng.uniform(0.0, 0.4),
        stops_per_second=0.015 if speed < 22.0 and not jammed and rng.random() < 0.2 else 0.0,
    )


def simulate_platoon(steps: int, rng: np.random.Generator) -> Array:
    """The last car's true speed, gap and lead speed, every 0.1 s."""
    # One drive in twelve is as steady as cruise control.
    unrest = between(rng, 0.003, 0.4) if rng.random() < 1 / 12 else 1.0
    road = _road(rng, unrest)
    ahead = lead = _pace(road, steps, rng)
    for _ in range(rng.integers(1, CARS - 1)):
        ahead, lead = (
            lead,
            _follow(_driver(rng, unrest), road, lead, ahead, False, rng)[:, 0].copy(),
        )
    return _follow(_driver(rng, unrest), road, lead, ahead, True, rng)
