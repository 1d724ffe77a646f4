"""Works out what the columns of a table with no header are."""

from __future__ import annotations

import numpy as np

from speedcast.inspection.survey import Candidate, Survey
from speedcast.samples import Array


def name_by_motion(survey: Survey, columns: Array, clock: int) -> dict[int, Candidate]:
    """Look for positions and the speeds that are their rates. Returns candidates by column."""
    others = [
        index
        for index, column in enumerate(columns)
        if index != clock and not (len(column) > 1 and (np.diff(column) == 1).all())
    ]
    cars = sorted(_moving_pairs(columns, clock, others), key=lambda car: columns[car[0]].mean())
    if cars:
        position, speed, seconds = cars[0]
        names = {speed: "ego_speed"}
        if abs(seconds - 1) > 0.05:
            survey.settled["time"]["scale"] = float(f"{seconds:.2g}")
        if len(cars) > 1:
            lengths = [i for i in others if np.ptp(columns[i]) == 0 and 2 < columns[i][0] < 25]
            minus = [index + 1 for index in (position, *lengths[:1])]
            survey.settled["gap"] = {"column": cars[1][0] + 1, "minus": minus}
            survey.settled["lead_speed"] = {"column": cars[1][1] + 1}
        survey.notes.append("There is no header: columns were matched by how they change together.")
    else:
        # The order of a drive CSV, under names that are weak enough for the data to overrule.
        order = ["speed", "ego acceleration", "distance", "relative speed"]
        if len(others) < len(order):
            order.remove("ego acceleration")
        names = dict(zip(others, order, strict=False))
        survey.notes.append("There is no header, so the columns' order is a guess.")
    return {
        index: Candidate(f"column {index + 1}", {"column": index + 1}, name=name)
        for index, name in names.items()
    }


def _moving_pairs(columns: Array, clock: int, others: list[int]) -> list[tuple[int, int, float]]:
    """Each position column, its speed column, and the seconds in one unit of the time column."""
    steps = np.diff(columns[clock])
    pairs = []
    for position in others:
        moved = np.diff(columns[position])
        fits = []
        for speed in others:
            expected = (columns[speed][1:] + columns[speed][:-1]) / 2 * steps
            if speed != position and moved.sum() > 0 and expected.sum() > 0 and np.ptp(moved) > 0:
                seconds = float(moved.sum() / expected.sum())
                fits.append((np.std(moved - seconds * expected) / np.std(moved), speed, seconds))
        if fits and min(fits)[0] < 0.2:
            pairs.append((position, *min(fits)[1:]))
    return pairs
