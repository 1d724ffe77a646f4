"""A route as a line in space, of any length, with a quick search for where it passes a place."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from speedcast.errors import SpeedcastError
from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS

MAX_POINTS = 2_500_000
MAX_LENGTH = 20_000e3  # m


def on_earth(degrees: Array) -> Array:
    """Rows of latitude and longitude as places in space, like those of a pose."""
    north, east = np.radians(degrees).T
    level = np.cos(north)
    return EARTH_RADIUS * np.stack([level * np.cos(east), level * np.sin(east), np.sin(north)], 1)


def checked_route(points: ArrayLike, name: str = "route") -> Array:
    """Rows of latitude and longitude, without those that are blank or repeat the one before."""
    try:
        degrees = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError):
        degrees = np.empty(0)
    if degrees.ndim != 2 or degrees.shape[1] != 2:
        raise SpeedcastError(f"{name}: expected rows of latitude and longitude")
    check_count(len(degrees), name)
    # A receiver with no fix writes zeros.
    degrees = degrees[np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)]
    degrees = degrees[np.diff(degrees, axis=0, prepend=np.nan).any(axis=1)]
    if len(degrees) < 2:
        raise SpeedcastError(f"{name}: a route needs at least two different points")
    north, east = np.abs(degrees).max(axis=0)
    if north > 90 or east > 360:
        swapped = north <= 360 and east <= 90
        cause = "latitude and longitude seem swapped" if swapped else "they must be in degrees"
        raise SpeedcastError(f"{name}: latitudes reach {north:g} and longitudes {east:g}: {cause}")
    length = np.linalg.norm(np.diff(on_earth(degrees), axis=0), axis=1).sum()
    if length > MAX_LENGTH:
        raise SpeedcastError(
            f"{name}: too long: {length / 1e3:,.0f} km, and the limit is {MAX_LENGTH / 1e3:,.0f}"
        )
    return degrees


def check_count(points: int, name: str) -> None:
    if points > MAX_POINTS:
        raise SpeedcastError(f"{name}: too long: {points:,} points; the limit is {MAX_POINTS:,}")


def nearest_on(starts: Array, ends: Array, places: Array) -> tuple[Array, Array]:
    """How far along each segment, from 0 to 1, it comes nearest to a place, and how near."""
    steps, offsets = ends - starts, places - starts
    share = ((offsets * steps).sum(axis=-1) / ((steps * steps).sum(axis=-1) + 1e-12)).clip(0, 1)
    return share, np.linalg.norm(offsets - share[:, None] * steps, axis=1)
