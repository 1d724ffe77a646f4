"""`python -m speedcast_training.release.ship`: rebuilds the shipped models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click

from speedcast.samples import Drive
from speedcast.storage.model_file import save_model, shipped_path
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS
from speedcast_training.release.public_data import TEST_FOLDERS, data_option, drives_in, scored

SHIPPED = [name for name in FITTERS if name not in ("knn", "frnn")]  # Those keep raw samples.
# The only recordings whose terms allow it. Later folders replace earlier drives of the same name:
# the platoons are the same drives with a second lead.
TRAINING_FOLDERS = ("openacc", "platoons/openacc", "town/kit/train")
_CREDIT = (
    "Open ACC Database, European Commission JRC, doi:10.2905/JRC.KMH3D00; "
    "Automotive OBD-II Dataset, M. Weber, KIT, doi:10.35097/1130"
)


def training_drives(data: Path) -> list[Drive]:
    by_name = {d.name: d for folder in TRAINING_FOLDERS for d in drives_in(data, folder)}
    return list(by_name.values())


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(SHIPPED))
@data_option
def ship(names: tuple[str, ...], data: Path) -> None:
    """Fit these models, or all; then note their scores on the test folders."""
    about = {"data": ", ".join(TRAINING_FOLDERS), "credit": _CREDIT}
    for name in names or SHIPPED:
        file = fit(name, training_drives(data), preset="shipped", progress=True)
        file = replace(file, fitted_on={**file.fitted_on, **about})
        save_model(scored(file, data, TEST_FOLDERS), shipped_path(name))


if __name__ == "__main__":
    ship()
