"""From the raw numbers of an object list, a column for each field, to a scan in the car's frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import cos, nan, pi, sin
from typing import Any

import numpy as np
from numpy.typing import NDArray

from speedcast.inputs.profile.sources import CODE_TOLERANCE, Condition, TrackSource, Value, quantity
from speedcast.inputs.profile.units import unit_factor
from speedcast.samples import Array, Mask
from speedcast.tracking.leads.path_lane import Pose
from speedcast.tracking.leads.scan import Scan

Columns = Mapping[str, NDArray[Any]]
"""By the name of a field or CAN signal, its value for each object: NaN where an object lacks it.

The column of `orientation` holds a yaw.
"""
_EMPTY = Scan.of([])


def field_names(tracks: TrackSource) -> list[str]:
    """The fields or CAN signals that the profile reads of each object."""
    names = [name for value in tracks.values.values() for name in (*value.names, value.only_if)]
    names.append(tracks.only_if)
    names += [condition.name for condition in tracks.conditions]
    return list(dict.fromkeys(filter(None, names)))


def as_columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    """From a row for each object, with the values of `names`."""
    if not rows:
        return dict.fromkeys(names, np.empty(0))
    return {
        name: np.array(values, dtype=object if str in map(type, values) else float)
        for name, values in zip(names, zip(*rows, strict=True), strict=True)
    }


class _Number:
    """One of the numbers that the profile gives of each object."""

    def __init__(self, key: str, value: Value) -> None:
        self._value, self._name = value, value.names[0]
        self.has_codes = bool(value.error_codes)
        self._factor = value.scale * (unit_factor(quantity(key), value.unit or "") or 1.0)

    def read(self, columns: Columns) -> Array:
        """In SI units, whether valid or not. An error code is NaN."""
        numbers: Array = columns[self._name].astype(float, copy=False)
        if self._value.error_codes:
            numbers = np.where(self.is_error_code(columns), nan, numbers)
        if self._factor != 1:
            numbers = numbers * self._factor
        return numbers + self._value.offset if self._value.offset else numbers

    def is_given(self, columns: Columns) -> Mask | bool:
        return _is_set(columns, self._value.only_if)

    def is_valid(self, columns: Columns) -> Mask | bool:
        """NaN and error codes are valid: they are faults, and no sign of an empty slot."""
        if not self._value.valid:
            return True
        raw, (low, high) = columns[self._name].astype(float, copy=False), self._value.valid
        return ~((raw < low) | (raw > high)) | self.is_error_code(columns)

    def is_error_code(self, columns: Columns) -> Mask | bool:
        if not (codes := self._value.error_codes):
            return False
        raw = columns[self._name].astype(float, copy=False)
        is_code: Mask = np.isclose(raw[:, None], codes, rtol=CODE_TOLERANCE, atol=0).any(axis=1)
        return is_code

    def read_or(self, columns: Columns, otherwise: float) -> Array:
        numbers = self.read(columns)
        usable = np.isfinite(numbers)
        if self._value.only_if or self._value.valid:
            usable &= self.is_given(columns) & self.is_valid(columns)
        return np.where(usable, numbers, otherwise)


class ScanReader:
    """The scan's `rel_speed` is the speed as it is reported, which may be over ground."""

    def __init__(self, tracks: TrackSource) -> None:
        self._tracks = tracks
        numbers = {key: _Number(key, value) for key, value in tracks.values.items()}
        self._is_polar = "range" in numbers
        self._ahead = numbers["range" if self._is_polar else "forward"]
        self._aside = numbers["azimuth" if self._is_polar else "left"]
        self._with_error_codes = [part for part in (self._ahead, self._aside) if part.has_codes]
        self._speed = numbers.get("speed") or numbers.get("rel_speed")
        self._length, self._orientation = numbers.get("length"), numbers.get("orientation")
        # These offsets lead from the ego's origin to its bumper, so they turn with it.
        self._to_bumper = tracks.forward.offset if tracks.forward else 0.0
        self._to_middle = tracks.left.offset if tracks.left else 0.0
        self.widest_azimuth = 0.0
        """In the last scan, in what is taken for radians."""
        self.lacks_distances = False
        """The last scan's objects have NaN for a distance, and no object ever had a number."""
        # On CAN, NaN stands for "not available", which is how J1939 marks an empty slot.
        self._is_nan_padding = bool(tracks.dbc)

    @np.errstate(all="ignore")
    def read(self, columns: Columns, pose: Pose | None) -> Scan:
        """`pose` is the ego's, if the objects are in a fixed frame."""
        forward, left = self._ahead.read(columns), self._aside.read(columns)
        if not len(forward):
            self.widest_azimuth, self.lacks_distances = 0.0, False
            return _EMPTY
        filled = self._is_filled(columns)
        kept = np.isfinite(forward) if filled is True else np.isfinite(forward) & filled
        if not self._is_nan_padding:
            self._is_nan_padding = bool(kept.any())
            self.lacks_distances = not kept.any() and bool((np.isnan(forward) & filled).any())
        if self._is_polar:
            self.widest_azimuth = float(np.abs(left).max(initial=0, where=kept & np.isfinite(left)))
            forward, left = forward * np.cos(left), forward * np.sin(left)
        if pose:
            forward, left = self._seen_from(pose, forward, left)
        speed = self._speed.read_or(columns, nan) if self._speed else np.full(len(forward), nan)
        road: Array | float = 0.0
        if self._orientation:
            heading = self._orientation.read_or(columns, nan) - (pose.heading if pose else 0.0)
            is_known = ~np.isnan(heading + left)
            road = np.where(is_known, _road_direction(forward, left, heading), 0.0)
            speed = np.where(is_known, speed * np.cos(heading - road), speed)
        if self._length:
            half = self._length.read_or(columns, 0.0) / 2
            forward, left = forward - half * np.cos(road), left - half * np.sin(road)
        scan = Scan(forward, left, speed, _is_trusted(self._tracks, columns, len(forward)))
        return scan if np.count_nonzero(kept) == scan.size else scan.select(kept)

    def shows_error(self, columns: Columns) -> bool:
        """Whether an error code stands where an object's position should."""
        return any(np.any(part.is_error_code(columns)) for part in self._with_error_codes)

    def _is_filled(self, columns: Columns) -> Mask | bool:
        """Which slots hold an object that the profile wants."""
        filled = _is_set(columns, self._tracks.only_if)
        for number in (self._ahead, self._aside):
            filled = filled & number.is_given(columns) & number.is_valid(columns)
        if self._speed:  # An object whose flag says that it has no speed is kept.
            valid = self._speed.is_valid(columns)
            if valid is not True:
                filled = filled & (valid | np.logical_not(self._speed.is_given(columns)))
        for condition in self._tracks.ignore:
            filled = filled & ~_holds(condition, columns)
        return filled

    def _seen_from(self, pose: Pose, x: Array, y: Array) -> tuple[Array, Array]:
        east, north = x - self._to_bumper - pose.x, y - self._to_middle - pose.y
        cosine, sine = cos(pose.heading), sin(pose.heading)
        return (
            east * cosine + north * sine + self._to_bumper,
            north * cosine - east * sine + self._to_middle,
        )


