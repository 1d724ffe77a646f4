"""What the commands that need ROS share."""

from __future__ import annotations

import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from math import isfinite

import click

from speedcast.errors import SpeedcastError

_ROS_MODULE = re.compile(r"_?rcl|rosidl|rpyutils|\w+_(msgs|interfaces)\b")
PASS_ON = {"ignore_unknown_options": True}
ros_arguments = click.argument(
    "ros_arguments", metavar="[--ros-args ...]", nargs=-1, type=click.UNPROCESSED
)


def positive_rate(
    _context: click.Context, _option: click.Parameter, rate: float | None
) -> float | None:
    if rate is not None and not (rate > 0 and isfinite(rate)):
        raise click.BadParameter("must be a number above 0")
    return rate


@contextmanager
def quiet_exit(at_once: bool = False) -> Iterator[None]:
    """End without a word on Ctrl-C and on SIGTERM; `at_once` if there is nothing to clean up."""
    # Idle BLAS threads spin, and none of our matrices is large enough for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, (lambda *_: os._exit(0)) if at_once else _interrupt)
    with suppress(KeyboardInterrupt):
        yield


def _interrupt(*_: object) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # A second signal must not break the clean-up.
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def ros_extra() -> Iterator[None]:
    """Turn a missing ROS into advice."""
    try:
        yield
    except ImportError as error:
        if not _ROS_MODULE.match(error.name or ""):
            raise SpeedcastError(f"a library fails to load: {error}") from error
        advice = "source your ROS 2 distribution, or in the checkout run: pip install '.[ros]'"
        raise SpeedcastError(f"this needs ROS 2 ({error.name} is missing); {advice}") from error


def check_ros_arguments(arguments: tuple[str, ...]) -> None:
    """ROS would ignore whatever comes before --ros-args."""
    if arguments and arguments[0] != "--ros-args":
        raise SpeedcastError(
            f"unexpected '{arguments[0]}'; ROS arguments go after --ros-args, "
            f"as in: --ros-args {_as_ros_argument(arguments)}"
        )
    for flag, word in pairwise(arguments):
        if flag in ("-p", "--param") and ":=" not in word:
            raise SpeedcastError(f"{flag} {word}: write a parameter as name:=value")


def _as_ros_argument(arguments: tuple[str, ...]) -> str:
    """What an ordinary option, such as `--vehicle x`, is in ROS; or else an example."""
    option, _, value = arguments[0].partition("=")
    value = value or "".join(arguments[1:2])
    if not option.startswith("--") or not value:
        return "-p model:=idm"
    if option in ("--params-file", "--param", "--remap", "--log-level"):
        return f"{option} {value}"
    return f"-p {option[2:].replace('-', '_')}:={value}"
