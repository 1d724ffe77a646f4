"""`speedcast demo`."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import click

from speedcast.cli import options, ros_support

_PLAYING_TIME = 15.0  # s that a drive takes to play, unless a rate is given.
_FASTEST_RATE = 30.0  # Times real time. A longer drive then takes longer.


@click.command()
@click.argument("drive", type=options.PATH, required=False)
@click.option("--model", default="adaptive", show_default=True, help="A shipped name or a path.")
@click.option(
    "--rate",
    type=float,
    callback=ros_support.positive_rate,
    help="Times faster than real time.  [default: to last 15 s, at most 30]",
)
@click.option("--no-ros", is_flag=True, help="Run in one process, as where ROS is missing.")
@options.vehicle
def demo(
    drive: Path | None, model: str, rate: float | None, no_ros: bool, vehicle: str | None
) -> None:
    """Play a drive through the real node, and watch its forecasts.

    Without a DRIVE it plays a simulated one. It stays on this computer, in a ROS domain of its own.
    """
    with ros_support.quiet_exit():
        _run(drive, model, rate, no_ros, vehicle)


def _run(
    path: Path | None, model: str, rate: float | None, no_ros: bool, vehicle: str | None
) -> None:
    from tempfile import TemporaryDirectory

    from rich.console import Console

    from speedcast.demo.heard import score_heard, without_ros
    from speedcast.demo.stop_and_go import stop_and_go
    from speedcast.demo.view import View
    from speedcast.errors import DriveError
    from speedcast.evaluation.truth import Truth
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.conversion import write_recording
    from speedcast.recordings.drives import find_drive, read_drive
    from speedcast.samples import Drive
    from speedcast.storage.model_file import load_model

    name = load_model(model).name
    if path:
        drive = read_drive(find_drive(path), load_profile(vehicle))
    else:
        drive = Drive.of("a simulated stop-and-go drive", stop_and_go())
    duration = Truth(drive).duration
    rate = rate or min(max(duration / _PLAYING_TIME, 1.0), _FASTEST_RATE)
    click.echo(f"Playing {drive.name}, {duration:.0f} s long, at {rate:.3g} times real time.")

    with TemporaryDirectory() as folder:
        forecasts = without_ros(drive, model, rate)
        if no_ros or not _has_ros():
            click.echo(f"Running without ROS{'' if no_ros else ', which is not installed'}.")
        else:
            from speedcast.ros.demo_run import through_ros

            click.echo("The node and a player run as separate ROS 2 processes, over DDS.")
            write_recording(drive.samples(), copy := Path(folder) / "drive.csv")
            forecasts = through_ros(copy, model, rate)
        view = View(Console(highlight=False), drive)
        with closing(forecasts):
            heard = view.follow(forecasts)
    if not heard:
        advice = "if DDS cannot use the loopback interface here, try --no-ros"
        raise DriveError(f"{drive.name}: no forecast came; {advice}")
    view.close(score_heard(heard, drive), name)


def _has_ros() -> bool:
    try:
        import speedcast.ros.demo_run  # noqa: F401
    except ImportError:
        return False
    return True
