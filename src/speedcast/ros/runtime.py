"""Starting ROS, spinning a node, and stopping without a word."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.task import Future

from speedcast.errors import SpeedcastError
from speedcast.ros.parameter_files import cleaned_arguments


class _HumbleExecutor(SingleThreadedExecutor):
    """Gives a raw subscription's callback the message's info too, which Humble's would drop."""

    def _take_subscription(self, subscription: Any) -> Any:
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        return taken if subscription.raw or not taken else taken[0]


try:  # Half the CPU for each message, and it keeps the order of arrival across topics.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = SingleThreadedExecutor if hasattr(Subscription, "CallbackType") else _HumbleExecutor

TICK = 0.2
"""s between the node's chores."""
stopping = Event()
"""Set by SIGINT and SIGTERM while a node spins."""


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[None]:
    if not _can_write_log_files():  # ROS would refuse to start. The console and /rosout remain.
        arguments = [*arguments, "--ros-args", "--disable-external-lib-logs"]
    with cleaned_arguments(arguments) as cleaned:
        try:
            rclpy.init(args=cleaned, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            cause = str(error).split(", at ")[0].splitlines()[0]
            raise SpeedcastError(f"ROS cannot start: {cause}") from error
    try:
        yield
    finally:
        rclpy.try_shutdown()


def _can_write_log_files() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.environ.get("ROS_LOG_DIR") or f"{home}/log"
    if folder.startswith("~") and not os.environ.get("HOME"):  # ROS looks nowhere else.
        return False
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        with TemporaryFile(dir=path):
            return True
    except (OSError, RuntimeError):
        return False


def spin(node: Node, tick: Callable[[], None]) -> None:
    """Run until SIGINT or SIGTERM, and call `tick` on a steady clock, whatever sim time does."""
    stopping.clear()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    executor = Executor()
    executor.add_node(node)
    try:
        while not stopping.is_set():
            tick()
            # Without a timeout, the EventsExecutor of rclpy 9.1.2 was seen to loop for ever.
            executor.spin_until_future_complete(Future(), TICK)
    finally:
        executor.remove_node(node)
        executor.shutdown()
