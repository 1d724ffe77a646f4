"""`speedcast evaluate`."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from speedcast.cli import batch, options
from speedcast.cli.jobs import Workers, noting
from speedcast.cli.messages import Messages
from speedcast.cli.routes import Routes, route_option

if TYPE_CHECKING:
    from collections.abc import Callable

    from speedcast.control.warning import WarningSettings
    from speedcast.evaluation.assessment import DriveResult
    from speedcast.evaluation.request import Fresh, Request
    from speedcast.samples import Drive

_FIGURE = re.compile(r"mean_mae|ratio|interval_ratio|into_lead|(mae|rmse)_([1-9]|10)s")
FIGURES = "mean_mae, ratio, interval_ratio, into_lead, mae_1s ... mae_10s, rmse_1s ... rmse_10s"


class Limit(NamedTuple):
    """What `--fail-above` allows."""

    figure: str
    most: float

    @classmethod
    def parse(cls, text: str) -> Limit:
        figure, _, number = text.rpartition("=")
        figure = figure.strip() or "mean_mae"
        if not _FIGURE.fullmatch(figure):
            raise click.BadParameter(f"no figure '{figure}'; choose from: {FIGURES}")
        try:
            most = float(number)
        except ValueError:
            most = -inf
        if not 0 <= most < inf:
            raise click.BadParameter(f"'{number}' is not a number of zero or more")
        return cls(figure, most)

    def breach(self, figures: dict[str, Any]) -> str | None:
        """What is wrong with one model's figures, if anything. An unknown figure does not pass."""
        if self.figure in figures:
            value = figures[self.figure]
        else:
            name, seconds = self.figure.removesuffix("s").split("_")
            value = figures[name][int(seconds) - 1]
        if value <= self.most:
            return None
        return f"{self.figure} is {value:.4f}, and the limit is {self.most:g}"


@click.command()
@options.drives
@click.option(
    "--model",
    "models",
    multiple=True,
    default=["adaptive"],
    show_default=True,
    help="A shipped name or a path. Repeat it to compare models.",
)
@options.vehicle
@click.option("--details", is_flag=True, help="Print every table, and each drive's own messages.")
@batch.json_file
@click.option("--report", type=options.PATH, help="Write a self-contained HTML report here.")
@click.option(
    "--fail-above",
    "limits",
    multiple=True,
    metavar="[FIGURE=]LIMIT",
    callback=lambda _context, _option, texts: [Limit.parse(text) for text in texts],
    help=f"Exit with status 1 if a model's mean MAE in m/s, or FIGURE, is higher: {FIGURES}.",
)
@click.option("--recorded", is_flag=True, help="Also score what a live node published in the bag.")
@click.option(
    "--recorded-topic",
    metavar="TOPIC",
    help="The same, for a topic other than /speedcast/forecast.",
)
@batch.carry_over
@batch.adaptation
@click.option(
    "--without",
    multiple=True,
    metavar="SIGNAL",
    help="Score as if this signal, such as gap, plan or route, were absent. Repeatable.",
)
@batch.lead
@route_option
@batch.warning
@click.option(
    "--events",
    type=options.PATH,
    metavar="FILE",
    help="Score the warning on a table of drive, start, end and, optionally, deadline and kind.",
)
@batch.jobs
@batch.cluster
def evaluate(
    drives: tuple[Path, ...],
    models: tuple[str, ...],
    vehicle: str | None,
    details: bool,
    json_file: Path | None,
    report: Path | None,
    limits: list[Limit],
    recorded: bool,
    recorded_topic: str | None,
    carry_over: bool,
    adaptation: Path | None,
    without: tuple[str, ...],
    lead: str | None,
    route: str | None,
    warning: WarningSettings,
    events: Path | None,
    jobs: int,
    cluster: str | None,
) -> None:
    """Say how good the forecasts and the warning are on recordings.

    MAE is the mean absolute error of the speed, 1 to 10 s ahead. Relative MAE (ratio) is the MAE
    divided by that of assuming constant speed (cs), so 0.8 is 20 % less error, and 1 is no gain.

    Each drive starts fresh. A bad recording is reported, the rest are scored, and the exit
    status is 2.
    """
    from speedcast.evaluation.ablation import left_out_with
    from speedcast.evaluation.assessment import RECORDED
    from speedcast.evaluation.events import by_drive, read_events
    from speedcast.evaluation.request import CarriedOver, Fresh, Request
    from speedcast.evaluation.summary import summarise
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.outputs import check_outputs, name_drives
    from speedcast.report.details import show_details
    from speedcast.report.formats import write_json
    from speedcast.report.terminal import show_evaluation, show_messages
    from speedcast.storage.model_file import load_model

    workers = Workers(jobs, cluster)
    if carry_over and not workers.serial:
        raise click.UsageError("--carry-over takes drives in turn, so not with --jobs or --cluster")
    profile, routes = load_profile(vehicle), Routes.parse(route)
    paths = batch.recordings(drives, profile, events, routes.path)
    named = name_drives(paths)
    check_outputs([json_file, report], [*paths, *models, vehicle, adaptation, events, routes.path])
    messages = Messages.current()
    with messages.holding("events"):
        drives_events = by_drive(read_events(events), named, events) if events else None
    request = Request(
        models={model: load_model(model) for model in models},
        profile=profile,
        warning=warning,
        lead=lead,
        adaptation=workers.locate(adaptation) if adaptation else None,
        recorded_topic=recorded_topic or ("/speedcast/forecast" if recorded else None),
        without=left_out_with(without),
        report=report is not None,
        events=drives_events,
        route=routes.name,
    )
    batch.check_models(request.models.values(), lead, adaptation)
    read = partial(routes.read_drive, profile=profile)
    forecasters = CarriedOver(request, partial(_read_again, read)) if carry_over else Fresh(request)
    tasks = {
        str(path): partial(_assess, name, workers.locate(path), read, request, forecasters)
        for name, path in named.items()
    }
    results, failures = batch.collect(workers.run(tasks), len(tasks), "Scoring")
    for signal in without:
        if not any(set(left_out_with([signal])) & set(drive.signals) for drive in results):
            click.echo(f"Warning: no drive has {signal}, so nothing was left out", err=True)
    with messages.holding("summary"):
        summary = summarise(results, request, [failure._asdict() for failure in failures])
    lines = show_evaluation(summary, details) + bool(json_file) + bool(report)
    if details:
        show_details(summary, remembers=carry_over or adaptation is not None)
    routes.announce()
    if json_file:
        write_json(json_file, summary)
    if report:
        from speedcast.report.page import write_report

        write_report(report, summary, results, carry_over, adaptation)
    batch.say_written(json_file, report)
    show_messages(list(messages.take(each=details)), None if details else lines)

    breaches = [
        f"{name}: {breach}"
        for name, figures in summary["models"].items()
        for limit in limits
        if (name in models or name == RECORDED) and (breach := limit.breach(figures))
    ]
    for breach in breaches:
        click.echo(f"Failed: {breach}", err=True)
    batch.exit_if_any(failures)
    if breaches:
        raise click.exceptions.Exit(1)


def _assess(
    name: str, path: Path, read: Callable[[Path], Drive], request: Request, forecasters: Fresh
) -> DriveResult:
    from speedcast.evaluation.assessment import assess

    with noting() as notes, noting(only_suspects=True) as suspects:
        result = assess(replace(read(path), name=name), path, request, forecasters)
    return replace(result, notes=notes, suspects=suspects)


def _read_again(read: Callable[[Path], Drive], path: Path) -> Drive:
    with noting(quietly=True):
        return read(path)
