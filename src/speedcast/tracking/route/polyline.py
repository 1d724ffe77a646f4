"""A route as a line in space, of any length, with a quick search for where it passes a place."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from speedcast.errors import SpeedcastError
from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS

MAX_POINTS = 2_500_000
MAX_LENGTH = 20_000e3  # m
BREAK = np.array([[np.inf, np.inf]])
"""A row between two parts of a route. Nothing is known of the road from one to the other."""
_LONGEST_CHORD = 5e3  # m, which sags by half a metre.
_BLOCK = 256  # Segments in each bounding box, so that a search reads few of either.
_HALF_CHORD = 8.0  # m: a direction is taken over enough road to outweigh the jitter of a track.
_END_MARGIN = 1e-6  # m, so that a part's last point, rounded, does not fall into the next part.
_SEAM = 30.0  # m. A lap's ends lie within this.
_GOES_ON = -0.5  # The cosine of 120 degrees. A trip that comes home the way that it left is no lap.


def on_earth(degrees: Array) -> Array:
    """Rows of latitude and longitude as places in space, like those of a pose."""
    north, east = np.radians(degrees).T
    level = np.cos(north)
    return EARTH_RADIUS * np.stack([level * np.cos(east), level * np.sin(east), np.sin(north)], 1)


def in_degrees(places: Array) -> Array:
    """Places in space as rows of latitude and longitude."""
    x, y, z = np.reshape(places, (-1, 3)).T
    north, east = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    return np.column_stack([np.degrees(north), np.degrees(east)])


def along_the_ground(places: Array) -> Array:
    """With more points wherever a straight line between two would run deep under the road."""
    parts = np.ceil(np.linalg.norm(np.diff(places, axis=0), axis=1) / _LONGEST_CHORD).clip(min=1)
    if parts.max() == 1:
        return places
    numbers = np.r_[0.0, parts.cumsum()]
    more = np.column_stack([np.interp(np.arange(numbers[-1] + 1), numbers, x) for x in places.T])
    return np.asarray(more * EARTH_RADIUS / (np.linalg.norm(more, axis=1, keepdims=True) + 1e-9))


def checked_route(points: ArrayLike, name: str = "route") -> Array:
    """Rows of latitude and longitude, without those that are blank or repeat the one before.

    A `BREAK` stays, unless there is no line on one side of it.
    """
    try:
        degrees = np.asarray(points, dtype=np.float64)
    except OverflowError as cause:
        raise SpeedcastError(f"{name}: a coordinate is too large to be in degrees") from cause
    except (TypeError, ValueError):
        degrees = np.empty(0)
    if degrees.ndim != 2 or degrees.shape[1] != 2:
        raise SpeedcastError(f"{name}: expected rows of latitude and longitude")
    check_count(len(degrees), name)
    parts = [part for part in map(_without_blanks, parts_of(degrees)) if len(part) > 1]
    if not parts:
        raise SpeedcastError(f"{name}: a route needs at least two different points")
    north, east = np.max([np.abs(part).max(axis=0) for part in parts], axis=0)
    if north > 90 or east > 360:
        swapped = north <= 360 and east <= 90
        why = "latitude and longitude seem swapped" if swapped else "they must be in degrees"
        raise SpeedcastError(f"{name}: latitudes reach {north:g} and longitudes {east:g}: {why}")
    length = sum(np.linalg.norm(np.diff(on_earth(part), axis=0), axis=1).sum() for part in parts)
    if length > MAX_LENGTH:
        raise SpeedcastError(
            f"{name}: too long: {length / 1e3:,.0f} km, and the limit is {MAX_LENGTH / 1e3:,.0f}"
        )
    return np.concatenate([rows for part in parts for rows in (BREAK, part)][1:])


def parts_of(degrees: Array) -> list[Array]:
    """The rows between a route's breaks."""
    breaks = np.flatnonzero((degrees == BREAK).all(axis=1))
    ends = pairwise([-1, *breaks, len(degrees)])
    return [degrees[first + 1 : last] for first, last in ends if last > first + 1]


def has_fix(degrees: Array) -> NDArray[np.bool_]:
    """Which rows are places. A receiver with no fix writes zeros."""
    return np.asarray(np.isfinite(degrees).all(axis=1) & degrees.any(axis=1))


def _without_blanks(degrees: Array) -> Array:
    degrees = degrees[has_fix(degrees)]
    return np.delete(degrees, np.flatnonzero((degrees[1:] == degrees[:-1]).all(axis=1)), axis=0)


def check_count(points: int, name: str) -> None:
    if points > MAX_POINTS:
        raise SpeedcastError(
            f"{name}: too long: at least {points:,} points; the limit is {MAX_POINTS:,}"
        )


def nearest_on(starts: Array, ends: Array, places: Array) -> tuple[Array, Array]:
    """How far along each segment, from 0 to 1, it comes nearest to a place, and how near."""
    steps, offsets = ends - starts, places - starts
    share = ((offsets * steps).sum(axis=-1) / ((steps * steps).sum(axis=-1) + 1e-12)).clip(0, 1)
    return share, np.linalg.norm(offsets - share[:, None] * steps, axis=1)


class Polyline:
    """Places in metres, in the order of driving. One that ends where it began goes round again."""

    def __init__(self, *parts: Array) -> None:
        self.places = places = np.concatenate(parts)
        self.lap = 0.0
        """The metres of one round, or 0 for a line that does not close."""
        self._along = np.r_[0.0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum()]
        self.length = float(self._along[-1])
        lasts = np.cumsum([len(part) for part in parts]) - 1
        self._starts, self._ends = self._along[np.r_[0, lasts[:-1] + 1]], self._along[lasts]
        self._is_break = np.zeros(len(places), bool)  # For the segment that each place begins.
        self._is_break[lasts] = True
        # The corners of a box around each block of segments.
        firsts = np.arange(0, len(places) - 1, _BLOCK)
        self._lows, self._highs = (
            most.reduceat(most(places[:-1], places[1:]), firsts)
            for most in (np.minimum, np.maximum)
        )
        if len(parts) == 1:
            self._close_lap()

    def _close_lap(self) -> None:
        seam = self.places[-1] - self.places[0]
        if np.linalg.norm(seam) < _SEAM < self.length / 4:
            first, last = self.directions(np.array([0.0, self.length]))
            if first @ last > _GOES_ON:
                self.lap = self.length - max(float(seam @ first), 0.0)
                self._starts[0], self._ends[0] = -np.inf, np.inf

    def at(self, along: Array) -> Array:
        """The places that lie these distances from the start."""
        along = along % self.lap if self.lap else along.clip(0.0, self.length)
        k = self._along.searchsorted(along).clip(1, len(self._along) - 1)
        back = (self._along[k] - along) / (self._along[k] - self._along[k - 1] + 1e-12)
        return np.asarray(self.places[k] + back[:, None] * (self.places[k - 1] - self.places[k]))

    def extents(self, along: Array) -> tuple[Array, Array]:
        """Where the part that holds each distance begins and ends. A lap does neither."""
        part = self._ends[:-1].searchsorted(along - _END_MARGIN)
        return self._starts[part], self._ends[part]

    def directions(self, along: Array) -> Array:
        starts, ends = self.extents(along)
        ahead, behind = (
            np.minimum(along + _HALF_CHORD, ends),
            np.maximum(along - _HALF_CHORD, starts),
        )
        chords = self.at(ahead) - self.at(behind)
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
        k = k[~self._is_break.take(k, mode="clip")]
        share, distance = nearest_on(self.places[k], self.places[k + 1], place)
        return self._along[k] + share * (self._along[k + 1] - self._along[k]), distance
