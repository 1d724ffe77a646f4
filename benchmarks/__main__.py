"""Runs benchmarks. Each is a module in this folder whose `run()` yields `Figure`s."""

from __future__ import annotations

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from benchmarks.frame import Figure, measure

NAMES = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if "\ndef run(" in path.read_text("utf-8")
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks, or all. The exit status is 1 if a target is missed."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
    console, passed = Console(width=None if sys.stdout.isatty() else 160), True
    for name in names or NAMES:
        # A process each, so that no benchmark inherits another's memory, threads or libraries.
        with console.status(name), ProcessPoolExecutor(1, get_context("spawn")) as process:
            figures = process.submit(measure, name).result()
        console.print(_table(name, figures))
        passed &= all(figure.met for figure in figures)
    sys.exit(0 if passed else 1)


def _table(name: str, figures: list[Figure]) -> Table:
    table = Table(name, "measured", "target", "", "from")
    for figure in figures:
        verdict = Text("met", "green") if figure.met else Text("MISSED", "red")
        value = f"{figure.value:,.{0 if figure.value >= 100 else 2}f} {figure.unit}"
        table.add_row(
            figure.name, value, figure.target, verdict if figure.target else "", figure.detail
        )
    return table


if __name__ == "__main__":
    main()
