"""What the commands that work through many drives share: options, progress and failures."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from speedcast.cli.options import PATH
from speedcast.errors import suggestion

if TYPE_CHECKING:
    from speedcast.cli.jobs import Failure
    from speedcast.control.warning import WarningSettings
    from speedcast.inputs.profile.schema import Profile
    from speedcast.storage.model_file import ModelFile

log = logging.getLogger(__name__)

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


def _warning_settings(texts: Sequence[str]) -> WarningSettings:
    from pydantic import ValidationError

    from speedcast.control.warning_settings import WarningSettings

    given = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        name = name.removeprefix("warning.")  # As the node's parameters are called.
        if not equals:
            raise click.BadParameter(f"'{text}' is not NAME=VALUE, such as sensitivity=early")
        if name not in WarningSettings.model_fields:
            hint = suggestion(name, WarningSettings.model_fields)
            raise click.BadParameter(f"no setting '{name}'; {hint}")
        given[name] = value
    try:
        return WarningSettings.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        named = [f"{name}={given[name]}" for name in given if name in problem["loc"]]
        raise click.BadParameter(": ".join([*named, problem["msg"]])) from error


warning = click.option(
    "--warning",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda _context, _option, texts: _warning_settings(texts),
    help="A setting of the collision warning, such as sensitivity=early. Repeatable.",
)


def recordings(
    arguments: Sequence[Path], profile: Profile, *besides: Path | None, by_name: bool = False
) -> list[Path]:
    """The recordings in `arguments`. The routes or events in `besides` may lie in their folders.

    `by_name` is the order to learn from them in. Within one folder, or where a name repeats, the
    names of subfolders come first.
    """
    from speedcast.recordings.drives import find_drives

    paths = find_drives(arguments, profile)
    for other in (path.resolve() for path in besides if path):
        if not any(argument.resolve().is_relative_to(other) for argument in arguments):
            paths = [path for path in paths if not path.resolve().is_relative_to(other)] or paths
    if not by_name or len(arguments) == 1:
        return paths
    repeated = len({path.name for path in paths}) < len(paths)
    return sorted(paths, key=lambda path: path.absolute().parts if repeated else (path.name,))


def check_models(models: Iterable[ModelFile], lead: str | None, adaptation: Path | None) -> None:
    """Refuse a bad model or adaptation once, and not for every drive."""
    from speedcast.forecaster import for_replay

    forecasters = [for_replay(model, lead) for model in models]
    if adaptation and not any(each.load_adaptation(adaptation) for each in forecasters):
        names = " or ".join(each.model_name for each in forecasters)
        click.echo(
            f"Warning: {adaptation} was learned by another kind of model than {names}, "
            "so only what it knows of the car applies",
            err=True,
        )


def collect(
    results: Iterable[Result | Failure], total: int, doing: str
) -> tuple[list[Result], list[Failure]]:
    """Wait for `results` behind a progress bar. Their messages wait too, to be counted."""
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
        log.error("%s", result.error, extra={"task": result.task})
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
