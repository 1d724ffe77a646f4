"""Results as tables in the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import click

from speedcast.prediction.forecast import HORIZONS
from speedcast.report.formats import (
    POSITION_HINT,
    UNKNOWN,
    counted,
    duration,
    energy_truth,
    kilo,
    label,
    number,
    percent,
)

_SECONDS = [f"{horizon:g} s" for horizon in HORIZONS]


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> None:
    """Print a table whose first `names` columns are words, and the rest figures."""
    table = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    space = "  " if len(header) <= 6 else " "  # Wider tables have no room to spare.
    head, *body = (
        space.join(
            cell.ljust(width) if index < names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    )
    click.secho(title, bold=True)
    click.echo("\n".join([head, "-" * len(head), *body, ""]))


def show_suspects(findings: Sequence[str], most: int = 5) -> None:
    """Repeat the warnings that the tables have pushed off the screen."""
    if findings:
        more = [f"and {len(findings) - most} more"] if len(findings) > most else []
        lines = ["Warning: suspect signals may make these figures wrong:", *findings[:most], *more]
        click.secho("\n  ".join(lines), fg="yellow", err=True)


def show_evaluation(summary: dict[str, Any], remembers: bool = False) -> None:
    """`remembers` says that the models knew earlier drives."""
    models = summary["models"]
    for key in ("mae", "rmse"):
        rows = [[name, *map(number, [*m[key], m[key].mean()])] for name, m in models.items()]
        show(f"{key.upper()} of speed, m/s", ["model", *_SECONDS, "mean"], rows)
    situations = next(iter(models.values()))["situations"]
    show(
        "Relative MAE: mean MAE divided by that of constant speed (cs)",
        ["model", "all", *map(label, situations)],
        [
            [name, *(number(part["ratio"]) for part in [m, *m["situations"].values()])]
            for name, m in models.items()
        ],
    )
    gains = [(name, *item) for name, m in models.items() for item in m["gains"].items()]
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
        click.echo(POSITION_HINT + "\n")
    _show_energy(summary)
    shares = summary["lead"]
    show("Lead status, share of time", [*map(label, shares)], [[*map(percent, shares.values())]], 0)
    if (route := summary["route"]) and route["drives"]:
        click.echo(
            f"On {counted(route['drives'], 'drive')} with a route, the car was following it "
            f"for {percent(route['on_route'])} of the time.\n"
        )
    unscored = summary["unscored"]
    show(
        f"Not scored: {duration(unscored['seconds'] / 3600)}, "
        f"or {percent(unscored['share'])} of the driving",
        ["reason", "time"],
        [[reason, duration(seconds / 3600)] for reason, seconds in unscored["reasons"].items()],
    )
    warnings = sum(len(drive["warnings"]) for drive in summary["drives"])
    show(
        f"{counted(len(summary['drives']), 'drive')}, {duration(summary['hours'])}, "
        f"{counted(warnings, 'collision warning')}"
        + (f"; {len(summary['failed'])} more failed" if summary["failed"] else "")
        + (f"; without {', '.join(summary['without'])}" if summary["without"] else ""),
        ["model", "forecasts", "90 % band covers", "interval score", "vs baseline", "into lead"],
        [
            [
                name,
                f"{m['count']:,}",
                percent(m["coverage"].mean()),
                number(m["interval_score"].mean()),
                number(m["interval_ratio"]),
                percent(m["into_lead"]),
            ]
            for name, m in models.items()
        ],
    )
    if events := summary["events"]:
        _show_events(events, summary["warning_ready"])


def _show_energy(summary: dict[str, Any]) -> None:
    models, energy = summary["models"], summary["energy"]
    rows = {name: m["energy"] for name, m in models.items()}
    if energy["last_minute"]:
        rows["last minute"] = energy["last_minute"]
    keys = ("power", "net", "traction", "recoverable", "peak_power")
    show(
        f"Energy over 10 s, against {energy_truth(energy, len(summary['drives']))}\n"
        "MAE (bias) in kW and kJ, and how often the 90 % bands held the truth"
        + "\n'last minute' holds the mean power of the last minute"
        * bool(energy["last_minute"]),
        ["model", "power", "net", "traction", "recoverable", "peak", "power band", "net band"],
        [
            [
                name,
                *(f"{kilo(row[key]['mae'])} ({kilo(row[key]['bias'])})" for key in keys),
                *(percent(row[key]["coverage"]) for key in keys[:2]),
            ]
            for name, row in rows.items()
        ],
    )
    show(
        "Scenarios",
        ["model", "CRPS, m/s", "CRPS / MAE", "90 % range covers the distance in 10 s"],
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


def _show_events(events: dict[str, Any], ready: float) -> None:
    counts = ("count", "warned", "deadlines", "met", "met_early")
    show(
        f"Collision warning: {counted(events['false_warnings'], 'false warning')} in the "
        f"{duration(events['hours_outside'])} outside events; {percent(ready)} of the time ready",
        ["kind", "events", "warned", "deadlines", "met", "1 s early", "median lead, s", "ready"],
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


def show_crossval(summary: dict[str, Any]) -> None:
    models = summary["models"]
    for key in ("mae", "rmse"):
        rows = []
        for name, m in models.items():
            rows.append([name, *map(number, m[key])])
            rows.append(["  sd", *map(number, m[f"{key}_sd"])])
        show(f"{key.upper()} of speed, m/s: mean and sd over folds", ["model", *_SECONDS], rows)
    keys = ("mean_mae", "mean_mae_sd", "ratio", "ratio_sd")
    show(
        "Over all horizons",
        ["model", "folds", "mean MAE", "sd", "Relative MAE", "sd"],
        [[name, str(len(m["folds"])), *(number(m[k]) for k in keys)] for name, m in models.items()],
    )


def show_study(summary: dict[str, Any]) -> None:
    names = ("drive", "model", "target")
    keys = ("rmse_accel", "rmse_speed", "rmse_gap", "one_step_mse")
    show(
        "Free simulation: RMSE on the last 20 %",
        [*names, "accel m/s²", "speed m/s", "gap m", "one-step MSE", "collisions"],
        [
            [*(row[k] for k in names), *(number(row[k]) for k in keys), str(row["collisions"])]
            for row in summary["rows"]
        ],
        len(names),
    )
    if len(summary["averages"]) < len(summary["rows"]):
        _show_averages(summary["averages"], keys)
    anova = summary["anova"]
    if anova:
        terms = dict.fromkeys(term for table in anova.values() for term in table)
        show(
            "Analysis of variance of log RMSE: p-values",
            ["term", *anova],
            [[t, *(number(a.get(t, {}).get("p"), 4) for a in anova.values())] for t in terms],
        )


def _show_averages(averages: list[dict[str, Any]], keys: Sequence[str]) -> None:
    def figures(row: dict[str, Any]) -> list[str]:
        by_regime = [row["regimes"][name]["rmse_speed"] for name in ("flowing", "stop_and_go")]
        errors = map(number, [*(row[key] for key in keys), *by_regime])
        return [*errors, f"{row['drives_with_collision']} of {row['drives']}"]

    header = ["accel", "speed", "gap", "one-step", "flowing", "stop-and-go", "collided"]
    show(
        "Geometric means over the drives; flowing and stop-and-go are RMSE of speed",
        ["model", "target", *header],
        [[row["model"], row["target"], *figures(row)] for row in averages],
        2,
    )
