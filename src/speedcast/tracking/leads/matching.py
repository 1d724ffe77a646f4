"""Pairs the objects that are followed with a scan's detections. Needs no track numbers."""

from __future__ import annotations

from math import inf, isnan

import numpy as np

from speedcast.compiled import Record, formula, jit_fixed
from speedcast.tracking.leads.existence import COAST_TIME
from speedcast.tracking.leads.objects import OBJECT, Gate, gate_of, is_remembered

NONE = -1
"""In place of the number of a detection or an object."""


def assign(last: Record, detections: Record, time: float, step: float, speed: float) -> Record:
    """The objects to follow from now on, each with its `match`: those of `last`, then new ones."""
    order = np.empty(len(last), np.int64)
    objects = np.zeros(len(last) + len(detections), OBJECT)
    return objects[: _assign(last, order, detections, objects, time, step, speed)]


@jit_fixed
def _assign(
    last: Record,
    order: Record,
    detections: Record,
    objects: Record,
    time: float,
    step: float,
    speed: float,
) -> int:
    """Fills `objects`, and returns how many there are."""
    _sort(last, order)
    count = 0
    for number in order:
        known = last[number]
        may_return = is_remembered(known, time)
        if may_return or step <= COAST_TIME / 2:
            known.match = take_best(gate_of(known, time, speed), detections)
            if may_return or known.match != NONE:
                objects[count] = known
                count += 1
    while True:
        nearest = _nearest_unused(detections)
        if nearest == NONE:
            return count
        new = objects[count]
        count += 1
        new.seen, new.match = detections[nearest], nearest
        new.first_time, new.time, new.ego_speed = time, time, speed
        new.rel_speed = 0.0 if isnan(new.seen.rel_speed) else new.seen.rel_speed
        detections[nearest].is_used = True
        take_best(gate_of(new, time, speed), detections)


@formula
def _sort(objects: Record, order: Record) -> None:
    """The freshest pick first, and of those the lead, so that it survives its own duplicate."""
    for number in range(len(objects)):
        known, place = objects[number], number
        while place:
            ahead = objects[order[place - 1]]
            if ahead.time > known.time or (ahead.time == known.time and not known.is_lead):
                break
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@formula
def take_best(gate: Gate, detections: Record) -> int:
    """The unused detection that fits best. Others in the gate are echoes of it, and are used up."""
    best, least = NONE, inf
    nearest, furthest = gate.forward - gate.forward_reach, gate.forward + gate.forward_reach
    for number in range(len(detections)):
        seen = detections[number]
        if seen.is_used or not nearest < seen.forward < furthest:
            continue
        along = abs(seen.forward - gate.forward) / gate.forward_reach
        aside = abs(seen.left - gate.left) / gate.left_reach
        faster = abs(seen.rel_speed - gate.rel_speed) / gate.speed_reach  # NaN if either has none.
        if aside < 1 and not faster >= 1:
            seen.is_used = True
            mismatch = max(along, faster if faster > aside else aside)
            if mismatch < least:
                best, least = number, mismatch
    return best


@formula
def _nearest_unused(detections: Record) -> int:
    nearest, least = NONE, inf
    for number in range(len(detections)):
        if not detections[number].is_used and detections[number].forward < least:
            nearest, least = number, detections[number].forward
    return nearest
