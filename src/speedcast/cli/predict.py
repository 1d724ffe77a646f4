"""`speedcast predict`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from speedcast.cli import batch, options
from speedcast.cli.routes import Routes, route_option

if TYPE_CHECKING:
    from speedcast.control.warning import WarningSettings
    from speedcast.evaluation.forecast_table import Written


@click.command()
@options.drives
@batch.model
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="Folder to write to.")
@options.vehicle
@batch.carry_over
@batch.adaptation
@batch.lead
@route_option
@batch.warning
@click.option("--energy", is_flag=True, help="Add columns of power and energy, in W and J.")
def predict(
    drives: tuple[Path, ...],
    model: str,
    out: Path,
    vehicle: str | None,
    carry_over: bool,
    adaptation: Path | None,
    lead: str | None,
    route: str | None,
    warning: WarningSettings,
    energy: bool,
) -> None:
    """Write every forecast of each drive to DIR/<stem>.csv.

    Each drive starts fresh. With --carry-over, drives go in the order of their names.
    """
    from speedcast.cli.jobs import Workers
    from speedcast.evaluation.forecast_table import write_forecasts
    from speedcast.forecaster import Forecaster, for_replay
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.outputs import check_outputs, name_drives
    from speedcast.storage.model_file import load_model

    profile, model_file, routes = load_profile(vehicle), load_model(model), Routes.parse(route)
    if out.suffix.lower() == ".csv" and not out.is_dir():
        raise click.UsageError("--out names a folder, which gets one CSV for each drive.")
    paths = batch.recordings(drives, profile, routes.path, by_name=carry_over)
    sources = {out / f"{name}.csv": path for name, path in name_drives(paths).items()}
    check_outputs(sources, [*paths, model, vehicle, adaptation, routes.path])

    def start() -> Forecaster:
        forecaster = for_replay(model_file, lead, profile.road_load)
        if adaptation:
            forecaster.load_adaptation(adaptation)
        return forecaster

    batch.check_models([model_file], lead, adaptation)
    carried = start() if carry_over else None

    def write(path: Path, target: Path) -> None:
        forecasts = routes.forecasts(carried or start(), path, profile)
        written = write_forecasts(forecasts, warning, path, target, energy=energy)
        click.echo(f"{path} -> {target} ({written.forecasts} forecasts; {_of_warnings(written)})")

    tasks = {str(path): partial(write, path, target) for target, path in sources.items()}
    _, failures = batch.collect(Workers().run(tasks), len(tasks), "Forecasting")
    routes.announce()
    batch.exit_if_any(failures)


def _of_warnings(written: Written) -> str:
    from speedcast.report.formats import counted, percent

    if not (written.ready or written.warnings):
        return "the collision warning was never ready"
    ready = percent(written.ready / written.forecasts, 0)
    return f"{counted(written.warnings, 'collision warning')}, ready {ready} of the time"
