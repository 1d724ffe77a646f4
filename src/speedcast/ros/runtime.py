"""Starting ROS, spinning a node, and stopping without a word."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from speedcast.errors import SpeedcastError
from speedcast.ros.parameter_files import cleaned_arguments

try:  # Half the CPU for each message, and it keeps the order of arrival across topics.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

TICK = 0.2


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[None]:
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


def spin(node: Node, tick: Callable[[], None]) -> None:
    """Run until SIGINT or SIGTERM, and call `tick` on a steady clock, whatever sim time does."""
    stopping = Event()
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
