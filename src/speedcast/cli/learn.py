"""`speedcast learn`."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from speedcast.cli import batch, options
from speedcast.cli.routes import Routes, route_option


@click.command()
@options.drives
@click.option("--out", type=options.PATH, required=True, metavar="FILE", help="File to write.")
@batch.model
@options.vehicle
@batch.adaptation
@batch.lead
@route_option
def learn(
    drives: tuple[Path, ...],
    out: Path,
    model: str,
    vehicle: str | None,
    adaptation: Path | None,
    lead: str | None,
    route: str | None,
) -> None:
    """Learn a driver and their roads from old recordings.

    Drives go in the order of their names. Give the file to the node as adaptation_file, or to
    predict and evaluate as --adaptation. With a position in the drives, it is a location history.
    """
    from speedcast.cli.jobs import Workers
    from speedcast.errors import DriveError
    from speedcast.forecaster import Forecaster
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.outputs import check_outputs
    from speedcast.report.formats import counted

    profile, routes = load_profile(vehicle), Routes.parse(route)
    paths = batch.recordings(drives, profile, routes.path, by_name=True)
    # --out may add to its own --adaptation.
    check_outputs([out], [*paths, model, vehicle, routes.path])
    forecaster = Forecaster(model, lead=lead, road_load=profile.road_load)
    if adaptation:
        forecaster.load_adaptation(adaptation)
    located = set()

    def replay(path: Path) -> int:
        try:
            count = sum(1 for _ in routes.forecasts(forecaster, path, profile))
        finally:
            if forecaster.health.inputs["latitude"].accepted:
                located.add(path)
            forecaster.restart()
        if not count:
            raise DriveError(f"{path}: no usable ego_speed sample, so nothing to learn from")
        return count

    tasks = {str(path): partial(replay, path) for path in paths}
    counts, failures = batch.collect(Workers().run(tasks), len(tasks), "Learning")
    forecaster.save_adaptation(out)
    click.echo(
        f"Wrote {out}, learned from {counted(sum(counts), 'forecast')} "
        f"on {counted(len(counts), 'drive')}."
    )
    if located:
        click.echo("The drives have a position, so treat the file as a location history.")
    routes.announce()
    batch.exit_if_any(failures)
