"""`speedcast simulate`."""

from __future__ import annotations

from pathlib import Path

import click

from speedcast.cli import options


@click.command()
@click.option(
    "--out",
    type=options.PATH,
    default="simulated",
    show_default=True,
    metavar="DIR",
    help="A new or empty folder.",
)
@options.seed
def simulate(out: Path, seed: int) -> None:
    """Write simulated recordings, to try the other commands on.

    They are easier to forecast than real driving, so do not judge a model by them.
    """
    from tempfile import TemporaryDirectory

    from speedcast.demo.recordings import CONTENTS, write_recordings
    from speedcast.errors import SpeedcastError
    from speedcast.recordings.outputs import check_outputs

    if out.is_file():
        raise SpeedcastError(f"{out}: it is a file; name a new or empty folder")
    if all((out / name).exists() for name in CONTENTS) and _holds_already(out, seed):
        click.echo(f"{out} already holds these simulated recordings.")
        return
    check_outputs([out], [], recordings=True)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", suffix=".partial", dir=out) as scratch:
            write_recordings(Path(scratch), seed)
            for name in CONTENTS:
                Path(scratch, name).replace(out / name)
    except OSError as error:
        raise SpeedcastError(f"{out}: cannot write: {error.strerror or error}") from error
    click.echo("Wrote simulated recordings:")
    width = max(len(str(out / name)) for name in CONTENTS)
    for name, content in CONTENTS.items():
        click.echo(f"  {out / name!s:{width}}  {content}")


def _holds_already(out: Path, seed: int) -> bool:
    """Whether every file that would be written is there, byte for byte."""
    from filecmp import cmpfiles
    from tempfile import TemporaryDirectory

    from speedcast.demo.recordings import write_recordings

    with TemporaryDirectory() as scratch:
        write_recordings(Path(scratch), seed)
        names = [str(p.relative_to(scratch)) for p in Path(scratch).rglob("*") if p.is_file()]
        same, _, _ = cmpfiles(scratch, out, names, shallow=False)
    return len(same) == len(names)
