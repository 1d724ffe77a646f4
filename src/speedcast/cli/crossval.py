"""`speedcast crossval`."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from speedcast.cli import batch, options
from speedcast.cli.messages import Messages


@click.command()
@options.drives
@click.option(
    "--model", "models", multiple=True, required=True, metavar="NAME", help="Repeat to compare."
)
@click.option("--target", default="forecast", show_default=True, help="What to fit, as for train.")
@click.option("--folds", type=click.IntRange(2, 1000), default=10, show_default=True, help="Folds.")
@options.preset
@options.seed
@options.vehicle
@batch.json_file
@batch.jobs
@batch.cluster
def crossval(
    drives: tuple[Path, ...],
    models: tuple[str, ...],
    target: str,
    folds: int,
    preset: str | None,
    seed: int,
    vehicle: str | None,
    json_file: Path | None,
    jobs: int,
    cluster: str | None,
) -> None:
    """Tell how good a model would be if fitted on your drives.

    Models are fitted and scored in contiguous folds, always beside constant speed (cs).
    """
    from speedcast.cli.jobs import Workers
    from speedcast.evaluation.assessment import BASELINE
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.drives import find_drives, read_drive
    from speedcast.recordings.outputs import check_outputs
    from speedcast.report.formats import write_json
    from speedcast.report.terminal import show_crossval

    with options.training_extra():
        from speedcast_training.studies.crossval import score_fold, split, summarise
        from speedcast_training.studies.fitting import recipes

    workers, profile = Workers(jobs, cluster), load_profile(vehicle)
    paths = find_drives(drives, profile)
    check_outputs([json_file], [*paths, vehicle, preset])
    grid = recipes([*models, BASELINE], [target], seed, preset)
    readings = {str(path): partial(read_drive, path, profile) for path in paths}
    recordings, unread = batch.collect(Workers().run(readings), len(readings), "Reading")
    Messages.current().flush()  # They should not wait for hours of fitting.
    parts = split(recordings, folds)
    tasks = {
        f"{recipe.model}, fold {number + 1}": partial(score_fold, recipe, parts, number)
        for recipe in grid
        for number in range(folds)
    }
    results, unfitted = batch.collect(workers.run(tasks), len(tasks), "Fitting")
    failures = unread + unfitted
    summary = {**summarise(results), "failed": [failure._asdict() for failure in failures]}
    show_crossval(summary)
    if json_file:
        write_json(json_file, summary)
    batch.say_written(json_file)
    batch.exit_if_any(failures)
