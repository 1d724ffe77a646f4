"""What the commands that work through many drives share: options, progress and failures."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from speedcast.cli.options import PATH

if TYPE_CHECKING:
    from speedcast.cli.jobs import Failure

Result = TypeVar("Result")

jobs = click.option(
    "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Processes to work in."
)
cluster = click.option(
    "--cluster", metavar="ADDRESS", help="Work on the Dask cluster with this scheduler instead."
)
json_file = click.option("--json", "json_file", type=PATH, help="Write every figure to this file.")
model = click.option(
    "--model", default="adaptive", show_default=True, help="A shipped name or a path."
)
carry_over = click.option(
    "--carry-over", is_flag=True, help="Keep what is learned from one drive to the next."
)
adaptation = click.option(
    "--adaptation", type=PATH, metavar="FILE", help="Start from this saved adaptation."
)
lead = click.option(
    "--lead",
    type=click.Choice(["constant", "decay", "model"]),
    help="How the lead moves in a forecast.  [default: as the model was fitted]",
)


def drives_by_name(arguments: Sequence[Path]) -> list[Path]:
    """The recordings in the order of their names, to be learned from in turn.

    Within one folder, or where a name repeats, the names of subfolders come first.
    """
    from speedcast.recordings.drives import find_drives

    paths = find_drives(arguments)
    if len(arguments) == 1:
        return paths
    repeated = len({path.name for path in paths}) < len(paths)
    return sorted(paths, key=lambda path: path.absolute().parts if repeated else (path.name,))


def collect(
    results: Iterable[Result | Failure], total: int, doing: str
) -> tuple[list[Result], list[Failure]]:
    """Wait for `results` behind a progress bar, and report each failure as it comes."""
    from speedcast.cli.jobs import Failure

    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        results = track(results, doing, total, console=Console(stderr=True), transient=True)
    done: list[Result] = []
    failures: list[Failure] = []
    for result in results:
        if not isinstance(result, Failure):
            done.append(result)
            continue
        if all(result.error != earlier.error for earlier in failures):
            click.echo(f"Error: {result.error}", err=True)
        failures.append(result)
    if not done:
        exit_if_any(failures)
    return done, failures


def say_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        click.echo(f"Wrote {path}")


def exit_if_any(failures: Sequence[Failure]) -> None:
    """End with the status of bad input, once whatever did work has been written."""
    if failures:
        raise click.exceptions.Exit(2)
