"""Arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from speedcast.errors import SpeedcastError

PATH = click.Path(path_type=Path)

drive = click.argument("drive", type=PATH)
drives = click.argument("drives", metavar="DRIVE...", nargs=-1, required=True, type=PATH)
vehicle = click.option(
    "--vehicle", metavar="FILE", help="Vehicle profile: a YAML file or a shipped profile's name."
)
seed = click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, help="Random seed.")
preset = click.option(
    "--preset", metavar="NAME|FILE", help="Training settings: a shipped preset or a YAML file."
)


@contextmanager
def training_extra() -> Iterator[None]:
    """Turn a missing training library into advice."""
    try:
        yield
    except ModuleNotFoundError as error:
        advice = "in the checkout, run: pip install '.[train]'"
        raise SpeedcastError(f"this needs {error.name}, of the extra 'train'; {advice}") from error
