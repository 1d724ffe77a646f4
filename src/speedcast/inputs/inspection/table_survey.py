"""Surveys a table."""

from __future__ import annotations

import re
from itertools import islice
from pathlib import Path

import numpy as np

from speedcast.inputs.inspection.names import best_candidate
from speedcast.inputs.inspection.survey import Candidate, Keys, Stream, Survey, words
from speedcast.inputs.tables.table import open_table
from speedcast.samples import Array

_OPENING_ROWS = 2000
_TIME_WORDS = {"time", "t", "timestamp", "stamp", "datetime", "utc", "seconds", "sec", "elapsed"}
_LONGEST_CAR = 8.0


def survey_table(path: Path) -> Survey:
    table = open_table(path)
    names = [heading.text for heading in table.headings] or [""] * table.width
    survey = Survey("column", [Stream(name or str(i + 1)) for i, name in enumerate(names)])
    rows = (row for block in table.blocks() for row in block.tolist())
    opening = list(islice(rows, _OPENING_ROWS))
    columns = np.array(opening).reshape(-1, table.width).T
    clock = _time_column(names, columns)
    for part in (opening, rows):
        for row in part:
            time = row[clock] if clock is not None and row[clock] == row[clock] else None
            for stream, value in zip(survey.streams, row, strict=True):
                if value == value:
                    stream.add(time, value)

    def keys(index: int) -> Keys:
        named = names[index] and names.count(names[index]) == 1
        return {"column": names[index] if named else index + 1}

    if clock is not None:
        survey.settled["time"] = keys(clock)
    survey.candidates = [
        Candidate(heading.name, keys(index), survey.streams[index], heading.unit)
        for index, heading in enumerate(table.headings)
        if survey.streams[index].count and index != clock
    ]
    if table.headings:
        _settle_platoon(survey)
        _guess_feet(survey)
    elif clock is not None:
        _settle_by_motion(survey, columns, clock)
    return survey


def _time_column(names: list[str], columns: Array) -> int | None:
    named = [i for i, name in enumerate(names) if words(name) & _TIME_WORDS]
    rising = [
        index
        for index, column in enumerate(columns)
        if len(column) > 1 and np.mean(np.diff(column) > 0) > 0.9
    ]
    return next(iter([index for index in named if index in rising] + named + rising), None)


def _settle_platoon(survey: Survey) -> None:
    """Numbered columns, as in OpenACC: gap 1 lies between car 1 and car 2, which follows it."""
    speed, gap = (best_candidate(signal, survey.candidates) for signal in ("ego_speed", "gap"))
    if not (speed and gap and speed.name.endswith("1") and gap.name.endswith("1")):
        return
    for follower in survey.candidates:
        if follower.name == re.sub("1$", "2", speed.name):
            survey.settled |= {"ego_speed": follower.keys, "lead_speed": speed.keys}
            survey.notes.append("The table holds a platoon. This draft takes its second car.")


def _guess_feet(survey: Survey) -> None:
    lengths = [c for c in survey.candidates if "length" in words(c.name) and not c.unit]
    if lengths and _LONGEST_CAR < lengths[0].values.low < 80:
        survey.notes.append(f"Feet are a guess: {lengths[0].name} is too long for a car in metres.")
        for signal in ("ego_speed", "gap", "rel_speed", "lead_speed"):
            if (found := best_candidate(signal, survey.candidates)) and not found.unit:
                found.keys["unit"] = "ft" if signal == "gap" else "ft/s"


def _settle_by_motion(survey: Survey, columns: Array, clock: int) -> None:
    """With no header, look for positions and the speeds that are their rates of change."""
    others = [index for index in range(len(columns)) if index != clock]
    cars = sorted(_moving_pairs(columns, clock, others), key=lambda car: columns[car[0]].mean())
    if not cars:
        order = ["ego_speed", "ego_accel", "gap", "rel_speed"]
        if len(others) < len(order):
            order.remove("ego_accel")
        survey.settled |= {name: {"column": i + 1} for name, i in zip(order, others, strict=False)}
        survey.notes.append("There is no header, so the columns' order is a guess.")
        return
    position, speed, seconds = cars[0]
    if abs(seconds - 1) > 0.05:
        survey.settled["time"]["scale"] = float(f"{seconds:.2g}")
    survey.settled["ego_speed"] = {"column": speed + 1}
    if len(cars) > 1:
        lengths = [i for i in others if np.ptp(columns[i]) == 0 and 2 < columns[i][0] < 25]
        minus = [index + 1 for index in (position, *lengths[:1])]
        survey.settled["gap"] = {"column": cars[1][0] + 1, "minus": minus}
        survey.settled["lead_speed"] = {"column": cars[1][1] + 1}
    survey.notes.append("There is no header: columns were matched by how they change together.")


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
