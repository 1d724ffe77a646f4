"""What a survey of a recording finds: its streams, and the numbers that could be signals."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, isfinite, nan
from typing import Any

import numpy as np

from speedcast.findings import Finding
from speedcast.inspection.names import words
from speedcast.samples import Array

Keys = dict[str, Any]

SERIES_STEP = 0.1
"""s. Of values that come faster, one in each such step is kept."""
OTHERS_STEP = 0.5
"""s. How often a message's other numbers are read, whose names suggest no signal."""
MOST_OTHERS = 500
"""So many of a table's other columns are kept."""
MOST_POINTS = 40_000
"""Of a long recording, whole minutes are kept at even intervals, so memory stays bounded."""
_LONGEST_STRIDE = 2**20  # Minutes. The thinning ends here, whatever the stamps are.


@dataclass
class Stream:
    """A topic, a column, a CAN message or a signal, summed up as it goes by."""

    name: str
    kind: str = ""
    count: int = 0
    longest_hole: float = 0.0
    low: float = inf
    high: float = -inf
    delay: float | None = None
    """How late it arrives behind the speed, in s."""
    _duration: float = 0.0
    _last: float | None = None
    _ages: Counter[int] = field(default_factory=Counter)

    def add(self, time: float, value: float | None = None, age: float = nan) -> None:
        """`age` is how far the sample's stamp is behind that of the newest speed."""
        self.count += 1
        if isfinite(age) and (len(self._ages) < MOST_POINTS or round(100 * age) in self._ages):
            self._ages[round(100 * age)] += 1
        if self._last is not None and time > self._last:
            self._duration += time - self._last
            self.longest_hole = max(self.longest_hole, time - self._last)
        self._last = time
        if value is not None and isfinite(value):
            self.low, self.high = min(self.low, value), max(self.high, value)

    def extend(self, times: Array, values: Array) -> None:
        """Add the values that are not NaN."""
        known, finite = ~np.isnan(values), values[np.isfinite(values)]
        self.count += int(known.sum())
        self.low, self.high = finite.min(initial=self.low), finite.max(initial=self.high)
        if len(times := times[known & np.isfinite(times)]):
            steps = np.diff(times, prepend=times[0] if self._last is None else self._last)
            self._duration += float(steps[steps > 0].sum())
            self.longest_hole = float(steps.max(initial=self.longest_hole))
            self._last = float(times[-1])

    def settle_delay(self, period: float) -> None:
        """`period` is the speed's. A sample that is on time may be so far ahead of the newest."""
        if ages := sorted(self._ages):
            counts = np.cumsum([self._ages[age] for age in ages])
            usual, most = (ages[np.searchsorted(counts, q * counts[-1])] / 100 for q in (0.5, 0.95))
            delay = min(usual + period / 2, most)
            self.delay = delay if delay > 0 else min(delay + period, 0.0)

    @property
    def rate(self) -> float | None:
        return (self.count - 1) / self._duration if self._duration else None


