"""`speedcast convert`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from speedcast.cli import options

if TYPE_CHECKING:
    from speedcast.samples import Drive


@click.command()
@options.drive
@click.option(
    "--out",
    required=True,
    metavar="FILE",
    type=options.PATH,
    help="A .csv, .mcap or .db3 file; any other name makes a bag folder.",
)
@options.vehicle
@click.option(
    "--storage",
    type=click.Choice(["mcap", "sqlite3"]),
    default="mcap",
    show_default=True,
    help="The format inside a bag folder.",
)
@click.option(
    "--distro",
    type=click.Choice(["jazzy", "humble"]),
    default="jazzy",
    show_default=True,
    help="Whose message definitions a bag holds. Later distributions read Jazzy's.",
)
@click.option("--ngsim", is_flag=True, help="Split NGSIM's own table into lead-ego pairs.")
@click.option(
    "--clean",
    is_flag=True,
    help="Keep close following and smooth it, for data from video. This looks ahead.",
)
def convert(
    drive: Path, out: Path, vehicle: str | None, storage: str, distro: str, ngsim: bool, clean: bool
) -> None:
    """Write a recording as a drive CSV or a ROS 2 bag.

    Values are in SI units, and bags use the default topics. With --ngsim, --clean or a table of
    several cars, one recording gives many drives, and --out is a new folder for their CSVs.
    """
    from speedcast.errors import DriveError
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.conversion import write_recording
    from speedcast.recordings.drives import find_drive, find_drives, read_drive, read_samples
    from speedcast.recordings.outputs import check_outputs

    drive = find_drive(drive)
    check_outputs([out], [drive, vehicle], recordings=True)
    profile = load_profile(vehicle)
    if profile.route:
        click.echo("Warning: the profile's route is not converted; only signals are", err=True)
    is_file = out.suffix.lower() in (".csv", ".mcap", ".db3")
    parts = [drive] if is_file or ngsim else find_drives([drive], profile)
    if not (ngsim or clean or len(parts) > 1):
        write_recording(read_samples(drive, profile), out, storage, distro)
        click.echo(f"Wrote {out}")
        return
    if is_file:
        raise click.UsageError("--ngsim and --clean give many drives, so --out must be a folder.")
    drives: Iterable[Drive]
    if ngsim:
        from speedcast.recordings.tables.ngsim import read_ngsim_pairs

        drives = read_ngsim_pairs(drive)
    else:
        drives = (read_drive(part, profile) for part in parts)
    if clean:
        from speedcast.recordings.tables import cleaning

        drives = (part for whole in drives for part in cleaning.clean(whole))
    count = 0
    for part in drives:
        write_recording(part.samples(), out / f"{part.name}.csv")
        count += 1
    if not count:
        close = " at a gap of 1.5 to 40 m" if clean else ""
        raise DriveError(f"{drive}: no stretch of 15 s behind one lead{close}")
    click.echo(f"Wrote {count} drive{'s' if count > 1 else ''} to {out}")
    if clean:
        click.echo("Cleaning looks ahead: do not report forecast errors on these drives.")
