"""Publishes a drive on the default topics."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import JointTrajectoryPoint

from speedcast.errors import SpeedcastError
from speedcast.inputs.topics import defaults
from speedcast.ros.installed_types import message_class
from speedcast.ros.runtime import ros_context
from speedcast.ros.stamps import split
from speedcast.signals import DEFAULT_TOPICS, PLAN_TOPIC, Sample

log = logging.getLogger(__name__)

_DEPTH = 1000  # Messages, as many as the node's subscriptions keep.
_SETTLE = 0.5  # s. A subscriber learns of a match a little later than the publisher does.
_SPEED_TOPIC = DEFAULT_TOPICS["ego_speed"].topic
_UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"


def _new_point(speed: float) -> Any:
    return JointTrajectoryPoint(velocities=[speed])


class Player:
    def __init__(self, node: Node, with_clock: bool = False, namespace: str = "") -> None:
        self._node = node
        prefix = f"/{namespace.strip('/')}".rstrip("/")
        self._outputs: dict[str, tuple[Any, Any]] = {}
        for topic, type_name in ({PLAN_TOPIC.topic: PLAN_TOPIC.type} | defaults.TYPES).items():
            kind = message_class(type_name, topic)
            self._outputs[topic] = node.create_publisher(kind, prefix + topic, _DEPTH), kind()
        self._clock = node.create_publisher(Clock, "/clock", 1) if with_clock else None

    def wait_for_listener(self, timeout: float) -> bool:
        """Whether anybody subscribes to the speed within `timeout` seconds."""
        deadline, speed = time.monotonic() + timeout, self._outputs[_SPEED_TOPIC][0]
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
        if self._clock and sec >= 0 and sample.ego_speed is not None:  # Others may be late.
            tick = Clock()
            tick.clock.sec, tick.clock.nanosec = sec, nanosec
            self._clock.publish(tick)
        if sample.plan:
            publisher, message = self._outputs[PLAN_TOPIC.topic]
            defaults.fill_plan(message, sample.plan, sec, nanosec, _new_point)
            publisher.publish(message)
        for topic, values in defaults.contents(sample):
            publisher, message = self._outputs[topic]
            defaults.fill(message, values, sec, nanosec)
            publisher.publish(message)

    def play(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            self.send(sample)
        for publisher, _ in self._outputs.values():
            publisher.wait_for_all_acked(Duration(seconds=1))
        time.sleep(_SETTLE)  # Leaving at once would take unread messages along.


def run_player(
    samples: Iterable[Sample],
    wait: float,
    with_clock: bool,
    namespace: str,
    arguments: Sequence[str],
) -> None:
    with ros_context(arguments):
        try:
            player = Player(Node("speedcast_player"), with_clock, namespace)
        except InvalidTopicNameException as error:
            raise SpeedcastError(f"'{namespace}' is no valid namespace") from error
        if not player.wait_for_listener(wait) and wait:
            log.warning(
                "nobody subscribes to %s yet; playing anyway. A node hears it only if started "
                "without 'vehicle'",
                _SPEED_TOPIC,
            )
        player.play(samples)
