"""Drives as the tracker sees them: the only form in which any model meets its training data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from speedcast.compiled import jit
from speedcast.models.regression import Indices, gather
from speedcast.samples import Array, Drive, PathQueue
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker

HORIZON_STEPS = np.arange(1, s.SECONDS + 1) * s.STEPS_PER_SECOND
_SETTLING_STEPS = 5
_VIEW_STEPS = 5  # Views are large, and those of one second are much alike.


@dataclass(frozen=True)
class Dataset:
    """Rows of state, and the `origins` among them with an unbroken past and 10 s of future."""

    states: Array
    origins: Indices
    drive_numbers: Indices
    """For each origin."""
    views: NDArray[np.float32] | None = None
    """For each origin of a dataset from `track_routes`, the road around it."""

    def __len__(self) -> int:
        return len(self.origins)

    def select(self, which: Indices | slice) -> Dataset:
        views = None if self.views is None else self.views[which]
        return Dataset(self.states, self.origins[which], self.drive_numbers[which], views)

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Dataset]:
        """Random origins without end. An hour counts the same at any sample rate."""
        seconds = np.cumsum(self.column(s.SPEED_PERIOD))
        while True:
            yield self.select(np.searchsorted(seconds, rng.uniform(0.0, seconds[-1], size)))

    @property
    def hours(self) -> float:
        return float(self.column(s.SPEED_PERIOD).sum() / 3600)

    def thinned(self, most: int) -> Dataset:
        """At most this many origins, evenly spread in time."""
        if len(self) <= most:
            return self
        seconds = np.cumsum(self.column(s.SPEED_PERIOD))
        return self.select(np.unique(np.searchsorted(seconds, np.linspace(0, seconds[-1], most))))

    def split(self, share: float, rng: np.random.Generator) -> tuple[Dataset, Dataset]:
        """Hold out about `share`: whole drives or, with fewer than four, the end of the data."""
        numbers = np.unique(self.drive_numbers)
        if len(numbers) < 4:
            cut = int(len(self) * (1 - share))
            return self.select(slice(max(cut - s.STEPS, cut // 2))), self.select(slice(cut, None))
        held = rng.choice(numbers, max(1, round(share * len(numbers))), replace=False)
        is_held = np.isin(self.drive_numbers, held)
        return self.select(np.flatnonzero(~is_held)), self.select(np.flatnonzero(is_held))

    def column(self, column: int, steps: int | Indices = 0) -> Array:
        """A column's values `steps` after each origin."""
        values: Array = self.states[np.add.outer(self.origins, steps), column]
        return values

    def inputs(self, indices: Indices) -> Array:
        """What `regression.gather` gives a model at each origin."""
        values = np.empty((len(self), len(indices)))
        _gather_all(self.states, self.origins, indices, values)
        return values

    def outputs(self, output: str) -> Array:
        """What a one-step model should predict at each origin."""
        if output == "accel":
            return (self.column(s.EGO_SPEED, 1) - self.column(s.EGO_SPEED)) / s.DT
        return self.column(s.EGO_SPEED if output == "speed" else s.GAP, 1)

    def changes(self, column: int) -> Array:
        """How much a column changes from each origin to 1, 2, ... 10 s later."""
        return self.column(column, HORIZON_STEPS) - self.column(column)[:, None]

    def same_lead(self, steps: Indices) -> Array:
        """1 where the origin's lead is still followed `steps` later, else 0."""
        lasted = self.column(s.LEAD_AGE, steps) > steps * s.DT - 0.1
        return (lasted & (self.column(s.HAS_LEAD) > 0)[:, None]).astype(np.float64)


def track(drives: Iterable[Drive]) -> Dataset:
    return join([_of_one(drive) for drive in drives])


def track_routes(drives: Iterable[Drive]) -> Dataset:
    """About one origin a second, from wherever a drive follows its route or path."""
    return join([_of_one(drive, routed=True) for drive in drives])


def join(parts: Sequence[Dataset]) -> Dataset:
    """One dataset, in which the drives of different parts keep different numbers."""
    states, origins, numbers = [np.zeros((0, s.COLUMNS))], [np.zeros(0, int)], [np.zeros(0, int)]
    rows = drives = 0
    for part in parts:
        states.append(part.states)
        origins.append(part.origins + rows)
        numbers.append(part.drive_numbers + drives)
        rows += len(part.states)
        drives += int(part.drive_numbers.max(initial=0)) + 1
    whole = Dataset(np.concatenate(states), np.concatenate(origins), np.concatenate(numbers))
    views = [part.views for part in parts if part.views is not None]
    return replace(whole, views=np.concatenate(views)) if views else whole


def _of_one(drive: Drive, routed: bool = False) -> Dataset:
    parts = []
    for states, views in _pieces(drive, routed):
        origins = np.arange(s.ORIGIN + _SETTLING_STEPS, len(states) - s.STEPS)
        # A row that was filled in between two slow samples already knows the later one.
        origins = origins[states[origins, s.SAMPLED] > 0]
        if routed:
            origins = origins[np.isin(origins, list(views))]
        seen = (
            np.array([views[k] for k in origins], np.float32) if routed and len(origins) else None
        )
        parts.append(Dataset(states, origins, np.zeros_like(origins), seen))
    whole = join(parts)
    return replace(whole, drive_numbers=np.zeros_like(whole.origins))


def _pieces(drive: Drive, routed: bool) -> list[tuple[Array, dict[int, Array]]]:
    """The unbroken stretches of a drive, each led by the past that the tracker assumes.

    With each come the views of the route, by row.
    """
    tracker, tick, start, viewed = Tracker(), 0, 0, 0
    route, paths = tracker.route, PathQueue(drive.table, drive.paths if routed else ())
    route.set_route(drive.route if routed else None)
    pieces: list[tuple[list[Array], dict[int, Array]]] = []
    for row in tracker.run(drive.table):
        steps, tick = tracker.tick - tick, tracker.tick
        if steps > s.STEPS:
            pieces.append(([], {}))
            start = tick - s.ORIGIN
        rows, views = pieces[-1]
        rows.append(tracker.states[max(s.ORIGIN + 1 - steps, 0) : s.ORIGIN + 1].copy())
        for update in paths.before(row):
            route.update_path(update)
        if route.active and tick - viewed >= _VIEW_STEPS and rows[-1][-1, s.SAMPLED]:
            route.locate(drive.table[row, 0], tracker.pose, tracker.states[s.ORIGIN, s.EGO_SPEED])
            viewed = tick
            if route.view is not None:
                views[tick - start] = route.view
    whole = [(np.concatenate(rows), views) for rows, views in pieces if len(rows) > s.SECONDS]
    for states, _ in whole:
        _clear_doubted(states)
    return whole


@jit
def _clear_doubted(states: Array) -> None:
    for row in states:
        if row[s.LEAD_TRUST] < s.TRUSTED:
            s.clear_leads(row)


@jit
def _gather_all(states: Array, origins: Indices, indices: Indices, values: Array) -> None:
    for i in range(len(origins)):
        gather(states, origins[i], indices, values[i])
