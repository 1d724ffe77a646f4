"""Runs benchmarks. Each is a module in this folder whose `run()` yields `Figure`s."""

from __future__ import annotations

import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from itertools import takewhile
from multiprocessing import get_context
from pathlib import Path

import click

from benchmarks.frame import Figure, measure
from speedcast.storage.atomic import atomic_path

NAMES = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if "\ndef run(" in path.read_text("utf-8")
)
PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"
HEADER = "| benchmark | figure | measured | from | target |\n|---|---|--:|---|---|\n"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--write", is_flag=True, help="Also put their rows into docs/benchmarks.md.")
def main(names: tuple[str, ...], write: bool) -> None:
    """Run the named benchmarks, or all, and print a Markdown table.

    The exit status is 1 if a target is missed.
    """
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
    click.echo(HEADER, nl=False)
    passed = True
    for name in names or NAMES:
        # A process each, so that no benchmark inherits another's memory, threads or libraries.
        try:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                figures = process.submit(measure, name).result()
        except Exception:  # The others' minutes of work are not lost to one that cannot run.
            traceback.print_exc()
            passed = False
            continue
        rows = [_row(name, figure) for figure in figures]
        click.echo("".join(rows), nl=False)
        if write:
            _replace_rows(name, rows)
        passed &= all(figure.met for figure in figures)
    sys.exit(0 if passed else 1)


def _row(name: str, figure: Figure) -> str:
    value = f"{figure.value:,.{0 if figure.value >= 100 else 2}f} {figure.unit}".strip()
    target = figure.target + ("" if figure.met else ": **missed**")
    return f"| `{name}` | {figure.name} | {value} | {figure.detail} | {target} |\n"


def _replace_rows(name: str, rows: list[str]) -> None:
    before, after = PAGE.read_text("utf-8").split(HEADER)
    lines = after.splitlines(keepends=True)
    table = list(takewhile(lambda line: line.startswith("|"), lines))
    rows = [row for row in table if not row.startswith(f"| `{name}` ")] + rows
    rows.sort(key=lambda row: row.split("`")[1])
    with atomic_path(PAGE) as scratch:
        scratch.write_text("".join([before, HEADER, *rows, *lines[len(table) :]]), "utf-8")


if __name__ == "__main__":
    main()
