"""Results as sentences and tables in the terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import click

from speedcast.evaluation.assessment import BASELINE
from speedcast.evaluation.scores import quotient
from speedcast.prediction.forecast import HORIZONS
from speedcast.report.formats import number
from speedcast.report.verdict import DECAY, Statement, verdict

SECONDS_AHEAD = [f"{horizon:g} s" for horizon in HORIZONS]

_WIDTH = 100  # Columns.
_TOPIC_WIDTH = 11  # Columns for the topic of a statement.
_NAME_WIDTH = 17  # Columns that the table of errors leaves for a model's name.
_COLOURS = {"good": "green", "fair": "yellow", "bad": "red"}
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(%|s|h|min|m/s|kJ)(?!\w))")
_NO_BREAK = "\u00a0"


def wrapped(text: str, width: int = _WIDTH, indent: str = "") -> list[str]:
    """Lines that keep paths whole, and each figure beside its unit."""
    lines = textwrap.wrap(
        _BEFORE_UNIT.sub(_NO_BREAK, text),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_NO_BREAK, " ") for line in lines]


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1) -> None:
    """Print a table whose first `names` columns are words, and the rest figures.

    A heading may have a line break.
    """
    upper, _, lower = zip(*(heading.rpartition("\n") for heading in header), strict=True)
    heads = [upper, lower] if any(upper) else [lower]
    table = [*heads, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index < names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    ]
    lines.insert(len(heads), "-" * len(lines[0]))
    click.secho("\n" + "\n".join(wrapped(title)), bold=True)
    click.echo("\n".join(lines))


def show_messages(messages: Iterable[str]) -> None:
    for message in messages:
        click.secho("\n".join(wrapped(message, indent="  ")), fg="yellow", err=True)


def show_evaluation(summary: dict[str, Any], details: bool) -> None:
    """The verdict and the errors by horizon, which for one model fill a screen of 24 lines."""
    for statement in verdict(summary):
        _show_statement(statement)
    models = summary["models"]
    baseline = models[BASELINE]
    if not baseline["count"]:
        return
    errors = {name: (m["mae"], m["ratio"]) for name, m in models.items() if name != BASELINE}
    decay_mae = baseline["decay_mae"]
    errors.setdefault(DECAY, (decay_mae, quotient(decay_mae.mean(), baseline["mean_mae"])))
    errors[BASELINE] = baseline["mae"], baseline["ratio"]
    show(
        "Mean absolute error (MAE) of the speed in m/s, by time ahead."
        + ("" if details else " --details shows the other tables."),
        ["model", *SECONDS_AHEAD, "mean", "relative MAE"],
        [
            [_shortened(name), *(number(e, 2) for e in mae), number(mae.mean()), number(ratio)]
            for name, (mae, ratio) in errors.items()
        ],
    )


def _show_statement(statement: Statement) -> None:
    words, tone = statement.judgement
    facts = "".join(each if each.isprintable() else " " for each in statement.facts)
    lines = wrapped(f"{words} {facts}".strip(), _WIDTH - _TOPIC_WIDTH)
    text = f"\n{'':{_TOPIC_WIDTH}}".join(lines).removeprefix(words)
    judgement = click.style(words, fg=_COLOURS[tone], bold=True)
    click.echo(f"{statement.topic:{_TOPIC_WIDTH}}{judgement}{text}")


def _shortened(name: str) -> str:
    """The end of a model's path tells the most."""
    return name if len(name) <= _NAME_WIDTH else "..." + name[3 - _NAME_WIDTH :]


def show_crossval(summary: dict[str, Any]) -> None:
    models = summary["models"]
    for key in ("mae", "rmse"):
        rows = []
        for name, m in models.items():
            rows.append([name, *map(number, m[key])])
            rows.append(["  sd", *map(number, m[f"{key}_sd"])])
        show(
            f"{key.upper()} of speed, m/s: mean and sd over folds", ["model", *SECONDS_AHEAD], rows
        )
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
