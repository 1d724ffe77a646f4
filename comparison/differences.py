"""What differs between two replays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from speedcast.samples import Array

KINDS = ("forecast", "band", "lead", "warning", "readiness", "energy")
TOLERANCE = 1e-9  # Another order of the same sums stays below this.

Results = Mapping[str, Array]
"""By "case|name", where the name is `time`, one of `KINDS`, or that of a score."""


class Difference(NamedTuple):
    largest: float
    count: int
    """Of the forecasts that differ."""
    cases: list[str]
    first: str


def _distance(before: Array, after: Array) -> Array:
    """0 between equal infinities or two NaNs, and infinite between a NaN and a number."""
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    with np.errstate(invalid="ignore"):
        return np.where(same, 0.0, np.nan_to_num(abs(after - before), nan=np.inf, posinf=np.inf))


def _by_forecast(before: Results, after: Results, case: str, kind: str) -> Array:
    """One that is missing on one side, or made at another time, is infinitely far off."""
    old, new = before[f"{case}|{kind}"], after[f"{case}|{kind}"]
    both = min(len(old), len(new))
    distances = np.full(max(len(old), len(new)), np.inf)
    distances[:both] = _distance(old[:both], new[:both]).max(axis=1)
    shifted = before[f"{case}|time"][:both, 0] != after[f"{case}|time"][:both, 0]
    distances[:both][shifted] = np.inf
    return distances


def difference(before: Results, after: Results, cases: Sequence[str], kind: str) -> Difference:
    largest, count, moved, first = 0.0, 0, [], ""
    for case in cases:
        distances = _by_forecast(before, after, case, kind)
        largest = max(largest, distances.max())
        if len(rows := np.flatnonzero(distances > TOLERANCE)):
            time = max(before[f"{case}|time"], after[f"{case}|time"], key=len)[rows[0], 0]
            first = first or f"{case}, forecast {rows[0]} at time {time:.2f}"
            count += len(rows)
            moved.append(case)
    return Difference(largest, count, moved, first)


def moved_scores(before: Results, after: Results) -> Iterator[tuple[str, str, float, float]]:
    """The case, the score's name, and its two values."""
    for key in before:
        case, name = key.split("|")
        if name not in ("time", *KINDS) and _distance(before[key], after[key]) > TOLERANCE:
            yield case, name, float(before[key]), float(after[key])
