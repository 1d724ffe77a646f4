"""`speedcast evaluate`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from speedcast.cli import batch, options
from speedcast.cli.jobs import Workers, noting
from speedcast.cli.thresholds import FIGURES, Limit

if TYPE_CHECKING:
    from speedcast.control.warning import WarningSettings
    from speedcast.evaluation.assessment import DriveResult
    from speedcast.evaluation.plan import Fresh, Plan
    from speedcast.samples import Drive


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
    help="Score as if this signal, such as gap or latitude, were absent. Repeatable.",
)
@batch.lead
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
    json_file: Path | None,
    report: Path | None,
    limits: list[Limit],
    recorded: bool,
    recorded_topic: str | None,
    carry_over: bool,
    adaptation: Path | None,
    without: tuple[str, ...],
    lead: str | None,
    warning: WarningSettings,
    events: Path | None,
    jobs: int,
    cluster: str | None,
) -> None:
    """Score forecasts at 1 to 10 s, always beside constant speed (cs).

    Each drive starts fresh. A bad recording is reported, the rest are scored, and the exit
    status is 2.
    """
    from speedcast.evaluation.ablation import left_out_with
    from speedcast.evaluation.assessment import RECORDED
    from speedcast.evaluation.events import by_drive, read_events
    from speedcast.evaluation.plan import CarriedOver, Fresh, Plan
    from speedcast.evaluation.summary import summarise
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.drives import find_drives
    from speedcast.recordings.outputs import check_outputs, name_drives
    from speedcast.report.formats import write_json
    from speedcast.report.terminal import show_evaluation, show_suspects
    from speedcast.storage.model_file import load_model

    workers = Workers(jobs, cluster)
    if carry_over and not workers.serial:
        raise click.UsageError("--carry-over takes drives in turn, so not with --jobs or --cluster")
    paths = [p for p in find_drives(drives) if not events or p.resolve() != events.resolve()]
    named = name_drives(paths)
    check_outputs([json_file, report], [*paths, *models, vehicle, adaptation, events])
    plan = Plan(
        {model: load_model(model) for model in models},
        load_profile(vehicle),
        warning,
        lead,
        workers.locate(adaptation) if adaptation else None,
        recorded_topic or ("/speedcast/forecast" if recorded else None),
        left_out_with(without),
        report is not None,
        by_drive(read_events(events), named, events) if events else None,
    )
    plan.forecasters()  # A bad model is refused once, and not for every drive.
    forecasters = CarriedOver(plan, partial(_read_again, plan)) if carry_over else Fresh(plan)
    tasks = {
        str(path): partial(_assess, name, workers.locate(path), plan, forecasters)
        for name, path in named.items()
    }
    results, failures = batch.collect(workers.run(tasks), len(tasks), "Scoring")
    for signal in without:
        if not any(set(left_out_with([signal])) & set(drive.signals) for drive in results):
            click.echo(f"Warning: no drive has {signal}, so nothing was left out", err=True)
    summary = summarise(results, plan, [failure._asdict() for failure in failures])
    show_evaluation(summary, remembers=carry_over or adaptation is not None)
    if json_file:
        write_json(json_file, summary)
    if report:
        from speedcast.report.page import write_report

        write_report(report, summary, results, carry_over, adaptation)
    batch.say_written(json_file, report)
    show_suspects([f"{drive.name}: {text}" for drive in results for text in drive.suspects])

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


def _assess(name: str, path: Path, plan: Plan, forecasters: Fresh) -> DriveResult:
    from speedcast.evaluation.assessment import assess
    from speedcast.recordings.drives import read_drive
    from speedcast.samples import Drive

    with noting() as notes, noting(only_suspects=True) as suspects:
        drive = Drive(name, read_drive(path, plan.profile).table)
    return replace(assess(drive, path, notes, plan, forecasters), suspects=suspects)


def _read_again(plan: Plan, path: Path) -> Drive:
    from speedcast.recordings.drives import read_drive

    with noting(quietly=True):
        return read_drive(path, plan.profile)