class Series:
    """A number over time, at no more than 10 Hz."""

    def __init__(self) -> None:
        self._points = np.empty((0, 2))
        self._added: list[tuple[float, float]] = []
        self._stride = 1

    def add(self, time: float, value: float) -> None:
        self._added.append((time, value))
        if len(self._added) == MOST_POINTS // 10:
            self._catch_up()

    def extend(self, times: Array, values: Array) -> None:
        points = np.column_stack((times, values))[np.isfinite(times) & np.isfinite(values)]
        points = points[np.diff(np.floor(points[:, 0] / SERIES_STEP + 0.5), prepend=inf) != 0]
        points = np.concatenate((self._points, points[points[:, 0] // 60 % self._stride == 0]))
        while len(points) > MOST_POINTS and self._stride < _LONGEST_STRIDE:
            self._stride *= 2
            points = points[points[:, 0] // 60 % self._stride == 0]
        self._points = points[:MOST_POINTS]

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """Times and values, once all are added. If the clock restarts, its longest run is taken."""
        self._catch_up()
        points = self._points
        if (np.diff(points[:, 0]) < 0).sum() > len(points) / 2:
            points = points[::-1]
        points = max(np.split(points, np.flatnonzero(np.diff(points[:, 0]) < -1) + 1), key=len)
        times, first = np.unique(points[:, 0], return_index=True)
        return times, points[first, 1]

    @property
    def values(self) -> Array:
        return self.points[1]

    def at(self, wanted: Array, reach: float = 3.0) -> Array:
        """Interpolated, and NaN in holes that are longer than `reach`."""
        times, values = self.points
        if not len(times):
            return np.full(len(wanted), np.nan)
        after = np.searchsorted(times, wanted, "left").clip(max=len(times) - 1)
        before = (np.searchsorted(times, wanted, "right") - 1).clip(min=0)
        inside = times[after] - times[before] <= reach
        return np.where(inside, np.interp(wanted, times, values, np.nan, np.nan), np.nan)

    def _catch_up(self) -> None:
        added, self._added = np.array(self._added, float).reshape(-1, 2), []
        self.extend(added[:, 0], added[:, 1])


@dataclass(eq=False)
class Candidate:
    """A number in the recording, and the profile keys that would read it."""

    label: str
    """What the user calls it."""
    keys: Keys
    unit: str | None = None
    """As the recording spells it."""
    name: str = ""
    """What its meaning is guessed from, if not from all of `label`."""
    series: Series = field(default_factory=Series)
    maybe: str = ""
    """A signal that it may be, though its name does not say so."""

    @cached_property
    def words(self) -> frozenset[str]:
        return words(self.name or self.label)


@dataclass(eq=False)
class ObjectCandidate:
    """What may be an object list, and the profile keys that would find its objects."""

    label: str
    keys: Keys
    numbers: dict[str, Candidate]
    """The numbers of one object, by field or CAN signal."""
    frame: str | None = None
    """The objects' frame, if it is one that does not move with the car."""
    known: Keys = field(default_factory=dict)
    """Keys that follow from the objects' type."""
    scans: list[tuple[float, list[dict[str, float]]]] = field(default_factory=list)
    _size: int = 0
    _stride: int = 1

    def add(self, time: float, objects: list[dict[str, float]]) -> None:
        if not objects or time // 60 % self._stride or self._stride > _LONGEST_STRIDE:
            return
        self.scans.append((time, objects))
        self._size += len(objects)
        if self._size > 2 * MOST_POINTS:
            self._stride *= 2
            kept = [scan for scan in self.scans if not scan[0] // 60 % self._stride]
            self.scans = kept or self.scans[: len(self.scans) // 2]
            self._size = sum(len(objects) for _, objects in self.scans)


@dataclass(eq=False)
class PlanCandidate:
    """What may be a planner's trajectory, and the profile keys that would find its speeds."""

    keys: Keys
    time: str | None
    """The field of a point that may hold its time."""
    has_points: bool
    frame: str | None
    """The points' frame, if it is one that does not move with the car."""
    starts: Series = field(default_factory=Series)
    """The first speed of each."""
    timed: int = 0
    """The messages whose times run on, less those whose times are left unset."""


@dataclass
class Survey:
    title: str
    """What the streams are: "column", "topic" or "message"."""
    streams: list[Stream] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    others: list[Candidate] = field(default_factory=list)
    """The numbers whose names suggest no signal. Their values may still show the power."""
    object_lists: list[ObjectCandidate] = field(default_factory=list)
    plans: list[PlanCandidate] = field(default_factory=list)
    poses: dict[str, Keys] = field(default_factory=dict)
    """By fixed frame, the keys that read the car's pose in it."""
    settled: dict[str, Keys] = field(default_factory=dict)
    """Parts of the draft that follow from the recording's structure."""
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    has_clock: bool = True
