"""Subscribes to a profile's topics, each as soon as its type is known."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from speedcast.errors import ProfileError
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.ros import parameters

# Best effort matches every publisher. The depth rides out a stall.
INPUT_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_PATHS_KEPT = 10


def message_class(name: str, topic: str) -> Any:
    package, *_, kind = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError) as error:
        raise ProfileError(
            f"{topic}: its type {name} is not installed; source the workspace that has {package}"
        ) from error


class Subscriptions:
    def __init__(
        self, node: Node, mapper: MessageMapper, on_message: Callable[[str, Any], None]
    ) -> None:
        self._node, self._mapper, self._on_message = node, mapper, on_message
        self._types: dict[str, str] = {}
        self._qos: dict[str, QoSProfile] = {}
        self._subscriptions: dict[str, Any] = {}
        self._route_topic = next(
            (t for t in mapper.topics if "route" in mapper.signals_of(t)), None
        )
        self._names = {topic: topic for topic in mapper.topics}
        try:
            self._resolved = {topic: node.resolve_topic_name(topic) for topic in mapper.topics}
        except (InvalidTopicNameException, RuntimeError) as error:
            names = ", ".join(mapper.topics)
            raise ProfileError(f"one of these is no valid topic name: {names}") from error
        space = node.get_namespace().rstrip("/")
        self._in_namespace = {
            topic: space + topic
            for topic, name in self._resolved.items()
            if name == topic and not topic.startswith(f"{space}/")
        }
        self.connect()

    @property
    def pending(self) -> list[str]:
        """The topics that may yet be subscribed to."""
        untyped = (name for topic, name in self._resolved.items() if topic not in self._types)
        return [*untyped, *self._in_namespace.values()]

    def connect(self) -> None:
        """Call it again and again, for publishers that appear later."""
        if self._in_namespace:
            self._follow_namespace()
        for topic, name in self._names.items():
            qos = self._route_qos(topic) if topic == self._route_topic else INPUT_QOS
            if topic in self._types:
                if qos is self._qos[topic] or qos == self._qos[topic]:
                    continue
                self._drop(topic)
            declared = self._mapper.declared_types.get(topic)
            if kind := declared or min(self._published_types(topic), default=None):
                callback = partial(self._on_message, topic)
                self._subscriptions[topic] = parameters.subscription(
                    self._node, message_class(kind, name), name, callback, qos
                )
                self._types[topic], self._qos[topic] = kind, qos

    def _route_qos(self, topic: str) -> QoSProfile:
        """A path may be sent only once, and latched: ask for all that its publishers offer."""
        found = self._node.get_publishers_info_by_topic(self._resolved[topic])
        if not (offers := [publisher.qos_profile for publisher in found]):
            return self._qos.get(topic) or QoSProfile(depth=_PATHS_KEPT)
        qos = QoSProfile(depth=_PATHS_KEPT)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        return qos

    def _drop(self, topic: str) -> None:
        if self._types.pop(topic, None):
            self._node.destroy_subscription(self._subscriptions.pop(topic))

    def _follow_namespace(self) -> None:
        """A speed that is published in the node's own namespace is that of its own car."""
        speed = self._in_namespace.get(self._mapper.topics[-1])
        if not speed or not self._node.count_publishers(speed):
            return
        self._node.get_logger().info(
            f"{speed} is published, so the inputs are read from that namespace"
        )
        for topic, name in self._in_namespace.items():
            self._names[topic], self._resolved[topic] = name, self._node.resolve_topic_name(name)
            self._drop(topic)
        self._in_namespace = {}

    def remark(self, signal: str) -> str:
        """What may explain a fault of this signal: its publisher's type, or a remapping."""
        for topic, name in self._resolved.items():
            if signal in self._mapper.signals_of(topic):
                published, kind = self._published_types(topic), self._types.get(topic)
                if published and kind and kind not in published:
                    return f"it is published as {min(published)}, not {kind}: set 'vehicle'"
                if name != topic:
                    return f"it is read from {name}"
        return ""

    def _published_types(self, topic: str) -> set[str]:
        publishers = self._node.get_publishers_info_by_topic(self._resolved[topic])
        return {publisher.topic_type for publisher in publishers}
