"""An adaptation whose route memory is full, and a drive on a road that it knows well."""

from __future__ import annotations

from collections import deque
from pathlib import Path

import numpy as np

from speedcast import Forecaster
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.models.adaptive.route_memory import BUCKET_SIZE, BUCKETS
from speedcast.samples import Drive
from speedcast.signals import Sample

# The memory keeps a point a second. Half as many again as it holds fill every one of its buckets.
_SECONDS = 1.5 * BUCKETS * BUCKET_SIZE
_TRIP_SECONDS, _MEAN_SPEED = 3600, 20.0
_PASSES = 30
_EARTH_RADIUS = 6_371_000.0


def town_drive(number: int = 0) -> list[Sample]:
    """One simulated pass of a town route, with every signal."""
    return list(simulate_drive(TOWN, f"pass {number}"))


def on_new_road(drive: Drive, number: int) -> Drive:
    """`drive` with a position, on a straight road of its own that runs north."""
    time, speed = drive.column("time"), np.nan_to_num(drive.column("ego_speed"))
    moved = Drive(drive.name, drive.table.copy())
    moved.column("latitude")[:] = np.degrees(np.cumsum(speed * np.gradient(time)) / _EARTH_RADIUS)
    moved.column("longitude")[:] = -30.0 + 0.01 * number
    return moved


def save_full_memory(path: Path) -> None:
    """Drive new roads until it is full, then the town route many times, and save the result."""
    forecaster, time = Forecaster(), np.arange(_TRIP_SECONDS, dtype=float)
    for trip in range(round(_SECONDS / _TRIP_SECONDS)):
        drive = Drive.of_columns("trip", time, ego_speed=_MEAN_SPEED + 8 * np.sin(time / 15 + trip))
        deque(forecaster.run(on_new_road(drive, -1 - trip).table), maxlen=0)
        forecaster.restart()
    for number in range(1, _PASSES + 1):
        deque(forecaster.run(Drive.of("town", town_drive(number)).table), maxlen=0)
        forecaster.restart()
    forecaster.save_adaptation(path)
