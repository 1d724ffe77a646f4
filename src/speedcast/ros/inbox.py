"""Takes messages from the middleware, each with its age, and catches up after a delay."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import inf
from operator import attrgetter
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile

from speedcast.inputs.lag import ON_TIME, SenderClock
from speedcast.ros import parameters

_OLD_SCAN = 0.3  # s. A scan that has waited so long gives way to a newer one.
# The objects would be forgotten over a long stall, and a car that stopped during it taken for a
# bridge. So a few old scans are still read, while that takes next to no time.
_KEPT_SCAN_PERIOD = 0.3  # s
_KEPT_SCAN_BUDGET = 0.1  # s of work
_MOST_PASSES = 3  # Over the queues, in case the publishers are faster than the taking.
_SETTLING = 1.0  # s after catching up, in which the executor's order of arrival is out of date.


@dataclass(eq=False)
class Queue:
    """One subscription. `deliver` gets a message's bytes, and the seconds since it was sent."""

    deliver: Callable[[bytes, float], None]
    holds_scans: bool
    """Whether each message replaces the last, and is costly to read."""
    subscription: Any = None
    clock: SenderClock = field(default_factory=lambda: SenderClock(time.time()))
    delivered: float = -inf
    """When the last message that was delivered had been sent."""


class _Message(NamedTuple):
    sent: float
    queue: Queue
    data: bytes


class Inbox:
    def __init__(self, node: Node) -> None:
        self.skipped_scans = 0
        self._node = node
        self._queues: list[Queue] = []
        self._caught_up = -inf

    def subscribe(self, queue: Queue, kind: Any, topic: str, qos: QoSProfile) -> None:
        callback = partial(self._on_message, queue)
        queue.subscription = parameters.raw_subscription(self._node, kind, topic, callback, qos)
        self._queues.append(queue)

    def unsubscribe(self, queue: Queue) -> None:
        self._queues.remove(queue)
        self._node.destroy_subscription(queue.subscription)

    def deliver_waiting(self) -> None:
        """Do the executor's work, from inside a callback that takes long."""
        self._catch_up([])

    def _on_message(self, queue: Queue, data: bytes, info: Mapping[str, int]) -> None:
        message = _dated(queue, data, info)
        if time.time() - message.sent > ON_TIME or time.monotonic() - self._caught_up < _SETTLING:
            self._catch_up([message])
        else:
            _deliver(message)

    def _catch_up(self, waiting: list[_Message]) -> None:
        """Empty every queue, and deliver in the order of sending."""
        began = time.monotonic()
        for _ in range(_MOST_PASSES):
            count = len(waiting)
            for queue in self._queues:
                for _ in range(queue.subscription.qos_profile.depth or 1):
                    if not (taken := _take(queue.subscription)):
                        break
                    waiting.append(_dated(queue, *taken))
            if len(waiting) == count:
                break
            self._caught_up = began
        # Only /clock is not raw. The newest messages would get the sim time from before the delay.
        for other in (sub for sub in self._node.subscriptions if not sub.raw):
            while taken := _take(other):
                other.callback(taken[0])
        waiting.sort(key=attrgetter("sent"))
        newest = {message.queue: message for message in waiting}
        for message in waiting:
            queue = message.queue
            is_old = time.time() - message.sent > _OLD_SCAN and message is not newest[queue]
            is_kept = (
                message.sent - queue.delivered >= _KEPT_SCAN_PERIOD
                and time.monotonic() - began < _KEPT_SCAN_BUDGET
            )
            if queue.holds_scans and is_old and not is_kept:
                self.skipped_scans += 1
            else:
                _deliver(message)


def _take(subscription: Any) -> Any:
    """The next message and its info, or None. rclpy has no public way to ask for it."""
    with subscription.handle:
        return subscription.handle.take_message(subscription.msg_type, subscription.raw)


def _dated(queue: Queue, data: bytes, info: Mapping[str, int]) -> _Message:
    """Only the time of sending shows every wait.

    Fast DDS notes the reception once the process runs again, and Cyclone DDS at the taking, if at
    all. A time that a middleware lacks is 0.
    """
    now = time.time()
    sent = received = min(info["received_timestamp"] / 1e9 or now, now)
    if source := info["source_timestamp"] / 1e9:
        sent = now - queue.clock.lag(source, now)
    return _Message(min(sent, received), queue, data)


def _deliver(message: _Message) -> None:
    message.queue.delivered = message.sent
    message.queue.deliver(message.data, max(time.time() - message.sent, 0.0))
