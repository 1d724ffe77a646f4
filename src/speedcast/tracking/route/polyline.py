"""A route as a line in space, of any length, with a quick search for where it passes a place."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from speedcast.errors import SpeedcastError
from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS

MAX_POINTS = 2_500_000
MAX_LENGTH = 20_000e3  # m
_LONGEST_CHORD = 5e3  # m, which sags by half a metre.
_BLOCK = 256  # Segments in each bounding box, so that a search reads few of either.
_HALF_CHORD = 8.0  # m: a direction is taken over enough road to outweigh the jitter of a track.
# A lap's ends lie within this many metres, and at most 120 degrees apart: a trip that comes home
# the way that it left is no lap.
_SEAM, _GOES_ON = 30.0, -0.5


def on_earth(degrees: Array) -> Array:
    """Rows of latitude and longitude as places in space, like those of a pose."""
    north, east = np.radians(degrees).T
    level = np.cos(north)
    return EARTH_RADIUS * np.stack([level * np.cos(east), level * np.sin(east), np.sin(north)], 1)


def along_the_ground(places: Array) -> Array:
    """With more points wherever a straight line between two would run deep under the road."""
    parts = np.ceil(np.linalg.norm(np.diff(places, axis=0), axis=1) / _LONGEST_CHORD).clip(min=1)
    if parts.max() == 1:
        return places
    numbers = np.r_[0.0, parts.cumsum()]
    more = np.column_stack([np.interp(np.arange(numbers[-1] + 1), numbers, x) for x in places.T])
    return np.asarray(more * EARTH_RADIUS / (np.linalg.norm(more, axis=1, keepdims=True) + 1e-9))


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


class Polyline:
    """Places in metres, in the order of driving. One that ends where it began goes round again."""

    def __init__(self, places: Array) -> None:
        self.places, self.lap = places, 0.0
        self._along = np.r_[0.0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum()]
        self.length = float(self._along[-1])
        firsts = np.arange(0, len(places) - 1, _BLOCK)
        self._lows, self._highs = (
            most.reduceat(most(places[:-1], places[1:]), firsts)
            for most in (np.minimum, np.maximum)
        )
        seam = places[-1] - places[0]
        if np.linalg.norm(seam) < _SEAM < self.length / 4:
            first, last = self.directions(np.array([0.0, self.length]))
            if first @ last > _GOES_ON:
                self.lap = self.length - max(float(seam @ first), 0.0)

    def at(self, along: Array) -> Array:
        """The places that lie these distances from the start."""
        along = along % self.lap if self.lap else along.clip(0.0, self.length)
        k = self._along.searchsorted(along).clip(1, len(self._along) - 1)
        back = (self._along[k] - along) / (self._along[k] - self._along[k - 1] + 1e-12)
        return np.asarray(self.places[k] + back[:, None] * (self.places[k - 1] - self.places[k]))

    def directions(self, along: Array) -> Array:
        chords = self.at(along + _HALF_CHORD) - self.at(along - _HALF_CHORD)
        return np.asarray(chords / (np.linalg.norm(chords, axis=1, keepdims=True) + 1e-12))

    def near(self, place: Array, reach: float) -> tuple[Array, Array]:
        """Where along the line, and how near, segments pass: all within `reach`, and some more.

        The least of the distances is that of the whole line.
        """
        bounds = np.linalg.norm(place.clip(self._lows, self._highs) - place, axis=1)
        along, distance = self._passing(place, np.flatnonzero(bounds <= max(bounds.min(), reach)))
        if distance.min() > reach:
            along, distance = self._passing(place, np.flatnonzero(bounds <= distance.min() + 1e-3))
        return along, distance

    def _passing(self, place: Array, blocks: NDArray[np.intp]) -> tuple[Array, Array]:
        k = (blocks[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
        k = k[k < len(self.places) - 1]
        share, distance = nearest_on(self.places[k], self.places[k + 1], place)
        return self._along[k] + share * (self._along[k + 1] - self._along[k]), distance
