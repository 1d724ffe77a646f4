"""`python -m speedcast_training.data.openacc`: an Open ACC platoon as a drive for each follower."""

from __future__ import annotations

from itertools import count, dropwhile, takewhile
from pathlib import Path

import click
import numpy as np

from speedcast.errors import DriveError, SpeedcastError
from speedcast.recordings.outputs import check_outputs
from speedcast.recordings.tables.writer import write_table
from speedcast.samples import Array, Drive

# The files give the gaps between the cars, but not their lengths.
LEAD_LENGTH = 4.5


def followers(path: Path) -> list[Drive]:
    """The drives of cars 2, 3 and so on, named `<file>_f<car>`. Car 1 leads the platoon."""
    table = _read(path)
    names = set(table)
    cars = takewhile(lambda n: {f"Speed{n - 1}", f"Speed{n}", f"IVS{n - 1}"} <= names, count(2))
    if not (drives := [_follower(f"{path.stem}_f{car}", table, car) for car in cars]):
        raise DriveError(f"{path}: not Open ACC's layout: it needs Speed1, Speed2 and IVS1")
    return drives


def _read(path: Path) -> dict[str, Array]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").strip().splitlines()
    rows = list(dropwhile(lambda line: not line.startswith("Time,"), lines))
    if len(rows) < 3:
        raise DriveError(f"{path}: not Open ACC's layout: no rows under a header 'Time,...'")
    try:
        columns = np.genfromtxt(rows[1:], delimiter=",").T
        return dict(zip(rows[0].split(","), columns, strict=True))
    except ValueError as error:
        raise DriveError(f"{path}: a row has more or fewer cells than the header") from error


def _follower(name: str, table: dict[str, Array], car: int) -> Drive:
    speed, gap = table[f"Speed{car}"], table[f"IVS{car - 1}"]
    signals = {"ego_speed": speed, "gap": gap, "rel_speed": table[f"Speed{car - 1}"] - speed}
    if car > 2:
        signals["lead2_gap"] = gap + LEAD_LENGTH + table[f"IVS{car - 2}"]
        signals["lead2_rel_speed"] = table[f"Speed{car - 2}"] - speed
    return Drive.of_columns(name, table["Time"] - table["Time"][0], **signals)


@click.command()
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(True, dir_okay=False, path_type=Path)
)
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path))
def convert(files: tuple[Path, ...], out: Path) -> None:
    """Write a drive CSV into the folder OUT for each follower in these Open ACC files."""
    try:
        drives = [drive for path in files for drive in followers(path)]
        outputs = [out / f"{drive.name}.csv" for drive in drives]
        check_outputs(outputs, files, recordings=True)
        for drive, output in zip(drives, outputs, strict=True):
            write_table(drive.samples(), output)
    except SpeedcastError as error:
        raise click.UsageError(str(error)) from error
    click.echo(f"Wrote {len(drives)} drives to {out}")


if __name__ == "__main__":
    convert()
