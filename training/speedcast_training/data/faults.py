"""Recorded drives as faulty sensors would have given them, for scoring and for tests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from speedcast.samples import Array, Drive
from speedcast.tracking.position import EARTH_RADIUS
from speedcast_training.simulation.sensors import drift

Fault = Callable[[Drive], Drive]
LEAD = ("gap", "rel_speed")
LEAD2 = ("lead2_gap", "lead2_rel_speed")
POSITION = ("latitude", "longitude")


def _changing(change: Callable[[Drive, np.random.Generator], None]) -> Fault:
    def apply(drive: Drive) -> Drive:
        copy = replace(drive, table=drive.table.copy())
        change(copy, np.random.default_rng(len(drive.table)))
        return copy

    return apply


def _resampled(signals: tuple[str, ...], source: Callable[[Array], Array]) -> Fault:
    """Each row takes these signals from the row at `source(time)`."""

    def change(drive: Drive, _: np.random.Generator) -> None:
        time = drive.column("time")
        rows = np.searchsorted(time, source(time)).clip(max=len(time) - 1)
        for signal in signals:
            drive.column(signal)[:] = drive.column(signal)[rows]

    return _changing(change)


def frozen(signals: tuple[str, ...], seconds: float = 60.0) -> Fault:
    return _resampled(signals, lambda time: time // seconds * seconds)


def late(signals: tuple[str, ...], seconds: float = 2.0) -> Fault:
    return _resampled(signals, lambda time: time - seconds)


def of_another_car(signals: tuple[str, ...] = LEAD) -> Fault:
    """Sound readings, but from the other half of the drive."""
    return _resampled(
        signals, lambda time: time[0] + (time - time[0] + np.ptp(time) / 2) % np.ptp(time)
    )


def shuffled(signals: tuple[str, ...]) -> Fault:
    """Pure noise, of the signals' own sizes."""

    def change(drive: Drive, rng: np.random.Generator) -> None:
        for signal in signals:
            rng.shuffle(drive.column(signal))

    return _changing(change)


def hidden_half_the_time(signals: tuple[str, ...] = LEAD2) -> Fault:
    """For 2 to 8 s at a go."""

    def change(drive: Drive, rng: np.random.Generator) -> None:
        time = drive.column("time")
        switches = time[0] + np.cumsum(rng.uniform(2.0, 8.0, len(time)))
        hidden = np.searchsorted(switches, time) % 2 == rng.integers(2)
        for signal in signals:
            drive.column(signal)[hidden] = np.nan

    return _changing(change)


def camera_noise(size: float = 1.0) -> Fault:
    """`size` times 5 % on the gap and 0.8 m/s on relative speed, correlated over 2 s at 10 Hz."""

    def change(drive: Drive, rng: np.random.Generator) -> None:
        drive.column("gap")[:] *= 1 + 0.05 * size * drift(len(drive.table), 2.0, rng)
        drive.column("rel_speed")[:] += 0.8 * size * drift(len(drive.table), 2.0, rng)

    return _changing(change)


def wrong_rel_speed(scale: float = 1.0, bias: float = 0.0) -> Fault:
    def change(drive: Drive, _: np.random.Generator) -> None:
        drive.column("rel_speed")[:] = scale * drive.column("rel_speed") + bias

    return _changing(change)


def averaged_with_zeros(rows: int = 7) -> Fault:
    """A logger writes 0 for no lead and then smooths, so gap and lead speed ramp to 0."""

    def change(drive: Drive, _: np.random.Generator) -> None:
        speed, gap, rel_speed = (drive.column(name) for name in ("ego_speed", *LEAD))
        seen = np.isfinite(gap + rel_speed + speed)
        smooth_gap, lead_speed = (
            uniform_filter1d(np.where(seen, values, 0.0), rows)
            for values in (gap, speed + rel_speed)
        )
        gap[:], rel_speed[:] = np.where(smooth_gap > 1e-6, [smooth_gap, lead_speed - speed], np.nan)

    return _changing(change)


def rerouted(change: Callable[[Array], Array | None]) -> Fault:
    return lambda drive: drive if drive.route is None else replace(drive, route=change(drive.route))


def position_off(metres: float = 10.0) -> Fault:
    """The same way for a whole drive."""

    def change(drive: Drive, rng: np.random.Generator) -> None:
        degrees, angle = np.degrees(metres / EARTH_RADIUS), rng.uniform(0.0, 2 * np.pi)
        north, east = (drive.column(name) for name in POSITION)
        east += degrees * np.sin(angle) / np.cos(np.radians(north))
        north += degrees * np.cos(angle)

    return _changing(change)


def with_the_next_route(drives: list[Drive]) -> list[Drive]:
    """Each drive gets the route of the next one that has a route."""
    routes = [drive.route for drive in drives + drives]
    return [
        replace(drive, route=next(route for route in routes[k + 1 :] if route is not None))
        for k, drive in enumerate(drives)
    ]


RADAR_FAULTS = {
    "camera-like noise": camera_noise(),
    "half that noise": camera_noise(0.5),
    "relative speed with the wrong sign": wrong_rel_speed(scale=-1.0),
    "relative speed 2 m/s too high": wrong_rel_speed(bias=2.0),
    "relative speed 2 m/s too low": wrong_rel_speed(bias=-2.0),
    "relative speed in km/h": wrong_rel_speed(scale=3.6),
    "frozen for a minute at a time": frozen(LEAD),
    "averaged toward 0 around dropouts": averaged_with_zeros(),
    "averaged likewise, over 2 s": averaged_with_zeros(21),
    "camera-like noise, and no relative speed": lambda d: camera_noise()(d).without("rel_speed"),
    "2 s late": late(LEAD),
    "another car's readings": of_another_car(),
}
