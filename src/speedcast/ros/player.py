"""Publishes a drive on the default topics."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from speedcast.core.samples import Sample
from speedcast.inputs.default_topics import DEFAULT_TOPICS, RANGE_LIMITS
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import split
from speedcast.ros.subscriptions import message_class

log = logging.getLogger(__name__)

_DEPTH = 1000
_SETTLE = 0.5  # A subscriber learns of a match a little later than the publisher does.
_LARGEST_FLOAT32 = 3e38
_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"


class Player:
    def __init__(self, node: Node, with_clock: bool = False) -> None:
        self._node = node
        self._outputs: dict[str, tuple[Any, Any]] = {}
        for signal, default in DEFAULT_TOPICS.items():
            kind = message_class(default.type, default.topic)
            message = kind()
            message.header.frame_id = "base_link"
            self._outputs[signal] = node.create_publisher(kind, default.topic, _DEPTH), message
        gap = self._outputs["gap"][1]
        gap.min_range, gap.max_range = RANGE_LIMITS
        self._clock = node.create_publisher(Clock, "/clock", 1) if with_clock else None

    def wait_for_listener(self, timeout: float) -> bool:
        """Whether anybody subscribes to the speed within `timeout` seconds."""
        deadline, speed = time.monotonic() + timeout, self._outputs["ego_speed"][0]
        while not (speed.get_subscription_count() and self._is_known_to_a_listener(speed)):
            if time.monotonic() >= deadline:
                return bool(speed.get_subscription_count())
            time.sleep(0.02)
        time.sleep(_SETTLE)
        return True

    def _is_known_to_a_listener(self, publisher: Any) -> bool:
        # A node's name reaches us only once it has discovered us in turn, which can take seconds.
        listeners = self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        return any(listener.node_name != _UNKNOWN_NODE for listener in listeners)

    def send(self, sample: Sample) -> None:
        """Publish what was measured, stamped with the sample's own time."""
        # A stamp of zero means "not set".
        sec, nanosec = split(sample.time or 1e-9)
        if self._clock and sec >= 0:
            tick = Clock()
            tick.clock.sec, tick.clock.nanosec = sec, nanosec
            self._clock.publish(tick)
        for signal, (publisher, message) in self._outputs.items():
            if (value := getattr(sample, signal)) is None:
                continue
            message.header.stamp.sec, message.header.stamp.nanosec = sec, nanosec
            if signal == "gap":
                message.range = inf if abs(value) > _LARGEST_FLOAT32 else float(value)
            else:
                motion = message.accel if signal == "ego_accel" else message.twist
                motion.linear.x = float(value)
            publisher.publish(message)

    def play(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            self.send(sample)
        for publisher, _ in self._outputs.values():
            publisher.wait_for_all_acked(Duration(seconds=1))
        time.sleep(_SETTLE)  # Leaving at once would take unread messages along.


def run_player(
    samples: Iterable[Sample], wait: float, with_clock: bool, arguments: Sequence[str]
) -> None:
    with ros_context(arguments):
        player = Player(Node("speedcast_player"), with_clock)
        if not player.wait_for_listener(wait) and wait:
            log.warning(
                "nobody subscribes to %s yet; playing anyway. A node hears it only if started "
                "without 'vehicle'",
                DEFAULT_TOPICS["ego_speed"].topic,
            )
        player.play(samples)
