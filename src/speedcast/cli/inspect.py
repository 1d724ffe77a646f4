"""`speedcast inspect`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from speedcast.cli import options

if TYPE_CHECKING:
    from speedcast.inspection.survey import Stream

_LISTED_DOUBTS = 6


@click.command()
@options.drive
@options.vehicle
@click.option(
    "--dbc", metavar="FILE", multiple=True, type=options.PATH, help="A DBC file for CAN frames."
)
@click.option(
    "--msg",
    metavar="PATH",
    multiple=True,
    type=options.PATH,
    help="A .msg file, or a folder of them, for a bag with no definitions.",
)
@click.option("--out", metavar="FILE", type=options.PATH, help="Save the draft profile here.")
def inspect(
    drive: Path, vehicle: str | None, dbc: tuple[Path, ...], msg: tuple[Path, ...], out: Path | None
) -> None:
    """Show what a recording holds, and draft a profile for it.

    Lists topics, columns or CAN messages with their rates and holes, and reports suspect units and
    signs. With --vehicle it checks that profile and drafts none.
    """
    from speedcast.errors import DriveError
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.inspection.draft import (
        draft_profile,
        each_warning_once,
        survey_recording,
        try_profile,
    )
    from speedcast.recordings.drives import find_drive

    if out and vehicle:
        raise click.UsageError("--out saves a draft, and none is made with --vehicle.")
    drive, profile = find_drive(drive), load_profile(vehicle)
    dbc = dbc or tuple(dict.fromkeys(f.dbc for f in profile.feeds.values() if f.dbc))
    with each_warning_once() as warnings:
        survey = survey_recording(drive, (*msg, *profile.msg_files), dbc)
        _print_streams(survey.title, survey.streams)
        draft = None if vehicle else draft_profile(drive, survey, msg)
        trial = draft.trial if draft else try_profile(drive, profile)
    if trial:
        click.echo(f"\nRead with {vehicle or 'the draft below'}:")
        _print_streams("signal", trial.signals)
        click.echo()
        for note in trial.notes:
            click.echo(note)
        corrected = draft.corrected if draft else []
        for finding in corrected:
            keys = " and ".join(f"'{key}'" for key in finding.remedy)
            click.echo(f"Suspect, and corrected in the draft with {keys}: {finding.symptom}")
        for finding in trial.findings:
            click.echo(_printable(f"Suspect: {finding.text}"))
        if draft and draft.speed_unit_assumed:
            top = next(3.6 * signal.high for signal in trial.signals if signal.name == "ego_speed")
            click.echo(
                f"The speed has no unit, so m/s is assumed. The top speed is then {top:.0f} km/h; "
                "if that is wrong, give ego_speed a 'unit', such as km/h or mph."
            )
        elif not (corrected or trial.findings):
            click.echo("See the warnings above." if warnings else "Nothing suspect.")
    if draft:
        _print_doubts(draft.doubts)
        text = draft.text(out.parent if out else Path())
        click.echo("\n" + "\n".join(map(_printable, text.splitlines())))
        if out and not draft.keys:
            raise DriveError(f"{drive}: no speed was found, so there is no draft to save")
        if out:
            click.echo(f"\n{_save(text, out)} Try: speedcast evaluate {drive} --vehicle {out}")


def _save(draft: str, out: Path) -> str:
    """Write the draft unless it is there already, and say which."""
    from speedcast.errors import SpeedcastError
    from speedcast.recordings.formats import first_bytes
    from speedcast.storage.atomic import atomic_path

    content = draft.encode()
    if first_bytes(out, len(content) + 1) == content:
        return f"{out} already holds this draft."
    if out.exists():
        raise SpeedcastError(
            f"{out}: it exists, and a draft never replaces a file; choose a new name"
        )
    with atomic_path(out) as scratch:
        scratch.write_bytes(content)
    return f"Wrote {out}."


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def _print_doubts(doubts: dict[str, dict[str, str]]) -> None:
    for signal, reasons in doubts.items():
        click.echo(f"\nNot drafted as {signal}:")
        for label, reason in list(reasons.items())[:_LISTED_DOUBTS]:
            click.echo(_printable(f"  {label}, since it {reason}"))
        if len(reasons) > _LISTED_DOUBTS:
            click.echo(f"  and {len(reasons) - _LISTED_DOUBTS} more")


def _print_streams(title: str, streams: list[Stream]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    kind = {"topic": "type", "message": "name", "signal": "unit"}.get(title, "")
    columns = {
        title: [stream.name for stream in streams],
        kind: [stream.kind for stream in streams],
        "count": [f"{stream.count:,}" for stream in streams],
        "rate, Hz": [f"{s.rate:.4g}" if s.rate else "" for s in streams],
        "longest hole, s": [f"{s.longest_hole:.2f}" if s.rate else "" for s in streams],
        "delay, s": ["" if s.delay is None else f"{s.delay:.2f}" for s in streams],
        "lowest": [f"{s.low:.2f}" if s.low <= s.high else "" for s in streams],
        "highest": [f"{s.high:.2f}" if s.low <= s.high else "" for s in streams],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(box=None, pad_edge=False)
    for heading in columns:
        left = heading in (title, kind)
        table.add_column(heading, justify="left" if left else "right", overflow="fold")
    for row in zip(*columns.values(), strict=True):
        table.add_row(*(Text(_printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # Whole names, for grep.
    console.print(table)
