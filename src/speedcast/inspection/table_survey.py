"""Surveys a table."""

from __future__ import annotations

import re
from itertools import chain
from pathlib import Path

import numpy as np

from speedcast.inputs.profile.units import unit_factor
from speedcast.inspection.headerless import name_by_motion
from speedcast.inspection.names import Hint, hint, is_of_interest, words
from speedcast.inspection.survey import Candidate, Keys, Stream, Survey
from speedcast.recordings.tables.table import open_table
from speedcast.samples import Array

_TIME_WORDS = {"time", "t", "timestamp", "stamp", "datetime", "utc", "seconds", "sec", "elapsed"}
_LONGEST_CAR = 8.0
_LONGEST_STEP = 5.0
"""A time column that steps by more is not in seconds."""


def survey_table(path: Path) -> Survey:
    table = open_table(path)
    names = [heading.text for heading in table.headings] or [""] * table.width
    survey = Survey("column", [Stream(name or str(i + 1)) for i, name in enumerate(names)])
    blocks = table.blocks()
    opening = next(blocks, np.empty((0, table.width)))
    clock = _time_column(names, opening.T)

    def keys(index: int) -> Keys:
        named = names[index] and names.count(names[index]) == 1
        return {"column": names[index] if named else index + 1}

    candidates = {
        index: Candidate(heading.text, keys(index), heading.unit, heading.name)
        for index, heading in enumerate(table.headings)
        if index != clock and is_of_interest(heading.name)
    }
    seconds = 1.0
    if clock is not None:
        survey.settled["time"] = keys(clock)
        unit = table.headings[clock].unit if table.headings else None
        seconds = unit_factor("time", unit or "") or _seconds_per_unit(opening[:, clock])
        if not table.headings:
            candidates = name_by_motion(survey, opening.T, clock)
            seconds = survey.settled["time"].get("scale", seconds)
    for block in chain([opening], blocks):
        times = np.full(len(block), np.nan) if clock is None else seconds * block[:, clock]
        for index, stream in enumerate(survey.streams):
            stream.extend(times, block[:, index])
        for index, candidate in candidates.items():
            candidate.series.extend(times, block[:, index])
    survey.candidates = [c for index, c in candidates.items() if survey.streams[index].count]
    if clock is None:
        survey.notes.append("No column looks like a time.")
    _take_second_car(survey)
    _guess_feet(survey, [h.name if not h.unit else "" for h in table.headings])
    return survey


def _time_column(names: list[str], columns: Array) -> int | None:
    """The best of those that are named as a time, or that rise."""
    ranks = {}
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        known = column[np.isfinite(column)]
        steps = np.diff(known)
        named = bool(words(name) & _TIME_WORDS)
        rises = len(steps) > 0 and np.mean(steps >= 0) > 0.98 and bool(steps.any())
        if len(known) and (named or (rises and np.mean(steps > 0) > 0.9)):
            even = rises and bool(np.mean(np.isclose(steps, np.median(steps), rtol=0.01)) > 0.9)
            # A row counter serves only if nothing else ticks evenly.
            ticks = not named and even and not (steps == 1).all()
            ranks[index] = named and rises, named, len(known) > 0.9 * len(column), ticks
    return max(ranks, key=ranks.__getitem__, default=None)


def _seconds_per_unit(times: Array) -> float:
    """Seconds, or else the first of ms, us and ns that makes the steps short or the date sane."""
    times = times[np.isfinite(times)]
    steps = np.abs(np.diff(times))
    step = np.median(steps[steps > 0]) if steps.any() else 0.0
    fitting = (f for f in (1.0, 1e-3, 1e-6) if f * step <= _LONGEST_STEP and f * times[0] < 1e11)
    return next(fitting, 1e-9)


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
