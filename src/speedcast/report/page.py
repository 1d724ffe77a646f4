"""The HTML report: one file that works offline."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from plotly.offline import get_plotlyjs

from speedcast import __version__
from speedcast.control.warning import WarningSettings
from speedcast.evaluation.assessment import BASELINE, DriveResult
from speedcast.report import formats
from speedcast.report.chart_data import chart_data
from speedcast.report.verdict import verdict
from speedcast.signals import INPUTS
from speedcast.storage.atomic import atomic_path

# Okabe and Ito's colours, which colour-blind readers can tell apart. Grey is the baseline's.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY = "#8a94a0"
_FILTERS = ("number", "kilo", "percent", "counted", "duration", "label", "without_coordinates")


@cache
def _template() -> Template:
    pages = Environment(
        loader=PackageLoader("speedcast.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    for name in _FILTERS:
        pages.filters[name] = getattr(formats, name)
    return pages.get_template("report.html")


def write_report(
    path: Path,
    summary: dict[str, Any],
    drives: Sequence[DriveResult],
    carry_over: bool = False,
    adaptation: Path | None = None,
) -> None:
    others = [name for name in summary["models"] if name != BASELINE]
    colours = {name: _COLOURS[index % len(_COLOURS)] for index, name in enumerate(others)}
    colours[BASELINE] = _GREY
    data = chart_data(summary, drives)
    for model in data["models"]:
        model["colour"] = colours[model["name"]]
    page = _template().render(
        **summary,
        verdict=verdict(summary),
        changed_settings=[
            f"{name}={value}"
            for name, value in summary["warning_settings"].items()
            if value != getattr(WarningSettings(), name)
        ],
        carry_over=carry_over,
        adaptation=adaptation and adaptation.name,
        position_hint=formats.POSITION_HINT,
        driven_hint=formats.DRIVEN_HINT,
        energy_truth=formats.energy_truth(summary["energy"], len(drives)),
        suspects=[(drive.name, text) for drive in drives for text in drive.suspects],
        rates=[drive.rates for drive in drives],
        baseline=BASELINE,
        colours=colours,
        data=data,
        timelines={drive["name"]: index for index, drive in enumerate(data["drives"])},
        signals=[s for s in INPUTS if any(d.health.inputs[s].accepted for d in drives)],
        routes=[drive["name"] for drive in data["drives"] if drive["routes"]],
        plotly=get_plotlyjs(),
        version=__version__,
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
