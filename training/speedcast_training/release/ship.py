"""`python -m speedcast_training.release.ship`: rebuilds the shipped models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from speedcast.storage.model_file import save_model, shipped_path
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS
from speedcast_training.release.public_data import TEST_FOLDERS, data_option, drives_in, scored

SHIPPED = [name for name in FITTERS if name not in ("knn", "frnn")]  # Those keep raw samples.
_CREDIT = "Open ACC Database, European Commission JRC, doi:10.2905/JRC.KMH3D00"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SHIPPED))
@data_option
def ship(names: tuple[str, ...], data: Path) -> None:
    """Fit these models, or all, on openacc; then note their scores on the test folders."""
    for name in names or SHIPPED:
        file = fit(name, drives_in(data, "openacc"), preset="shipped", progress=True)
        file = replace(file, fitted_on={**file.fitted_on, "data": "openacc", "credit": _CREDIT})
        save_model(scored(file, data, TEST_FOLDERS), shipped_path(name))


if __name__ == "__main__":
    ship()
