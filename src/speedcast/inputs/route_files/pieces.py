"""Makes one route of a file's pieces, which a map's export may list in any order and direction."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.samples import Array
from speedcast.tracking.route.polyline import BREAK, check_count, has_fix, on_earth

log = logging.getLogger(__name__)

_DECIMALS = 5  # Ends that agree this far, to about a metre, are one point.
_SHORT_GAP = 30.0  # m. A straight line across this is near the road, wherever that runs.
_STRAIGHT_ON = 0.9  # The cosine of 25 degrees. A longer gap is closed only if it turns by less.
_MOST_LOOSE_PIECES = 50_000  # More are a map, and no route.
_SHORTEST_JUMP = 100.0  # m. A receiver's noise makes no longer leg.
_JUMP_RATIO = 5.0  # To both neighbouring legs. A road that is driven out and back has equal ones.
_TURNS_BACK = -0.94  # The cosine of 160 degrees. No junction is so sharp.


def count_points(pieces: Sequence[Array]) -> int:
    return sum(map(len, pieces))


def joined(pieces: Sequence[Array], name: str) -> Array:
    """The points in the order of driving, with a `BREAK` wherever the road between is unknown."""
    check_count(count_points(pieces), name)
    points = np.concatenate([np.empty((0, 2)), *pieces])
    if blanks := np.isnan(points).any(axis=1).sum():
        log.warning("%s: points that lack a coordinate were left out: %d", name, blanks)
    runs = _runs(points, [len(piece) for piece in pieces])
    if len(runs) == 1:
        runs = _cut_at_jumps(runs[0])
    if len(runs) < 2:
        return runs[0] if runs else np.empty((0, 2))
    if len(runs) > _MOST_LOOSE_PIECES:
        raise SpeedcastError(f"{name}: no route: it has {len(runs):,} pieces that do not join")
    if _are_alternatives(runs):
        log.warning("%s: holds %d routes, and the first is taken", name, len(runs))
        return runs[0]
    chains = _chains(runs)
    parts, breaks = [chains[0]], 0
    for before, after in pairwise(chains):
        if not _runs_on(before, after):
            parts.append(BREAK)
            breaks += 1
        parts.append(after)
    if breaks:
        message = "%s: its pieces do not join, so it is followed in %d separate parts"
        log.warning(message, name, breaks + 1)
    elif len(chains) < len(runs):
        message = "%s: its pieces do not join as they are listed, so they were put in order"
        log.warning(message, name)
    return np.vstack(parts)


def _runs(points: Array, lengths: list[int]) -> list[Array]:
    """The pieces without their blanks. Those that go on from where the last ended are one run."""
    numbers = np.repeat(np.arange(len(lengths)), lengths)
    sound = has_fix(points)
    points, firsts = points[sound], np.flatnonzero(np.diff(numbers[sound])) + 1
    apart = np.abs(points[firsts] - points[firsts - 1]).max(axis=1) > 10.0**-_DECIMALS
    return np.split(points, firsts[apart]) if len(points) else []


def _cut_at_jumps(line: Array) -> list[Array]:
    """A CSV file marks no pieces. If they are out of order, its line jumps and turns back."""
    line = line[np.diff(line, axis=0, prepend=np.nan).any(axis=1)]
    steps = np.diff(on_earth(line), axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    turns_back = (steps[1:] * steps[:-1]).sum(axis=1) < _TURNS_BACK * lengths[1:] * lengths[:-1]
    is_long = lengths[1:-1] > _SHORTEST_JUMP
    stands_out = lengths[1:-1] > _JUMP_RATIO * np.maximum(lengths[:-2], lengths[2:])
    is_reversed = turns_back[:-1] | turns_back[1:]
    if not (is_long & stands_out & is_reversed).any():
        return [line]
    return np.split(line, np.flatnonzero(is_long & (stands_out | is_reversed)) + 2)


def _ends(run: Array) -> list[tuple[float, float]]:
    return [(round(n, _DECIMALS), round(e, _DECIMALS)) for n, e in run[[0, -1]].tolist()]


def _are_alternatives(runs: list[Array]) -> bool:
    return all(_ends(run) == _ends(runs[0]) for run in runs[1:])


def _chains(runs: list[Array]) -> list[Array]:
    """Runs put end to end wherever just two of them meet. At a fork, nothing tells the way on."""
    ends = [_ends(run) for run in runs]
    meeting = defaultdict(list)
    for number, pair in enumerate(ends):
        for end in pair:
            meeting[end].append(number)
    unused = set(range(len(runs)))

    def onward(end: tuple[float, float]) -> list[tuple[Array, bool]]:
        """The runs from `end` on, each with whether it leads away from there as it is listed."""
        found = []
        while len(meeting[end]) == 2 and (others := unused.intersection(meeting[end])):
            unused.remove(number := others.pop())
            leads_away = ends[number][0] == end
            found.append((runs[number], leads_away))
            end = ends[number][-1 if leads_away else 0]
        return found

    chains = []
    for number, (first, last) in enumerate(ends):
        if number in unused:
            unused.remove(number)
            ahead = onward(last)
            behind = [(run, not leads_away) for run, leads_away in reversed(onward(first))]
            chains.append(_chain([*behind, (runs[number], True), *ahead]))
    return chains


def _chain(links: list[tuple[Array, bool]]) -> Array:
    """It runs the way that most of its runs do. Each comes with whether it points along it."""
    chain = np.concatenate([run if forward else run[::-1] for run, forward in links])
    votes = sum(len(run) if forward else -len(run) for run, forward in links)
    return chain if votes >= 0 else chain[::-1]


def _runs_on(before: Array, after: Array) -> bool:
    """Whether a straight line from one to the other may stand for the road."""
    steps = np.diff(on_earth(np.r_[before[-2:][[0, -1]], after[:2][[0, -1]]]), axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    come, gap, go = steps / (lengths[:, None] + 1e-9)
    return bool(lengths[1] < _SHORT_GAP or min(come @ gap, gap @ go) > _STRAIGHT_ON)
