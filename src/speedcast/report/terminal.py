"""Results as sentences and tables in the terminal."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

import click

from speedcast.evaluation.assessment import BASELINE
from speedcast.evaluation.scores import quotient
from speedcast.prediction.forecast import HORIZONS
from speedcast.report.formats import counted, number
from speedcast.report.verdict import DECAY, Statement, verdict

SECONDS_AHEAD = [f"{horizon:g} s" for horizon in HORIZONS]

_WIDTH = 100  # Columns of the screen that a verdict is to fit.
_HEIGHT = 24  # Its lines.
_TOPIC_WIDTH = 11  # Columns for the topic of a statement.
_NAME_WIDTH = 17  # Columns that the table of errors leaves for a model's name.
_LEAST_MESSAGE_LINES = 4  # Even where many models have filled the screen.
_LONG_ASIDE = re.compile(r" \([^()]{60,}\)")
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
    """Print a table whose first `names` columns are words, and the rest figures."""
    click.echo("\n".join(_table_lines(title, header, rows, names)))


def _table_lines(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], names: int = 1
) -> list[str]:
    """A heading may have a line break."""
    upper, _, lower = zip(*(heading.rpartition("\n") for heading in header), strict=True)
    table = [*([upper] if any(upper) else []), lower, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index < names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    ]
    return ["", *(click.style(line, bold=True) for line in wrapped(title)), *lines]


def show_evaluation(summary: dict[str, Any], details: bool) -> int:
    """Print the verdict and the errors by horizon, and return the lines that they took."""
    lines = [line for statement in verdict(summary) for line in _statement_lines(statement)]
    if summary["models"][BASELINE]["count"]:
        lines += _error_lines(summary["models"], details)
    click.echo("\n".join(lines))
    return len(lines)


def _statement_lines(statement: Statement) -> list[str]:
    words, tone = statement.judgement
    facts = "".join(each if each.isprintable() else " " for each in statement.facts)
    first, *others = wrapped(f"{words} {facts}".strip(), _WIDTH - _TOPIC_WIDTH)
    first = click.style(words, fg=_COLOURS[tone], bold=True) + first.removeprefix(words)
    indent = " " * _TOPIC_WIDTH
    return [statement.topic.ljust(_TOPIC_WIDTH) + first, *(indent + line for line in others)]


def _error_lines(models: dict[str, Any], details: bool) -> list[str]:
    baseline = models[BASELINE]
    errors = {name: (m["mae"], m["ratio"]) for name, m in models.items() if name != BASELINE}
    decay_mae = baseline["decay_mae"]
    errors.setdefault(DECAY, (decay_mae, quotient(decay_mae.mean(), baseline["mean_mae"])))
    errors[BASELINE] = baseline["mae"], baseline["ratio"]
    return _table_lines(
        "Mean absolute error (MAE) of the speed in m/s, by time ahead."
        + ("" if details else " --details shows the other tables."),
        ["model", *SECONDS_AHEAD, "mean", "relative MAE"],
        [
            [_shortened(name), *(number(e, 2) for e in mae), number(mae.mean()), number(ratio)]
            for name, (mae, ratio) in errors.items()
        ],
    )


def _shortened(name: str) -> str:
    """The end of a model's path tells the most."""
    return name if len(name) <= _NAME_WIDTH else "..." + name[3 - _NAME_WIDTH :]


def show_messages(messages: Sequence[str], lines_above: int | None) -> None:
    """Print as much as keeps the `lines_above` on the screen, or with None everything.

    Long asides give way first, and then the last warnings. An error always stays.
    """
    room = inf if lines_above is None else max(_HEIGHT - lines_above, _LEAST_MESSAGE_LINES)
    lines = _message_lines(messages)
    if len(lines) > room:
        messages = [_LONG_ASIDE.sub("", text) for text in messages]
        lines = _message_lines(messages)
    errors = [text for text in messages if text.startswith("Error")]
    warnings = [text for text in messages if text not in errors]
    kept = len(warnings)
    while len(lines) > room and kept:
        kept -= 1
        more = f"Warning: --details shows {counted(len(warnings) - kept, 'more warning')}"
        lines = _message_lines([*errors, *warnings[:kept], more])
    for line in lines:
        click.secho(line, fg="yellow", err=True)


def _message_lines(messages: Iterable[str]) -> list[str]:
    return [line for text in messages for line in wrapped(text, indent="  ")]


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
