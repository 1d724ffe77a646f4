"""Pairs the objects that are followed with a scan's detections. Needs no track numbers."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import partial

from speedcast.tracking.leads.objects import Gate
from speedcast.tracking.leads.scan import Scan


def candidates(gates: list[Gate], scan: Scan) -> list[list[int]]:
    """For each gate, the numbers of the detections within it, the best fit first."""
    forwards, lefts, speeds = scan.forward.tolist(), scan.left.tolist(), scan.rel_speed.tolist()
    # A gate is short, so bisecting by distance leaves only a few detections to try.
    numbers, distances = sorted(range(scan.size), key=forwards.__getitem__), sorted(forwards)

    def mismatch(gate: Gate, number: int) -> tuple[float, int]:
        """The worst of the three counts. `max` passes over a NaN that does not come first."""
        along = abs(forwards[number] - gate.forward) / gate.forward_reach
        aside = abs(lefts[number] - gate.left) / gate.left_reach
        return max(along, aside, abs(speeds[number] - gate.rel_speed) / gate.speed_reach), number

    found = []
    for gate in gates:
        forward, left, rel_speed, forward_reach, left_reach, speed_reach = gate
        first = bisect_right(distances, forward - forward_reach)
        within = [
            number
            for number in numbers[first : bisect_left(distances, forward + forward_reach)]
            if abs(lefts[number] - left) < left_reach
            and not abs(speeds[number] - rel_speed) >= speed_reach  # Either may be NaN.
        ]
        if len(within) > 1:
            within.sort(key=partial(mismatch, gate))
        found.append(within)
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
