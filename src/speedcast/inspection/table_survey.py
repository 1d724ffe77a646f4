"""Surveys a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from speedcast.findings import Finding
from speedcast.inputs.profile.units import standard_unit, unit_factor
from speedcast.inputs.tables.table import Heading, Row, Table
from speedcast.inspection.names import Hint, hint, is_of_interest, may_be_speed, words
from speedcast.inspection.survey import MOST_OTHERS, Candidate, Stream, Survey
from speedcast.inspection.time_choice import Clock, choose_clock
from speedcast.recordings.tables.columns import ask_frame_rate
from speedcast.recordings.tables.opening import open_table
from speedcast.recordings.tables.several_drives import (
    describe,
    find_drive_column,
    may_be_several,
    split_path,
    value_of,
)
from speedcast.samples import Array

_LONGEST_CAR = 8.0  # m. A column of lengths that are all greater is in another unit.


class _OneDrive(Table):
    """The rows of a table that have one value in a column."""

    def __init__(self, table: Table, index: int, value: str) -> None:
        super().__init__(table.path, table.headings, table.width)
        self._table, self._index, self._value = table, index, value
        self.decimal_mark = table.decimal_mark

    def rows(self, needed: Collection[int] | None = None) -> Iterator[tuple[int, Row]]:
        owner = ""
        for number, row in self._table.rows():
            if (owner := value_of(row[self._index]) or owner) == self._value:
                yield number, row


def survey_table(path: Path) -> Survey:
    """Of a table with several cars or trips, the one that `path` names, or else the longest."""
    file, value = split_path(path)
    table = open_table(file)
    survey, clock, speed = _survey(table)
    if not clock or speed is None:
        return survey
    factor = unit_factor("ego_speed", table.headings[speed].unit or "") if table.headings else None
    found = find_drive_column(
        table, clock.column, speed, clock.seconds, lambda v: v * (factor or 1.0)
    )
    if found:
        survey, _, _ = _survey(_OneDrive(table, found.column, value or found.values[0]))
        column = table.key(found.column)
        survey.settled["drive"] = {"column": column}
        survey.notes.append(
            f"Each value of {column!r} is a drive. To pick one, give 'drive' a 'value'."
        )
        survey.findings.append(Finding("drive", "several", describe(column, found.values)))
    return survey


def _survey(table: Table) -> tuple[Survey, Clock | None, int | None]:
    """With the clock, and the speed's column if that leaps as it would from car to car."""
    headings = table.headings or [Heading("", "", None)] * table.width
    survey = Survey("column", [Stream(h.text or str(i + 1)) for i, h in enumerate(headings)])
    blocks = table.blocks()
    opening = next(blocks, np.empty((0, table.width)))
    speed = _likeliest_speed(headings, opening.T)
    clock = choose_clock(headings, opening.T, speed, survey.notes)
    candidates: dict[int, Candidate] = {}
    others: dict[int, Candidate] = {}
    for index, heading in enumerate(table.headings):
        if clock and index == clock.column:
            continue
        named = is_of_interest(heading.name, heading.unit)
        if named or _like_degrees(heading, opening[:, index]):
            candidates[index] = _candidate(table, index)
            candidates[index].maybe = "" if named else "latitude"
        elif len(others) < MOST_OTHERS:
            others[index] = _candidate(table, index)
    survey.has_clock = bool(clock and not clock.counts_frames)
    if not clock:
        survey.notes.append("No column looks like a time. Add 'time: {column: NAME}' if one is.")
    elif clock.counts_frames:
        rate = _frame_rate(opening.T, clock.column, speed)
        survey.notes.append(ask_frame_rate(table.key(clock.column), rate or 25.0))
        if rate:
            survey.notes.append(f"The positions and the speed suggest {rate:g} Hz.")
        clock = clock._replace(factor=1 / (rate or 25.0))
    else:
        survey.settled["time"] = {"column": table.key(clock.column), **clock.keys}
        if not table.headings:
            candidates = _name_by_motion(survey, opening.T, clock.column)
            clock = clock._replace(factor=survey.settled["time"].get("scale", clock.factor))
    rows, leaps = 0, False
    last = np.empty((0, 2))  # Times and speeds.
    for block in chain([opening], blocks):
        times = clock.seconds(block[:, clock.column]) if clock else np.full(len(block), np.nan)
        for index, stream in enumerate(survey.streams):
            stream.extend(times, block[:, index])
        # With no time, a row a second lets the speed be found, and asks little of it.
        seconds = times if clock else rows + np.arange(len(block), dtype=np.float64)
        for index, candidate in (candidates | others).items():
            candidate.series.extend(seconds, block[:, index])
        rows += len(block)
        if speed is not None and not leaps:
            motion = np.column_stack((times, block[:, speed]))
            last = np.concatenate((last[-1:], motion[np.isfinite(motion).all(axis=1)]))
            leaps = may_be_several(table, *last.T)
    survey.candidates = [c for index, c in candidates.items() if survey.streams[index].count]
    survey.others = list(others.values())
    _take_second_car(survey)
    _guess_feet(survey, [h.name if not h.unit else "" for h in table.headings])
    return survey, clock, speed if leaps else None


