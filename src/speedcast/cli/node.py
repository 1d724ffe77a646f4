"""`speedcast node`."""

from __future__ import annotations

import click

from speedcast.cli import ros_support


class _WithParameters(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from speedcast.ros.settings import PARAMETERS

        rows = [
            (name, f"{field.description}  [default: {_as_yaml(field.default)}]")
            for name, field in PARAMETERS.items()
        ]
        with formatter.section("Parameters, each given as -p NAME:=VALUE"):
            formatter.write_dl(rows, col_max=24)


def _as_yaml(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value) or "empty"


@click.command(cls=_WithParameters, context_settings=ros_support.PASS_ON)
@ros_support.ros_arguments
def node(ros_arguments: tuple[str, ...]) -> None:
    """Run the ROS 2 node.

    \b
    speedcast node --ros-args -p model:=idm -p vehicle:=my_car.yaml
    speedcast node --ros-args --params-file config/speedcast.yaml
    """
    ros_support.check_ros_arguments(ros_arguments)
    # Numba can swallow an interrupt while it compiles. Once live, the node takes the signals over.
    with ros_support.quiet_exit(at_once=True), ros_support.ros_extra():
        from speedcast.ros.node import run_node

        run_node(ros_arguments)
