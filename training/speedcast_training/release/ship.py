"""`python -m speedcast_training.release.ship`: rebuilds the shipped models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from speedcast.models.spec import ModelFile
from speedcast.samples import Drive
from speedcast.storage.model_file import load_model, save_model, shipped_path
from speedcast_training.fit import fit
from speedcast_training.job import Job
from speedcast_training.presets import load_settings
from speedcast_training.registry import FITTERS
from speedcast_training.release.public_data import (
    TEST_FOLDERS,
    data_option,
    drives_in,
    routed_drives_in,
    scored,
)

SHIPPED = [name for name in FITTERS if name not in ("knn", "frnn")]  # Those keep raw samples.
# The only recordings whose terms allow it. Later folders replace earlier drives of the same name:
# the platoons are the same drives with a second lead.
TRAINING_FOLDERS = ("openacc", "platoons/openacc", "town/kit/train")
ROUTE_FOLDERS = ("town/omaha", "town/boreas")
_ROUTE_CREDIT = "DrivePlotR, M. Hardt; Boreas, Burnett et al., University of Toronto"
_CREDIT = (
    "Open ACC Database, European Commission JRC, doi:10.2905/JRC.KMH3D00; "
    "Automotive OBD-II Dataset, M. Weber, KIT, doi:10.35097/1130"
)


def training_drives(data: Path) -> list[Drive]:
    by_name = {d.name: d for folder in TRAINING_FOLDERS for d in drives_in(data, folder)}
    return list(by_name.values())


def with_routes(file: ModelFile, data: Path) -> ModelFile:
    from speedcast_training.fitters.adaptive import Settings
    from speedcast_training.fitters.bends import with_bends

    drives = [drive for folder in ROUTE_FOLDERS for drive in routed_drives_in(data, folder)]
    job = Job(file.kind, drives, "forecast", 0, 0.0, show_progress=True)
    file = with_bends(file, job, load_settings(Settings, file.kind, "shipped", {}), afresh=True)
    about = {"route_data": ", ".join(ROUTE_FOLDERS), "route_credit": _ROUTE_CREDIT}
    return replace(file, fitted_on=file.fitted_on | about)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SHIPPED))
@click.option("--routes-only", is_flag=True, help="Refit only the route's network of adaptive.")
@data_option
def ship(names: tuple[str, ...], routes_only: bool, data: Path) -> None:
    """Fit these models, or all; then note their scores on the test folders."""
    about = {"data": ", ".join(TRAINING_FOLDERS), "credit": _CREDIT}
    for name in ["adaptive"] if routes_only else names or SHIPPED:
        if routes_only:
            file = load_model(name)
        else:
            file = fit(name, training_drives(data), preset="shipped", progress=True)
        file = with_routes(file, data) if name == "adaptive" else file
        file = replace(file, fitted_on={**file.fitted_on, **about})
        save_model(scored(file, data, TEST_FOLDERS), shipped_path(name))


if __name__ == "__main__":
    ship()
