"""The results of many drives as one document: the JSON file, and the source of every table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from speedcast.errors import DriveError
from speedcast.evaluation.ablation import rated_signals
from speedcast.evaluation.assessment import BASELINE, DriveResult, ModelResult
from speedcast.evaluation.energy_scores import energy_figures
from speedcast.evaluation.plan_weights import summarise_plans
from speedcast.evaluation.ranking import RANGES, rank
from speedcast.evaluation.request import Request
from speedcast.evaluation.scores import Score, quotient
from speedcast.evaluation.situations import SITUATIONS
from speedcast.evaluation.timeline import WORST_COUNT
from speedcast.evaluation.warning_scores import summarise_events
from speedcast.prediction.forecast import HORIZONS
from speedcast.samples import Array
from speedcast.tracking.state import LEAD_STATUSES

Document = dict[str, Any]

# Those with something ahead come first.
_STATUS_ORDER = ("measured", "coasting", "doubted", "too_close", "none", "silent")
_FIGURES = (
    "count",
    "mean_mae",
    "ratio",
    "mae",
    "rmse",
    "coverage",
    "width",
    "interval_score",
    "plain_interval_score",
    "interval_ratio",
    "into_lead",
    "decay_mae",
    "decay_ratio",
)


def summarise(
    drives: Sequence[DriveResult], request: Request, failed: Sequence[Document]
) -> Document:
    """Every origin weighs the same, so long drives count for more."""
    events = [drive.events for drive in drives if drive.events]
    if not events and not any(drive.models[BASELINE].overall.count for drive in drives):
        longest = max(drives, key=lambda drive: drive.span)
        raise DriveError(
            f"nothing to score. The longest drive lasts {longest.span:.3g} s (if that is wrong, "
            "check the unit of time), and none of it counts, for these reasons: "
            + "; ".join(longest.unscored or ["too few samples"])
        )
    hours = sum(drive.seconds for drive in drives) / 3600
    scores = {name: [drive.models[name].overall for drive in drives] for name in drives[0].models}
    tracks = request.profile.tracks
    return {
        "horizons": HORIZONS,
        "hours": hours,
        "unscored": _unscored(drives),
        "models": {name: _model(name, drives) for name in scores},
        "ranking": {name: rank(scores, *ends) for name, ends in RANGES.items()},
        "warnings_per_hour": quotient(sum(len(drive.warnings) for drive in drives), hours),
        "warning_ready": _ready_share(drives),
        "warning_settings": request.warning.model_dump(),
        "ignores_stationary": bool(tracks and not tracks.trust_stationary),
        "events": summarise_events(events) if events else None,
        "energy": _energy(_by_truth(drives)),
        "lead": _lead_shares(drives),
        "route": _route(drives, request.route),
        "without": list(request.without),
        "drives": [_drive(drive) for drive in drives],
        "failed": list(failed),
    }


def _figures(score: Score) -> Document:
    return {figure: getattr(score, figure) for figure in _FIGURES}


def _model(name: str, drives: Sequence[DriveResult]) -> Document:
    results = [drive.models[name] for drive in drives]
    overall = sum((result.overall for result in results), Score())
    worst = [{"drive": d.name, **m._asdict()} for d in drives for m in d.models[name].worst]
    return {
        **_figures(overall),
        "situations": {
            situation: _figures(sum((result.situations[situation] for result in results), Score()))
            for situation in SITUATIONS
        },
        "energy": energy_figures(np.sum([d.models[name].energy for d in _by_truth(drives)], 0)),
        "scenarios": _scenarios(np.sum([result.scenarios for result in results], axis=0)),
        "worst": sorted(worst, key=lambda moment: -moment["mae"])[:WORST_COUNT],
        "plan": summarise_plans(result.plan_use for result in results),
        "gains": {
            signal: _gain(signal, having)
            for signal in rated_signals()
            if (having := [r for r in results if signal in r.without and r.overall.count])
        },
    }


def _by_truth(drives: Sequence[DriveResult]) -> Sequence[DriveResult]:
    """The drives that the energy is scored on. Errors against two truths do not add up."""
    return [drive for drive in drives if drive.last_minute is not None] or drives


def _energy(drives: Sequence[DriveResult]) -> Document:
    sums = [drive.last_minute for drive in drives if drive.last_minute is not None]
    return {
        "truth": "measured_power" if sums else "road_load",
        "drives": len(drives),
        "last_minute": energy_figures(np.sum(sums, axis=0)) if sums else None,
    }


def _scenarios(sums: Array) -> Document | None:
    if not (count := int(sums[0, 0])):
        return None
    crps, mae, coverage = sums[1:] / count
    return {
        "count": count,
        "crps": crps,
        "mae": mae,
        "crps_ratio": quotient(crps.sum(), mae.sum()),
        "distance_coverage": coverage,
    }


def _gain(signal: str, results: Sequence[ModelResult]) -> Document:
    """What share of the error a signal took off, on the drives that have it."""
    given = sum((result.overall for result in results), Score())
    without = sum((result.without[signal] for result in results), Score())
    return {
        "drives": len(results),
        "ratio": given.ratio,
        # Over the same baseline: an accelerometer also moves the speed that `cs` holds.
        "ratio_without": quotient(without.mean_mae, given.cs_mae.mean()),
        "mean_gain": 1 - quotient(given.mean_mae, without.mean_mae),
        "gain": [1 - quotient(*pair) for pair in zip(given.mae, without.mae, strict=True)],
    }


def _lead_shares(drives: Sequence[DriveResult]) -> Document:
    seconds = dict(
        zip(LEAD_STATUSES, np.sum([d.lead_seconds for d in drives], axis=0), strict=True)
    )
    total = sum(seconds.values())
    return {status: quotient(seconds[status], total) for status in _STATUS_ORDER}


def _ready_share(drives: Sequence[DriveResult]) -> float:
    seconds = sum(drive.lead_seconds.sum() for drive in drives)
    return quotient(sum(drive.ready_seconds for drive in drives), seconds)


def _on_route(drives: Sequence[DriveResult]) -> float:
    seconds = sum(drive.lead_seconds.sum() for drive in drives)
    return quotient(sum(drive.route_seconds or 0 for drive in drives), seconds)


def _route(drives: Sequence[DriveResult], source: str | None) -> Document | None:
    routed = [drive for drive in drives if drive.route_seconds is not None]
    if not (routed or source):
        return None
    return {"source": source, "drives": len(routed), "on_route": _on_route(routed)}


def _unscored(drives: Sequence[DriveResult]) -> Document:
    reasons: dict[str, float] = defaultdict(float)
    for drive in drives:
        for reason, seconds in drive.unscored.items():
            reasons[reason] += seconds
    seconds = sum(reasons.values())
    return {
        "seconds": seconds,
        "share": quotient(seconds, sum(drive.span for drive in drives)),
        "reasons": dict(sorted(reasons.items(), key=lambda item: -item[1])),
    }


def _drive(drive: DriveResult) -> Document:
    return {
        "drive": drive.name,
        "path": str(drive.path.absolute()),
        "seconds": drive.seconds,
        "unscored": _unscored([drive]),
        "models": {
            name: {figure: getattr(result.overall, figure) for figure in _FIGURES[:3]}
            for name, result in drive.models.items()
        },
        "warnings": [
            {**onset._asdict(), "false": drive.events and onset.time in drive.events.false}
            for onset in drive.warnings
        ],
        "warning_ready": _ready_share([drive]),
        "lead": _lead_shares([drive]),
        "energy_truth": _energy([drive])["truth"],
        "on_route": None if drive.route_seconds is None else _on_route([drive]),
        "inputs": {
            signal: {
                "accepted": record.accepted,
                "rejected": dict(record.rejected),
                "delay": record.delay,
            }
            for signal, record in drive.health.inputs.items()
        },
        "clock_jumps": drive.health.clock_jumps,
        "notes": list(drive.notes),
        "suspects": list(drive.suspects),
    }
