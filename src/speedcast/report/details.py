"""The tables of `evaluate --details`."""

from __future__ import annotations

import click

from speedcast.evaluation.summary import Document
from speedcast.report.formats import (
    POSITION_HINT,
    UNKNOWN,
    duration,
    energy_truth,
    kilo,
    label,
    number,
    percent,
)
from speedcast.report.terminal import SECONDS_AHEAD, show, wrapped


def show_details(summary: Document, remembers: bool) -> None:
    """`remembers` says that the models knew earlier drives."""
    if summary["events"]:
        _show_events(summary["events"])
    _show_errors(summary["models"])
    _show_gains(summary, remembers)
    _show_bands(summary["models"])
    _show_energy(summary)
    _show_inputs(summary)


def _show_events(events: Document) -> None:
    counts = {
        "count": "events",
        "warned": "with a\nwarning",
        "deadlines": "with a\ndeadline",
        "met": "warned\nin time",
        "met_early": "at least\n1 s early",
    }
    show(
        "The collision warning, by kind of event",
        ["kind", *counts.values(), "median time\nto spare, s", "time\nready"],
        [
            [
                kind or UNKNOWN,
                *(str(part[key]) for key in counts),
                number(part["median_lead_time"], 1),
                percent(part["ready"]),
            ]
            for kind, part in [*events["kinds"].items(), ("all", events)]
        ],
    )


def _show_errors(models: Document) -> None:
    show(
        "Root mean square error (RMSE) of the speed in m/s, by time ahead",
        ["model", *SECONDS_AHEAD, "mean"],
        [[name, *map(number, [*m["rmse"], m["rmse"].mean()])] for name, m in models.items()],
    )
    situations = next(iter(models.values()))["situations"]
    show(
        "Relative MAE by situation: the MAE divided by that of constant speed (cs)",
        ["model", "all", *map(label, situations)],
        [
            [name, *(number(part["ratio"]) for part in [m, *m["situations"].values()])]
            for name, m in models.items()
        ],
    )


def _show_gains(summary: Document, remembers: bool) -> None:
    gains = [(name, *item) for name, m in summary["models"].items() for item in m["gains"].items()]
    if gains:
        show(
            "Relative MAE with and without each optional signal, on the drives that have it",
            ["model", "signal", "drives", "with", "without", "gain"],
            [
                [
                    *(name, label(signal), str(gain["drives"])),
                    *(number(gain["ratio"]), number(gain["ratio_without"])),
                    percent(gain["mean_gain"]),
                ]
                for name, signal, gain in gains
            ],
            names=2,
        )
    if not (remembers or summary["route"]) and any(signal == "latitude" for _, signal, _ in gains):
        click.echo("\n".join(wrapped(POSITION_HINT)))


def _show_bands(models: Document) -> None:
    show(
        "The 90 % band. Its score is its width plus 20 times each miss, so lower is better. "
        "The plain band is the present speed, give or take 0.4 m/s for each second ahead.",
        [
            "model",
            "forecasts",
            "true speed\ninside",
            "band's\nscore",
            "plain band's\nscore",
            "forecasts that would\nhit the car ahead",
        ],
        [
            [
                name,
                f"{m['count']:,}",
                percent(m["coverage"].mean()),
                number(m["interval_score"].mean()),
                number(m["plain_interval_score"].mean()),
                percent(m["into_lead"]),
            ]
            for name, m in models.items()
        ],
    )
    show(
        "The 20 scenarios. Their error, the continuous ranked probability score, is to many paths "
        "what the MAE is to one.",
        [
            "model",
            "error,\nm/s",
            "divided by\nthe MAE",
            "distance in 10 s inside\ntheir 90 % range",
        ],
        [
            [
                name,
                number(scenarios["crps"].mean()),
                number(scenarios["crps_ratio"]),
                percent(scenarios["distance_coverage"][-1]),
            ]
            for name, m in models.items()
            if (scenarios := m["scenarios"])
        ],
    )


def _show_energy(summary: Document) -> None:
    models, energy = summary["models"], summary["energy"]
    title = (
        "Mean error of the power and energy over 10 s, with the bias in brackets, "
        f"against {energy_truth(energy, len(summary['drives']))}."
    )
    rows = {name: m["energy"] for name, m in models.items()}
    if energy["last_minute"]:
        rows["last minute"] = energy["last_minute"]
        title += " 'last minute' holds the mean power of the last minute."
    errors = {
        "power": "power,\nkW",
        "net": "net,\nkJ",
        "traction": "traction,\nkJ",
        "recoverable": "recoverable,\nkJ",
        "peak_power": "peak,\nkW",
    }
    bands = {"power": "power in\nits band", "net": "net in\nits band"}
    show(
        title,
        ["model", *errors.values(), *bands.values()],
        [
            [
                name,
                *(f"{kilo(row[key]['mae'])} ({kilo(row[key]['bias'])})" for key in errors),
                *(percent(row[key]["coverage"]) for key in bands),
            ]
            for name, row in rows.items()
        ],
    )


def _show_inputs(summary: Document) -> None:
    shares, unscored = summary["lead"], summary["unscored"]
    show(
        "The status of the car ahead, as a share of the time",
        [*map(label, shares)],
        [[*map(percent, shares.values())]],
        names=0,
    )
    show(
        f"Not scored: {duration(unscored['seconds'] / 3600)}, "
        f"or {percent(unscored['share'])} of the driving",
        ["reason", "time"],
        [[reason, duration(seconds / 3600)] for reason, seconds in unscored["reasons"].items()],
    )
