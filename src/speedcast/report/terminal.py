"""Results as tables in the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from speedcast.prediction.forecast import HORIZONS
from speedcast.report.formats import counted, duration, label, number, percent

_SECONDS = [f"{horizon:g} s" for horizon in HORIZONS]
_AMPLE_WIDTH = 1000


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> None:
    """Print a table whose first `names` columns are words, and the rest figures."""
    padding = (0, 1 if len(header) <= 6 else 0)  # Wider tables have no room to spare.
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding, collapse_padding=True
    )
    for index, heading in enumerate(header):
        table.add_column(heading, justify="left" if index < names else "right")
    for row in rows:
        table.add_row(*row)
    # Names come from users, so nothing is markup. Given the real width, rich would cut figures.
    console = Console(markup=False, emoji=False, highlight=False, width=_AMPLE_WIDTH)
    console.print(title, style="bold")
    console.print(table)
    console.print()


def show_evaluation(summary: dict[str, Any]) -> None:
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
    shares = summary["lead"]
    show("Lead status, share of time", [*map(label, shares)], [[*map(percent, shares.values())]], 0)
    warnings = sum(len(drive["warnings"]) for drive in summary["drives"])
    show(
        f"{counted(len(summary['drives']), 'drive')}, {duration(summary['hours'])}, "
        f"{counted(warnings, 'collision warning')}"
        + (f"; {counted(len(summary['failed']), 'bad recording')}" if summary["failed"] else "")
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
    anova = summary["anova"]
    if anova:
        terms = dict.fromkeys(term for table in anova.values() for term in table)
        show(
            "Analysis of variance of log RMSE: p-values",
            ["term", *anova],
            [[t, *(number(a.get(t, {}).get("p"), 4) for a in anova.values())] for t in terms],
        )
