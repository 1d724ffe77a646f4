"""Pairs the objects that are followed with a scan's detections. Needs no track numbers."""

from __future__ import annotations

from itertools import chain

import numpy as np

from speedcast.tracking.leads.objects import Gate
from speedcast.tracking.leads.scan import Scan


def candidates(gates: list[Gate], scan: Scan) -> list[list[int]]:
    """For each gate, the numbers of the detections within it, the best fit first."""
    found: list[list[int]] = [[] for _ in gates]
    if not (gates and scan.size):
        return found
    table = np.fromiter(chain.from_iterable(gates), float).reshape(len(gates), 2, 3, 1)
    expected, reach = table[:, 0], table[:, 1]
    seen = np.array([scan.forward, scan.left, scan.rel_speed])
    # The worst of the three counts. `fmax` passes over a speed that either side lacks.
    mismatch = np.fmax.reduce(np.abs(seen - expected) / reach, axis=1)
    rows, columns = (mismatch < 1).nonzero()
    pairs = zip(mismatch[rows, columns].tolist(), rows.tolist(), columns.tolist(), strict=True)
    for _, row, column in sorted(pairs):
        found[row].append(column)
    return found


def assign(gates: list[Gate], scan: Scan) -> tuple[list[int | None], list[int]]:
    """The detection of each gate, if any, and the detections that are left over.

    Gates choose in their order. Each takes its best fit, and uses up the others within it, which
    are further echoes of the same car.
    """
    free = set(range(scan.size))
    chosen: list[int | None] = []
    for within in candidates(gates, scan):
        for number in within:
            if number in free:
                chosen.append(number)
                free.difference_update(within)
                break
        else:
            chosen.append(None)
    return chosen, sorted(free)


def distinct(gates: list[Gate], scan: Scan) -> list[int]:
    """Of detections that each have a gate, those that are within no earlier one's that is kept."""
    kept: list[int] = []
    echoes: set[int] = set()
    for number, within in enumerate(candidates(gates, scan)):
        if number not in echoes:
            kept.append(number)
            echoes.update(within)
    return kept