def _is_set(columns: Columns, flag: str | None) -> Mask | bool:
    return np.abs(columns[flag].astype(float, copy=False)) > 0 if flag else True


def _holds(condition: Condition, columns: Columns) -> Mask:
    """It never holds for an object that lacks the field."""
    column = columns[condition.name]
    if (misfit := condition.misfit(column.dtype == object)) and not _lacks(column).all():
        raise ValueError(misfit)
    if column.dtype == object:
        return np.array([each in condition.values for each in column.tolist()], dtype=bool)
    points = [(value, value) for value in condition.values if not isinstance(value, str)]
    holds = np.zeros(len(column), bool)
    for low, high in [condition.valid] if condition.valid else points:
        # A probability of 0.7 is sent as a float32 that is just under it. A whole number is exact.
        below, above = (CODE_TOLERANCE * abs(end) if end % 1 > 0 else 0.0 for end in (low, high))
        holds |= (column >= low - below) & (column <= high + above)
    return holds


def _lacks(column: NDArray[Any]) -> Mask:
    if column.dtype == object:
        return np.array([not isinstance(each, str) for each in column], dtype=bool)
    is_nan: Mask = np.isnan(column)
    return is_nan


def _is_trusted(tracks: TrackSource, columns: Columns, count: int) -> Mask:
    """All conditions must hold. An optional one may have no say, so long as another has."""
    if not tracks.trust_conditions:
        return np.ones(count, bool) if tracks.trust_stationary else np.zeros(count, bool)
    some_hold, none_fails = np.zeros(count, bool), np.ones(count, bool)
    for condition in tracks.trust_conditions:
        holds = _holds(condition, columns)
        some_hold |= holds
        none_fails &= holds | _lacks(columns[condition.name]) if condition.optional else holds
    return some_hold & none_fails


def _road_direction(forward: Array, left: Array, heading: Array) -> Array:
    """The road's direction at each object, from the ego's heading.

    It lies between straight ahead and the end of the arc that leads there, as near to the
    object's axis as it can. So a lead in a bend keeps its whole speed, and cross traffic has none.
    """
    arc = 2 * np.arctan2(left, np.abs(forward))
    axis = heading - pi * np.rint(heading / pi)
    road: Array = np.minimum(np.maximum(axis, np.minimum(arc, 0.0)), np.maximum(arc, 0.0))
    return road
