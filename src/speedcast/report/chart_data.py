"""What the page's script draws, cut down so that the file stays small for any amount of driving."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from speedcast.evaluation.assessment import DriveResult
from speedcast.evaluation.timeline import STEP, Timeline
from speedcast.prediction.scenarios import scenarios_of
from speedcast.report.formats import plain
from speedcast.samples import Array

# Together these come to about 4 MB, beside the 5 MB of plotly.js.
_MOST_FANS = 15_000
_MOST_SCENARIO_SETS = 2_400
_MOST_PLACES = 24_000
_MOST_SECONDS = 8 * 3600
_MOST_POINTS = _MOST_SECONDS / STEP

_BY_HORIZON = ("mae", "rmse", "coverage", "interval_score", "plain_interval_score")


class _Strides(NamedTuple):
    """One in so many is kept."""

    fans: int
    scenarios: int
    places: int


def chart_data(summary: dict[str, Any], drives: Sequence[DriveResult]) -> dict[str, Any]:
    shown = _choose(summary, drives)

    def stride(most: int, *kinds: str) -> int:
        tables = (table for _, t in shown for kind in kinds for table in getattr(t, kind).values())
        return max(ceil(sum(map(len, tables)) / most), 1)

    strides = _Strides(
        stride(_MOST_FANS, "fans", "power_fans"),
        stride(_MOST_SCENARIO_SETS, "fans"),
        stride(_MOST_PLACES, "routes"),
    )
    return {
        "horizons": plain(summary["horizons"]),
        "best": summary["ranking"]["long"]["best"],
        "models": [
            {"name": name, **{key: plain(figures[key].round(4)) for key in _BY_HORIZON}}
            for name, figures in summary["models"].items()
        ],
        "drives": [_drive(drive, timeline, strides) for drive, timeline in shown],
        "events": summary["events"] and _curve(summary["events"]),
    }


def _curve(events: dict[str, Any]) -> Any:
    """In each point, `kinds` lists all events together and then each kind, as the menu does."""

    def point(figures: dict[str, Any]) -> dict[str, Any]:
        parts = [figures, *figures["kinds"].values()]
        return {
            "settings": figures.get("settings", "your settings"),
            "false_warnings": figures["false_warnings"],
            "kinds": [{k: n for k, n in part.items() if isinstance(n, int)} for part in parts],
        }

    return {"own": point(events), "curve": [point(each) for each in events["curve"]]}


def _choose(
    summary: dict[str, Any], drives: Sequence[DriveResult]
) -> list[tuple[DriveResult, Timeline]]:
    """The drives that fit, those with a worst moment, an event or a warning before the others."""
    best = summary["models"][summary["ranking"]["long"]["best"]]
    worst = {moment["drive"] for moment in best["worst"]}
    chosen, seconds = set[str](), 0.0

    def dullness(drive: DriveResult) -> tuple[bool, ...]:
        return drive.name not in worst, not (drive.events and drive.events.rows), not drive.warnings

    for drive in sorted(drives, key=dullness):
        if not chosen or seconds + drive.seconds <= _MOST_SECONDS:
            chosen.add(drive.name)
            seconds += drive.seconds
    return [(drive, drive.timeline) for drive in drives if drive.timeline and drive.name in chosen]


def _drive(drive: DriveResult, timeline: Timeline, strides: _Strides) -> dict[str, Any]:
    stride = max(ceil(len(timeline.ego_speed) / _MOST_POINTS), 1)
    fans, scenarios, powers = [], [], []
    events = drive.events.rows if drive.events else []
    for model, rows in timeline.fans.items():
        keep = np.isin(rows[:, 0], [moment.elapsed for moment in drive.models[model].worst])
        keep[:: strides.fans] = True
        fans.append(_fans(rows[keep]))
        scenarios.append(_scenarios(rows[:: strides.scenarios]))
        if model in timeline.power_fans:  # Each goes with the fan of speeds of the same second.
            keep[:: strides.scenarios] = True
            power = timeline.power_fans[model]
            power = power[np.isin(np.floor(power[:, 0] + 1e-3), np.floor(rows[keep, 0] + 1e-3))]
            powers.append(_fans(np.c_[power[:, 0], power[:, 1:] / 1000]))
    return {
        "name": drive.name,
        "step": STEP * stride,
        "ego_speed": _hundredths(timeline.ego_speed[::stride]),
        "lead_speed": _hundredths(timeline.lead_speed[::stride]),
        "gap": _hundredths(timeline.gap[::stride]),
        "warnings": plain([event.elapsed for event in drive.warnings]),
        "events": [{"kind": row["kind"], **plain(row["elapsed"])} for row in events],
        "power": _hundredths(timeline.power[::stride] / 1000),
        "plan_weights": [_hundredths(each[::stride]) for each in timeline.plan_weights.values()],
        "fans": fans,
        "scenarios": scenarios,
        "power_fans": powers,
        "routes": [_route(rows[:: strides.places]) for rows in timeline.routes.values()],
    }


def _fans(rows: Array) -> Any:
    return _hundredths(rows[:, ~np.isnan(rows).any(axis=0)])  # A model may have no band.


def _scenarios(fans: Array) -> Any:
    """Each fan with its paths added, in tenths of m/s."""
    if not len(fans) or np.isnan(fans).any():
        return []
    paths = scenarios_of(fans[:, 1], *np.split(fans[:, 2:], 3, axis=1))
    return _hundredths(np.c_[fans, paths.reshape(len(fans), -1) / 10])


def _route(rows: Array) -> dict[str, Any]:
    elapsed, east, north, mae = rows.T
    return {
        "elapsed": _hundredths(elapsed),
        "east": east.round().astype(int).tolist(),
        "north": north.round().astype(int).tolist(),
        "mae": _hundredths(mae),
    }


def _hundredths(values: Array) -> Any:
    """Whole numbers are the shortest in JSON."""
    known = np.isfinite(values)
    cells = np.where(known, 100 * values, 0).round().astype(np.int64).astype(object)
    cells[~known] = None
    return cells.tolist()
