"""Scoring the collision warning against known events."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from speedcast.errors import SpeedcastError
from speedcast.evaluation.events import Event
from speedcast.evaluation.replay import Forecasts
from speedcast.evaluation.scores import quotient
from speedcast.evaluation.truth import Truth
from speedcast.limits import STAMP_ROUNDING
from speedcast.samples import Array, Mask

log = logging.getLogger(__name__)

IN_TIME = 4.0
"""A warning in this many seconds before a deadline meets it."""
GRACE = 3.0
"""A warning that begins up to this many seconds after an event is not false."""
EARLY = 1.0
"""A lead time of this many seconds is about what a driver needs to react."""


class WarningScore(NamedTuple):
    lead_times: Array
    """For each event, in seconds; NaN if it has no deadline or that was missed."""
    warned: Mask
    """For each event, whether a warning began during it."""
    false: Array
    """The times at which false warnings began."""

    def met(self, early: float = 0.0) -> int:
        """How many deadlines were met with at least `early` seconds to spare."""
        return int((self.lead_times >= early).sum())


def score_warnings(time: ArrayLike, warning: ArrayLike, events: Sequence[Event]) -> WarningScore:
    """Score one drive, given the time of each forecast and whether the warning was on."""
    time, on = np.asarray(time, dtype=float), np.asarray(warning, dtype=bool)
    begins, warning_times = time[onsets(on)], time[on]
    lead_times, warned = np.full(len(events), np.nan), np.zeros(len(events), dtype=bool)
    justified = np.zeros(len(begins), dtype=bool)
    for index, event in enumerate(events):
        during = _between(begins, event.start, event.end + GRACE)
        justified |= during
        warned[index] = during.any()
        if event.deadline is not None:
            timely = warning_times[
                _between(warning_times, event.deadline - IN_TIME, event.deadline)
            ]
            if len(timely):
                lead_times[index] = abs(round(event.deadline - timely.min(), 3))
    return WarningScore(lead_times, warned, begins[~justified])


def onsets(warning: Mask) -> Mask:
    return np.diff(warning.astype(int), prepend=0) > 0


def _between(time: Array, first: float, last: float) -> Mask:
    return (time >= first - STAMP_ROUNDING) & (time <= last + STAMP_ROUNDING)


class EventResults(NamedTuple):
    """How the warning did on one drive."""

    rows: list[dict[str, Any]]
    """The events, as the JSON file lists them."""
    false: Array
    calm_seconds: float
    """The time outside every event, in which a warning would have been false."""
    curve: dict[str, WarningScore]
    """The score under each of a range of settings."""
    outside: list[str]
    """A message for each event that lies outside the drive, and so is not scored."""


def judge_events(
    events: Sequence[Event], forecasts: Forecasts, truth: Truth, others: Mapping[str, ArrayLike]
) -> EventResults:
    """`others` has the warning at each forecast under other settings."""
    time, seconds = forecasts.time, forecasts.seconds
    first, last = time.min(), time.max()
    outside = [
        f"the event from {e.start:.2f} to {e.end:.2f} s lies outside {e.drive}, "
        f"whose clock runs from {first:.2f} to {last:.2f} s (add its first time to seconds driven)"
        for e in events
        if e.end < first or e.start > last
    ]
    events = [event for event in events if event.end >= first and event.start <= last]
    score = score_warnings(time, forecasts.warning, events)
    _, elapsed = truth.after(time, forecasts.row)

    def driven(moment: float) -> float:
        nearest = np.abs(time - moment).argmin()
        return float(elapsed[nearest] + np.clip(moment - time[nearest], -1, 1))

    rows, calm = [], np.ones(len(time), dtype=bool)
    for event, lead_time, warned in zip(events, score.lead_times, score.warned, strict=True):
        during = _between(time, event.start, event.end)
        calm &= ~_between(time, event.start, event.end + GRACE)
        rows.append(
            {
                **event._asdict(),
                "warned": bool(warned),
                "lead_time": float(lead_time),
                "ready": quotient(seconds[during & forecasts.ready].sum(), seconds[during].sum()),
                "elapsed": {
                    key: driven(moment)
                    for key in ("start", "end", "deadline")
                    if (moment := getattr(event, key)) is not None
                },
            }
        )
    curve = {label: score_warnings(time, warning, events) for label, warning in others.items()}
    return EventResults(rows, score.false, seconds[calm].sum(), curve, outside)


def summarise_events(drives: Sequence[EventResults]) -> dict[str, Any]:
    """The key `events` of the JSON file."""
    rows = [row for drive in drives for row in drive.rows]
    if outside := [message for drive in drives for message in drive.outside]:
        if not rows:
            raise SpeedcastError(f"no event is on its drive's clock: {outside[0]}")
        log.warning("events not scored: %d; %s", len(outside), outside[0])
    kinds = np.array([row["kind"] for row in rows], dtype=str)
    named = sorted(set(kinds.tolist())) if any(kinds) else []

    def point(label: str) -> dict[str, Any]:
        scores = (drive.curve[label] for drive in drives)
        lead_times, warned, false = map(np.concatenate, zip(*scores, strict=True))
        return {
            "settings": label,
            **_counts(lead_times, warned),
            "false_warnings": len(false),
            "kinds": {k: _counts(lead_times[kinds == k], warned[kinds == k]) for k in named},
        }

    false = sum(len(drive.false) for drive in drives)
    hours = sum(drive.calm_seconds for drive in drives) / 3600
    return {
        **_figures(rows),
        "false_warnings": false,
        "hours_outside": hours,
        "false_per_hour": quotient(false, hours),
        "not_scored": len(outside),
        "kinds": {kind: _figures([row for row in rows if row["kind"] == kind]) for kind in named},
        "curve": [point(label) for label in drives[0].curve],
        "list": rows,
    }


def _counts(lead_times: Array, warned: Mask) -> dict[str, int]:
    counts = {"warned": warned, "met": lead_times >= 0, "met_early": lead_times >= EARLY}
    return {name: int(which.sum()) for name, which in counts.items()}


def _figures(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    lead_times = np.array([row["lead_time"] for row in rows])
    met = lead_times[lead_times >= 0]
    ready = [row["ready"] for row in rows if row["ready"] >= 0]
    return {
        "count": len(rows),
        "deadlines": sum(row["deadline"] is not None for row in rows),
        **_counts(lead_times, np.array([row["warned"] for row in rows])),
        "median_lead_time": np.median(met) if len(met) else np.nan,
        "least_lead_time": met.min() if len(met) else np.nan,
        "ready": quotient(sum(ready), len(ready)),
    }
