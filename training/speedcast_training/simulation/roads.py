"""Roads with a shape, and drivers who slow for their bends, turns and roundabouts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from speedcast.compiled import jit
from speedcast.prediction.transition import CAR_LENGTH
from speedcast.samples import Array
from speedcast.tracking.kinematics import move
from speedcast_training.simulation.drivers import STEP, Driver, between, draw_driver, wander
from speedcast_training.simulation.platoon import Truth, following_accel
from speedcast_training.simulation.town import LIMITS

_WITH_LEAD = 0.3
_SIGHT = 300  # m


class Road(NamedTuple):
    """A value for each metre."""

    curvature: Array
    limit: Array
    ease: Array
    """How much faster than usual a bend is taken here."""
    slow: Array
    """A speed to slow to for a reason that no map shows; infinite in most places."""
    wait: Array
    """Seconds to stand, where `slow` is 0."""


def draw_road(metres: float, rng: np.random.Generator) -> Road:
    pieces: list[Array] = []
    kind = int(rng.integers(len(LIMITS)))
    winding, roundabouts = between(rng, 0.1, 1.0), rng.choice([0.0, 0.3], p=[0.6, 0.4])

    def add(length: float, angle: float = 0.0, slow: float = math.inf, wait: float = 0.0) -> None:
        count = max(round(length), 1)
        piece = np.tile([angle / count, limit, rng.lognormal(0, 0.1), math.inf, 0.0], (count, 1))
        piece[0, 3:] = slow, wait
        pieces.append(piece)

    def arc(radius: float, degrees: float) -> None:
        add(radius * math.radians(abs(degrees)), math.radians(degrees))

    def give_way(light: float, sign: float, slowing: float, curvature: float = 0.0) -> None:
        chance = rng.random()
        if chance < light:  # Behind a queue.
            add(4 + rng.exponential(12.0), slow=0.0, wait=rng.lognormal(2.6, 0.85))
        elif chance < light + sign:
            add(1, curvature, 0.0, rng.lognormal(0.7, 1.2))
        elif chance < light + sign + slowing:
            add(1, curvature, rng.uniform(0.8, 4.5))

    while sum(map(len, pieces)) < metres:
        limit, side = LIMITS[kind] * rng.lognormal(0.0, 0.08), rng.choice([-1, 1])
        for _ in range(rng.geometric(1 / (1 + 3 * winding))):
            add((8 + 0.45 * limit**2) * rng.lognormal(0.0, 0.9))
            if rng.random() < 0.3 + 0.7 * winding:
                radius = limit**2 / 2 * rng.lognormal(0.9 - 0.6 * winding, 0.7) + 12
                arc(radius, rng.choice([-1, 1]) * min(between(rng, 10, 100), 2e4 / radius))
        add((10 + 0.3 * limit**2) * rng.lognormal(0.0, 0.7))
        event, fast = rng.random(), limit > 23.5
        if event < 0.18:  # Somebody in the way.
            add(20, slow=limit * rng.uniform(0.55 if fast else 0.3, 0.95))
        elif event < 0.6:
            give_way(*((0.04, 0.0, 0.0) if fast else (0.33, 0.1, 0.1)))
            kind += int(rng.integers(-1, 2)) * (rng.random() < 0.4)
        elif event > (0.68 if fast else 0.96):  # A ramp.
            arc(between(rng, 40, 200), side * between(rng, 40, 270))
            kind = int(rng.integers(2, len(LIMITS)))
        else:
            if rng.random() < roundabouts:
                give_way(0.04, 0.12, 0.2)
                radius, entry = between(rng, 9, 30), rng.uniform(25, 55)
                arc(1.3 * radius, side * entry)
                arc(radius, -side * (2 * entry + rng.choice([-45, 0, 0, 90])))
                arc(1.8 * radius, side * entry)
            else:
                give_way(0.14, 0.05, 0.0)
                degrees = rng.normal(90, 8) if rng.random() < 0.7 else rng.uniform(35, 140)
                radius, entry = between(rng, 7, 28) * max(90 / degrees, 1.0), rng.uniform(0.0, 0.5)
                arc(radius, side * degrees * entry)
                give_way(0.0, 0.2, 0.25, side / radius)
                arc(radius, side * degrees * (1 - entry))
            kind = (kind + int(rng.integers(0, len(LIMITS) + 2))) // 2
        kind = abs(kind) if kind < len(LIMITS) else 2 * len(LIMITS) - kind - 2
    return Road(*np.concatenate(pieces).T.copy())


@jit
def _drive(driver: Driver, road: Road, lead: Array, rng: np.random.Generator) -> Array:
    """Rows of position and speed every STEP, behind a `lead` that may be infinitely far."""
    # Drivers accept less sideways acceleration at speed: 2.4 m/s² at a junction, 1.6 on a motorway.
    bend_speed = 1.5 * road.ease * (np.abs(road.curvature) + 1e-6) ** -0.49 * rng.lognormal(0, 0.1)
    alone = np.isinf(lead[0, 0])
    most = np.minimum(bend_speed, road.slow) if alone else bend_speed
    rows = np.zeros(lead.shape)
    usual_decel, pace = (
        rng.uniform(0.8, 1.8),
        (0.92 + 0.03 * driver.eagerness) * (1.08 - 0.08 * alone),
    )
    position = speed = accel = pedal = wobble = jitter = haste = mood = stood = 0.0
    stop = 0
    for k in range(len(rows)):
        rows[k, 0], rows[k, 1] = position, speed
        wobble = wander(wobble, 0.7 * driver.wobble, driver.wobble_time, rng)
        jitter = wander(jitter, 0.5 * driver.wobble, 0.8, rng)
        haste, mood = wander(haste, 0.08, 25.0, rng), wander(mood, 0.25, 15.0, rng)
        here, decel = int(position), usual_decel * math.exp(mood)
        free_speed = min(road.limit[here] * math.exp(haste) * pace, 1.1 * bend_speed[here])
        pull = (
            1.15
            * driver.max_accel
            * math.exp(mood)
            * min(0.6 + speed / 6.0, 1.0)
            / (0.8 + speed / 25.0)
        )
        wanted = max(pull * math.tanh((free_speed - speed) / (0.35 * free_speed + 2.5)), -0.8)
        needed = 0.0
        for there in range(here + 1, here + _SIGHT):
            if most[there] < speed:
                room = max(there - position - driver.lag * speed, 0.4 * speed + 0.3)
                needed = max(needed, (speed**2 - most[there] ** 2) / (2 * room))
            if most[there] == 0.0 and there - position < 3.0:
                stop = there
        # Off the throttle first, and then on to the brake.
        urge = min(max(needed / decel - 0.25, 0.0) / 0.75, 1.0)
        wanted = min(wanted, (1 - urge) ** 2 * wanted - urge * min(needed, 3.5))
        if stop:
            wanted, stood = min(wanted, -0.8), stood + STEP * (speed == 0.0)
            if stood > road.wait[stop]:
                most[stop], stop, stood = bend_speed[stop], 0, 0.0
        if not alone:
            seen = max(k - round(driver.delay / STEP), 0)
            gap = lead[seen, 0] - rows[seen, 0] - CAR_LENGTH
            time_gap = driver.time_gap * math.exp(mood)
            wanted = min(
                wanted, following_accel(driver, time_gap, rows[seen, 1], gap, lead[seen, 1])
            )
        wanted += (wobble + jitter) * min(speed / 2.0, 1.0) * (1.0 + 0.5 * min(abs(accel), 2.0))
        if rng.random() * driver.tolerance**2 < 3.0 * (wanted - pedal) ** 2 * STEP:
            pedal = max(wanted, -7.0)
        accel += (pedal - accel) * STEP / driver.lag
        covered, speed = move(speed, accel, STEP)
        position = min(position + covered, len(most) - _SIGHT - 1)
        accel = accel if speed else max(accel, -0.1)
    return rows


def drive_road(steps: int, rng: np.random.Generator) -> tuple[Truth, Array, Array]:
    """The motion, the metres driven at each step, and each metre's place as a complex number."""
    road = draw_road(35.0 * steps * STEP + 2 * _SIGHT, rng)
    nobody = lead = np.full((steps, 2), np.inf)
    if rng.random() < _WITH_LEAD:
        lead = _drive(draw_driver(rng, 1.0), road, nobody, rng)
        # The ego begins behind a lead that is under way.
        lead[:, 0] = np.maximum(lead[:, 0], 2 * CAR_LENGTH)
    position, speed = _drive(draw_driver(rng, 1.0), road, lead, rng).T
    gap = np.maximum(lead[:, 0] - position - CAR_LENGTH, 0.5)
    lead_speed = speed if lead is nobody else lead[:, 1]
    places = np.exp(1j * road.curvature.cumsum()).cumsum()
    return Truth(speed, gap, lead_speed, nobody[:, 0], speed), position, places