def _candidate(table: Table, index: int) -> Candidate:
    heading = table.headings[index]
    return Candidate(heading.text, {"column": table.key(index)}, heading.unit, heading.name)


def _likeliest_speed(headings: list[Heading], columns: Array) -> int | None:
    """By name alone, since its values must first help to find the time."""
    ranks = {
        index: (np.nanmax(columns[index]) > np.nanmin(columns[index]), found)
        for index, heading in enumerate(headings)
        if np.isfinite(columns[index]).any()
        and ((found := hint("ego_speed", heading.name)) or may_be_speed(heading.name, heading.unit))
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def _like_degrees(heading: Heading, values: Array) -> bool:
    """A coordinate stays within a degree or two, and is given to a few metres."""
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values) or standard_unit(heading.unit or "deg") != "deg":
        return False
    return bool(np.ptp(values) < 2 and abs(values[0]) <= 180 and (values.round(4) != values).any())


def _frame_rate(columns: Array, clock: int, speed: int | None) -> float | None:
    others = [index for index in range(len(columns)) if index != clock][:40]
    rates = [1 / s for _, found, s in _moving_pairs(columns, clock, others) if found == speed]
    return float(f"{rates[0]:.2g}") if rates else None


def _take_second_car(survey: Survey) -> None:
    """Numbered columns, as in OpenACC: gap 1 lies between car 1 and car 2, which follows it."""

    def numbered(signal: str, number: int) -> list[Candidate]:
        return [
            candidate
            for candidate in survey.candidates
            if re.fullmatch(rf"\D+{number}", candidate.name)
            and hint(signal, candidate.name) >= Hint.WEAK
        ]

    leads, egos, gaps = numbered("ego_speed", 1), numbered("ego_speed", 2), numbered("gap", 1)
    if leads and egos and gaps and leads[0].words == egos[0].words:
        roles = {"lead_speed": leads[0], "ego_speed": egos[0], "gap": gaps[0]}
        survey.candidates = [
            Candidate(c.label, c.keys, c.unit, n, c.series) for n, c in roles.items()
        ]
        survey.notes.append("The table holds a platoon. This draft takes its second car.")


def _guess_feet(survey: Survey, unitless_names: list[str]) -> None:
    for name, stream in zip(unitless_names, survey.streams, strict=False):
        if "length" not in words(name) or not _LONGEST_CAR < stream.low < 80:
            continue
        survey.notes.append(f"Feet are a guess: {name} is too long for a car in metres.")
        for candidate in survey.candidates:
            for signal in ("gap", "ego_speed", "rel_speed", "lead_speed"):
                if not candidate.unit and hint(signal, candidate.name):
                    candidate.unit = candidate.keys["unit"] = "ft" if signal == "gap" else "ft/s"
        return


def _name_by_motion(survey: Survey, columns: Array, clock: int) -> dict[int, Candidate]:
    """With no header: look for positions, and for the speeds that are their rates."""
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
