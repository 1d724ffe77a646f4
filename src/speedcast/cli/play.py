"""`speedcast play`."""

from __future__ import annotations

from itertools import chain
from pathlib import Path

import click

from speedcast.cli import options, ros_support


@click.command(context_settings=ros_support.PASS_ON)
@options.drive
@click.option(
    "--rate",
    default=1.0,
    show_default=True,
    callback=ros_support.positive_rate,
    help="Times faster than real time.",
)
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    default=10.0,
    show_default=True,
    help="Seconds to wait for a subscriber before playing anyway.",
)
@click.option("--clock", is_flag=True, help="Publish /clock too, for nodes on sim time.")
@click.option("--namespace", default="", help="Put the topics under this, as for one of two cars.")
@options.vehicle
@ros_support.ros_arguments
def play(
    drive: Path,
    rate: float,
    wait: float,
    clock: bool,
    namespace: str,
    vehicle: str | None,
    ros_arguments: tuple[str, ...],
) -> None:
    """Publish a drive on the default topics, with its own stamps."""
    ros_support.check_ros_arguments(ros_arguments)
    with ros_support.quiet_exit():
        from speedcast.demo.pacing import paced
        from speedcast.inputs.profile.schema import load_profile
        from speedcast.recordings.conversion import with_rel_speed
        from speedcast.recordings.drives import find_drive, read_samples

        samples = with_rel_speed(read_samples(find_drive(drive), load_profile(vehicle)))
        first = next(samples)  # Refuses a bad file before the wait.
        with ros_support.ros_extra():
            from speedcast.ros.player import run_player

        run_player(paced(chain([first], samples), rate), wait, clock, namespace, ros_arguments)
