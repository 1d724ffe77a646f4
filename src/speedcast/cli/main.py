"""The `speedcast` command."""

from __future__ import annotations

import atexit
import gc
import logging
import os
from importlib import import_module
from typing import Any

import click

from speedcast import __version__
from speedcast.cli.messages import Messages
from speedcast.errors import SpeedcastError

COMMANDS = (
    "demo",
    "node",
    "play",
    "predict",
    "evaluate",
    "learn",
    "inspect",
    "convert",
    "simulate",
    "models",
    "compile",
    "train",
    "crossval",
    "study",
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"speedcast.cli.{cmd_name}"), cmd_name)
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # `ros2 run speedcast speedcast --ros-args ...` names no command.
        return super().parse_args(ctx, ["node", *args] if args[:1] == ["--ros-args"] else args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SpeedcastError as error:
            raise _BadInput(str(error)) from error
        except ImportError as error:  # Libraries load only when a command needs them.
            advice = "install it, in a version that fits this NumPy"
            raise _BadInput(
                f"a library that this needs does not load ({error}); {advice}"
            ) from error


@click.group("speedcast", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Forecast a car's speed 1 to 10 s ahead, live in ROS 2 or on recordings.

    A DRIVE is a table, a bag or a CAN log, or a folder of them. A MODEL is a shipped name
    or a path.
    """
    # Numba's and NumPy's many objects live for ever, and a start makes fewer than this many.
    gc.set_threshold(500_000, 50, 100)
    atexit.register(gc.freeze)
    # pydantic would read the metadata of every installed package, to look for plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    messages = Messages.current()
    logging.getLogger("speedcast").handlers = [messages]
    click.get_current_context().call_on_close(messages.flush)
