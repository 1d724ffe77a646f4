"""Simulated drives along a scripted route, with every signal. They show the tools at work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import cos, degrees, inf, radians, sin, sqrt
from random import Random
from typing import NamedTuple

from speedcast.signals import NO_LEAD, Sample


class Road(NamedTuple):
    length: float
    speed: float
    """What the driver aims at, m/s."""
    turn: float = 0.0
    """At its end, in degrees to the left."""
    stop: float = 0.0
    """The chance of having to stop at its end: 1 for a stop sign, less for a traffic light."""
    traffic: bool = False
    """Two cars are ahead. They leave at the end of the road."""


FREEWAY = (Road(3000, 27, traffic=True), Road(600, 27), Road(2400, 27, traffic=True))
TOWN = (
    Road(220, 8, turn=90, stop=1),
    Road(480, 13, turn=-90),
    Road(300, 11, turn=45, stop=0.5),
    Road(900, 17, turn=90, traffic=True),
    Road(380, 13, turn=45),
    Road(340, 13, stop=0.5),
    Road(420, 13, turn=90, stop=1),
    Road(260, 9, turn=-90),
    Road(160, 8, stop=1),
)

STEP = 0.1  # s
_START = 1_767_225_600.0  # 1 January 2026.
# The open Atlantic, so that no real place is meant.
_LATITUDE = -30.0
_LONGITUDE = -20.0
_EARTH_RADIUS = 6_371_000.0  # m
_CAR_LENGTH = 4.5  # m
_RADAR_RANGE = 150.0  # m
_CORNER = 15.0  # m of road over which the car turns.
_COMFORTABLE_DECEL = 1.3  # m/s²


@dataclass
class _Car:
    position: float
    speed: float
    wish: float = 0.0
    """The acceleration that the driver asks for. The car answers about half a second later."""
    accel: float = 0.0

    def drive(self, wish: float) -> None:
        self.wish += (min(max(wish, -6.0), 1.8) - self.wish) * STEP / 0.4
        self.accel += (self.wish - self.accel) * STEP / 0.5
        self.speed = max(self.speed + self.accel * STEP, 0.0)
        self.position += self.speed * STEP

    def gap_to(self, ahead: _Car) -> float:
        return ahead.position - _CAR_LENGTH - self.position

    def following(self, ahead: _Car) -> float:
        spare_room = self.gap_to(ahead) - 5.0 - 1.6 * self.speed
        return 0.55 * (ahead.speed - self.speed) + 0.07 * spare_room

    def slowing_to(self, speed: float, position: float) -> float:
        """The braking that reaches `speed` at `position`, once it is time for it."""
        decel = (self.speed**2 - speed**2) / (2 * max(position - self.position - self.speed, 0.5))
        return -decel if decel > _COMFORTABLE_DECEL / 1.5 else inf


def simulate_drive(route: Sequence[Road], seed: str, day: int = 0) -> Iterator[Sample]:
    """One drive at 10 Hz, with a position at 1 Hz. The driver obeys none of the shipped models."""
    random = Random(seed)
    noise, vibration = random.gauss, Random(f"{seed} accelerometer").gauss
    east = north = 0.0
    for step, (ego, ahead, heading) in enumerate(_motion(route, random)):
        east += ego.speed * STEP * cos(heading)
        north += ego.speed * STEP * sin(heading)
        sample = Sample(
            round(_START + 86_400 * day + step * STEP, 1),
            ego_speed=round(abs(ego.speed + noise(0, 0.02)), 3) if ego.speed else 0.0,
            ego_accel=round((ego.accel if ego.speed else 0.0) + vibration(0.1, 0.15), 2),
            gap=NO_LEAD,
            accel_pedal=round(min(max(0.08 + 0.006 * ego.speed + 0.25 * ego.wish, 0.0), 1.0), 2),
            brake=float(ego.wish < -0.6),
        )
        seen = [
            (
                round(ego.gap_to(car) + noise(0, 0.1), 2),
                round(car.speed - ego.speed + noise(0, 0.08), 2),
            )
            for car in ahead
            if ego.gap_to(car) < _RADAR_RANGE
        ]
        if seen:
            sample = sample._replace(gap=seen[0][0], rel_speed=seen[0][1])
        if len(seen) > 1 and step % 300 < 220:  # The lead hides the car ahead of it at times.
            sample = sample._replace(lead2_gap=seen[1][0], lead2_rel_speed=seen[1][1])
        if step % 10 == 0:
            parallel = _EARTH_RADIUS * cos(radians(_LATITUDE))
            sample = sample._replace(
                latitude=round(_LATITUDE + degrees((north + noise(0, 1)) / _EARTH_RADIUS), 7),
                longitude=round(_LONGITUDE + degrees((east + noise(0, 1)) / parallel), 7),
            )
        yield sample


def _motion(route: Sequence[Road], random: Random) -> Iterator[tuple[_Car, list[_Car], float]]:
    """At each step: the ego, the cars ahead from the nearest on, and the heading in radians."""
    ego = _Car(0.0, 0.8 * route[0].speed if route[0].traffic else 0.0)
    end = whim = heading = corner = 0.0
    for road in route:
        start, end = end, end + road.length
        cruise = road.speed * random.uniform(0.95, 1.05)
        wait = random.uniform(2, 4 if road.stop == 1 else 15) * (random.random() < road.stop)
        ahead, waves = [], _waves(road.speed, random)
        if road.traffic:
            spacing, speed = 15 + 1.6 * max(ego.speed, 12), max(ego.speed, 0.6 * road.speed)
            ahead = [_Car(ego.position + k * spacing, speed) for k in (1, 2)]
        while ego.position < end:
            ahead = [car for car in ahead if car.position < end]
            whim += random.gauss(0, 0.015) - whim * STEP / 3
            wish = min(0.4 * (cruise - ego.speed), 1.5) + whim
            if ahead:
                wish = min(wish, ego.following(ahead[0]) + whim)
                for car, next_car in pairwise(ahead):
                    car.drive(car.following(next_car))
                ahead[-1].drive(min(max(0.3 * (next(waves) - ahead[-1].speed), -1.8), 1.2))
            if wait > 0:
                arrived = end - ego.position < 20 and ego.speed < 1.5
                wish = -1.0 if arrived else min(wish, ego.slowing_to(0.0, end - 10))
                if ego.speed == 0:
                    wait -= STEP
                if wait <= 0 and road is route[-1]:
                    return
            elif road.turn:
                wish = min(wish, ego.slowing_to(sqrt(2.0 * _CORNER / radians(abs(road.turn))), end))
            ego.drive(wish)
            yield ego, ahead, heading + corner * min((ego.position - start) / _CORNER, 1.0)
        heading, corner = heading + corner, radians(road.turn)


def _waves(top_speed: float, random: Random) -> Iterator[float]:
    """The speed that the foremost car aims at, at each step."""
    while True:
        aim = top_speed * random.uniform(0.25, 1.0)
        for _ in range(round(random.uniform(8, 22) / STEP)):
            yield aim
