"""`speedcast evaluate`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from speedcast.cli import batch, options
from speedcast.cli.thresholds import FIGURES, Limit

if TYPE_CHECKING:
    from speedcast.evaluation.assessment import DriveResult, Plan
    from speedcast.forecaster import Forecaster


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
@click.option("--carry-over", is_flag=True, help="Keep what is learned from one drive to the next.")
@click.option("--adaptation", type=options.PATH, help="Start from this saved adaptation.")
@batch.lead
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
    lead: str | None,
    jobs: int,
    cluster: str | None,
) -> None:
    """Score forecasts at 1 to 10 s, always beside constant speed (cs).

    Each drive starts fresh. A bad recording is reported, the rest are scored, and the exit
    status is 2.
    """
    from speedcast.cli.jobs import Workers
    from speedcast.cli.outputs import check_outputs, name_drives, write_json
    from speedcast.evaluation.assessment import RECORDED, Plan
    from speedcast.evaluation.summary import summarise
    from speedcast.inputs.drives import find_drives
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.report.terminal import show_evaluation
    from speedcast.storage.model_file import load_model

    workers = Workers(jobs, cluster)
    if carry_over and not workers.serial:
        raise click.UsageError("--carry-over takes drives in turn, so not with --jobs or --cluster")
    paths = find_drives(drives)
    check_outputs([json_file, report], [*paths, *models, vehicle, adaptation])
    plan = Plan(
        {model: load_model(model) for model in models},
        load_profile(vehicle),
        lead,
        workers.locate(adaptation) if adaptation else None,
        recorded_topic or ("/speedcast/forecast" if recorded else None),
        timelines=report is not None,
    )
    forecasters = plan.forecasters()  # A bad model is refused once, and not for every drive.
    carried = forecasters if carry_over else None
    tasks = {
        str(path): partial(_assess, name, workers.locate(path), plan, carried)
        for name, path in name_drives(paths).items()
    }
    results, failures = batch.collect(workers.run(tasks), len(tasks), "Scoring")
    summary = summarise(results, [failure._asdict() for failure in failures])
    show_evaluation(summary)
    if json_file:
        write_json(json_file, summary)
    if report:
        from speedcast.report.page import write_report

        write_report(report, summary, results)
    batch.say_written(json_file, report)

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
    name: str, path: Path, plan: Plan, carried: dict[str, Forecaster] | None
) -> DriveResult:
    from speedcast.cli.notes import noting
    from speedcast.evaluation.assessment import assess
    from speedcast.inputs.drives import read_drive
    from speedcast.samples import Drive

    with noting() as notes:
        drive = Drive(name, read_drive(path, plan.profile).table)
    return assess(drive, path, notes, plan, carried)
