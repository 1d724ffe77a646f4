"""A short platoon of imperfect drivers behind a car whose speed wanders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import formula, jit
from speedcast.prediction.transition import CAR_LENGTH
from speedcast.samples import Array
from speedcast.tracking.kinematics import move
from speedcast_training.simulation import town
from speedcast_training.simulation.drivers import STEP, Driver, between, draw_driver, swing, wander

_TOWN_SHARE = 0.27  # Of the drives.
_ALONE_IN_TOWN = 0.65  # The share of those that have no lead.
# Of lane changes: those that end far behind a much slower or a stopped car.
_OBSTACLE_SHARE = 0.02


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


@jit
def _pace(road: Road, steps: int, rng: np.random.Generator) -> Array:
    """The speed of the platoon's first car."""
    speeds = np.empty(steps)
    drift = road.drift * rng.standard_normal()
    speed, accel = max(road.speed + drift, 0.0), 0.0
    wave = unrest = slowdown = 0.0
    for k in range(steps):
        drift = wander(drift, road.drift, road.drift_time, rng)
        unrest = wander(unrest, 0.5, 40.0, rng)
        wave = wander(wave, road.waves * math.exp(unrest), road.wave_time, rng)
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
def following_accel(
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
    cruise, surge, surge_rate = road.speed, 0.0, 0.0
    delay = round(driver.delay / STEP)
    for k in range(len(lead)):
        if is_ego and rng.random() < road.lane_changes_per_second * STEP:
            gap = (driver.min_gap + driver.time_gap * speed) * math.exp(rng.normal(0.1, 0.55)) + 2
            offset = speed - lead[k] + rng.normal(0.3, 1.3) * min(speed / 15.0, 1.0)
            mood = 0.5 * (mood + math.log((gap + 1) / (driver.min_gap + driver.time_gap * speed)))
            if rng.random() < _OBSTACLE_SHARE:
                gap = 10.0 + speed * rng.uniform(3.0, 7.0)
                offset = speed * rng.uniform(-0.3, 0.8) - lead[k]
            elif rng.random() < road.open_share:
                gap, cruise = math.inf, speed + rng.exponential(2.0)
        if is_ego and waiting <= 0 and rng.random() < road.stops_per_second * STEP:
            waiting, braking = math.exp(rng.normal(3.0, 1.5)), rng.uniform(0.7, 2.2)
        if waiting > 0 and speed == 0.0:
            waiting, gap = waiting - STEP, math.inf
        offset *= 1 - STEP / 40.0
        lead_speed = max(lead[k] + offset * min(lead[k] / 3.0, 1.0), 0.0)
        rows[k, 0], rows[k, 1], rows[k, 2] = speed, gap, lead_speed
        wobble = wander(wobble, driver.wobble, driver.wobble_time, rng)
        surge, surge_rate = swing(surge, surge_rate, driver.surge, driver.surge_period, rng)
        mood = wander(mood, driver.moodiness, 40.0, rng)
        haste = wander(haste, driver.haste, 60.0, rng)
        flow += (speed - flow) * STEP / 40.0
        seen = max(k - delay, 0)
        seen_speed, seen_gap, seen_lead_speed = rows[seen]
        free_speed = cruise if gap == math.inf else max(road.speed, flow) + driver.eagerness
        wanted = (free_speed + haste - speed) / driver.free_time
        if seen_gap < math.inf:
            time_gap = driver.time_gap * math.exp(mood)
            following = following_accel(driver, time_gap, seen_speed, seen_gap, seen_lead_speed)
            following += driver.ahead_gain * (ahead[seen] - lead[seen]) * min(gap / 8.0, 1.0)
            following += driver.flow_gain * (flow - speed)
            # A driver in a queue keeps up with it, even a little above the speed of choice.
            wanted = min(following, wanted + 0.6 * math.exp(-seen_gap / 60.0) + 6 / (speed + 3))
        wanted = min(wanted + (wobble + surge) * min(speed / 2.0, 1.0), driver.max_accel)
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


def _road(rng: np.random.Generator, unrest: float) -> Road:
    jammed = rng.random() < 0.33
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


class Truth(NamedTuple):
    """The last car's motion every STEP. A gap is infinite where there is no such car."""

    speed: Array
    gap: Array
    lead_speed: Array
    lead2_gap: Array
    lead2_speed: Array


def simulate_platoon(steps: int, rng: np.random.Generator) -> Truth:
    in_town = rng.random() < _TOWN_SHARE
    # One drive in twelve out of town is as steady as cruise control.
    unrest = between(rng, 0.003, 0.4) if not in_town and rng.random() < 1 / 12 else 1.0
    road = _road(rng, unrest)
    if in_town:
        lead = town.drive_alone(draw_driver(rng, unrest), steps, rng)
        road = road._replace(speed=float(np.percentile(lead, 90)), stops_per_second=0.0)
        if rng.random() < _ALONE_IN_TOWN:
            nobody = np.full(steps, np.inf)
            return Truth(lead, nobody, lead, nobody, lead)
    else:
        lead = _pace(road, steps, rng)

    # Close following is a custom of a place, and commonest where traffic is slow.
    closeness = rng.choice([0.05, 0.8], p=[0.7, 0.3] if road.speed < 16.0 else [0.9, 0.1])

    def driver() -> Driver:
        return draw_driver(rng, unrest, rng.random() < closeness)

    ahead = lead
    for _ in range(rng.integers(1, 3)):
        rows = _follow(driver(), road, lead, ahead, False, rng)
        ahead, lead, spacing = lead, rows[:, 0].copy(), rows[:, 1]
    speed, gap, lead_speed = _follow(driver(), road, lead, ahead, True, rng).T
    return Truth(speed, gap, lead_speed, gap + CAR_LENGTH + spacing, lead_speed + ahead - lead)
