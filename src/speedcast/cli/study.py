"""`speedcast study`."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from speedcast.cli import batch, options
from speedcast.cli.messages import Messages
from speedcast.errors import SpeedcastError


@click.command()
@options.drives
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="NAME",
    default=["idm", "gipps", "fvdm-cth", "fvdm-sigmoid", "gp", "krr", "lstm"],
    show_default=True,
    help="Repeat to compare.",
)
@click.option(
    "--target",
    "targets",
    multiple=True,
    default=["accel", "speed", "gap"],
    show_default=True,
    help="What to fit, as for train. Repeat to compare.",
)
@click.option(
    "--preset",
    metavar="NAME|FILE",
    default="shahid",
    show_default=True,
    help="Training settings. A model that they do not name keeps its defaults.",
)
@click.option("--clean", is_flag=True, help="Smooth video-derived data first. This looks ahead.")
@options.seed
@options.vehicle
@batch.json_file
@click.option("--plots", type=options.PATH, metavar="DIR", help="Draw trajectories and hysteresis.")
@batch.jobs
@batch.cluster
def study(
    drives: tuple[Path, ...],
    models: tuple[str, ...],
    targets: tuple[str, ...],
    preset: str,
    clean: bool,
    seed: int,
    vehicle: str | None,
    json_file: Path | None,
    plots: Path | None,
    jobs: int,
    cluster: str | None,
) -> None:
    """Compare models and targets in free simulation.

    Each is fitted on the first 80 % of a drive, driven through all of it behind the recorded lead,
    and scored on the rest. The defaults are the study of Shahid and Fleming.
    """
    from speedcast.cli.jobs import Workers
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.drives import find_drives
    from speedcast.recordings.outputs import check_outputs, name_drives
    from speedcast.report.formats import write_json
    from speedcast.report.terminal import show_study

    with options.training_extra():
        from speedcast_training.studies.anova import anova
        from speedcast_training.studies.averages import averages
        from speedcast_training.studies.fitting import recipes
        from speedcast_training.studies.free_simulation import ERRORS, read_series, run_trial

        if plots:
            from speedcast_training.studies.plots import plot_series

    workers, profile = Workers(jobs, cluster), load_profile(vehicle)
    paths = find_drives(drives, profile)
    check_outputs([json_file, plots / "any.png" if plots else None], [*paths, vehicle, preset])
    grid = recipes(models, targets, seed, preset)
    readings = {
        str(path): partial(read_series, name, path, profile, clean)
        for name, path in name_drives(paths).items()
    }
    found, unread = batch.collect(Workers().run(readings), len(readings), "Reading")
    Messages.current().flush()  # They should not wait for hours of fitting.
    every_series = [series for of_one_drive in found for series in of_one_drive]
    tasks = {
        f"{series.name}, {recipe.model}, {recipe.target}": partial(run_trial, series, recipe)
        for series in every_series
        for recipe in grid
    }
    trials, unfitted = batch.collect(workers.run(tasks), len(tasks), "Fitting")
    failures, rows = unread + unfitted, [trial.row for trial in trials]
    try:
        with options.training_extra():
            variance = {error: table for error in ERRORS if (table := anova(rows, error))}
    except SpeedcastError as error:  # Closed-form models got this far without the extra.
        click.echo(f"Warning: no analysis of variance: {error}", err=True)
        variance = {}
    summary = {
        "rows": rows,
        "averages": averages(rows),
        "anova": variance,
        "failed": [failure._asdict() for failure in failures],
    }
    show_study(summary)
    if json_file:
        write_json(json_file, summary)
    if plots:
        for series in every_series:
            if own := [trial for trial in trials if trial.row["drive"] == series.name]:
                plot_series(series, own, plots)
    batch.say_written(json_file, plots)
    batch.exit_if_any(failures)
