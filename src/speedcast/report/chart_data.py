"""What the page's script draws, cut down so that the file stays small for any amount of driving."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from speedcast.evaluation.assessment import DriveResult
from speedcast.evaluation.timeline import STEP, Timeline
from speedcast.report.formats import plain
from speedcast.samples import Array

# Together these come to about 4 MB, beside the 5 MB of plotly.js.
_MOST_FANS = 18_000
_MOST_PLACES = 24_000
_MOST_SECONDS = 8 * 3600
_MOST_POINTS = _MOST_SECONDS / STEP

_BY_HORIZON = ("mae", "rmse", "coverage", "interval_score", "plain_interval_score")


def chart_data(summary: dict[str, Any], drives: Sequence[DriveResult]) -> dict[str, Any]:
    shown = _choose(summary, drives)
    fans = sum(len(rows) for _, timeline in shown for rows in timeline.fans.values())
    fan_stride = max(ceil(fans / _MOST_FANS), 1)
    places = sum(len(rows) for _, timeline in shown for rows in timeline.routes.values())
    route_stride = max(ceil(places / _MOST_PLACES), 1)
    return {
        "horizons": plain(summary["horizons"]),
        "best": summary["ranking"]["long"]["best"],
        "models": [
            {"name": name, **{key: plain(figures[key].round(4)) for key in _BY_HORIZON}}
            for name, figures in summary["models"].items()
        ],
        "drives": [_drive(drive, timeline, fan_stride, route_stride) for drive, timeline in shown],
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


def _drive(
    drive: DriveResult, timeline: Timeline, fan_stride: int, route_stride: int
) -> dict[str, Any]:
    stride = max(ceil(len(timeline.ego_speed) / _MOST_POINTS), 1)
    fans, events = [], drive.events.rows if drive.events else []
    for model, rows in timeline.fans.items():
        keep = np.isin(rows[:, 0], [moment.elapsed for moment in drive.models[model].worst])
        keep[::fan_stride] = True
        # A model without a band has only NaN in those columns.
        fans.append(_hundredths(rows[keep][:, ~np.isnan(rows).any(axis=0)]))
    return {
        "name": drive.name,
        "step": STEP * stride,
        "ego_speed": _hundredths(timeline.ego_speed[::stride]),
        "lead_speed": _hundredths(timeline.lead_speed[::stride]),
        "gap": _hundredths(timeline.gap[::stride]),
        "warnings": plain([event.elapsed for event in drive.warnings]),
        "events": [{"kind": row["kind"], **plain(row["elapsed"])} for row in events],
        "fans": fans,
        "routes": [_route(rows[::route_stride]) for rows in timeline.routes.values()],
    }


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
