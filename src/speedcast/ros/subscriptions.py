"""Subscribes to a profile's topics, each as soon as its type is known."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from speedcast.errors import ProfileError
from speedcast.inputs.topics.mapper import MessageMapper

# Best effort matches every publisher. The depth rides out a stall, such as a change of model.
INPUT_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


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
        try:
            self._remapped = {topic: node.resolve_topic_name(topic) for topic in mapper.topics}
        except (InvalidTopicNameException, RuntimeError) as error:
            names = ", ".join(mapper.topics)
            raise ProfileError(f"one of these is no valid topic name: {names}") from error
        self.connect()

    def connect(self) -> None:
        """Call it again and again, for publishers that appear later."""
        for topic in self._mapper.topics:
            if topic in self._types:
                continue
            declared = self._mapper.declared_types.get(topic)
            if kind := declared or min(self._published_types(topic), default=None):
                callback = partial(self._on_message, topic)
                self._node.create_subscription(
                    message_class(kind, topic), topic, callback, INPUT_QOS
                )
                self._types[topic] = kind

    def misfit(self, signal: str) -> str:
        """If a signal is published with another type than ours, a sentence that says so."""
        for topic, kind in self._types.items():
            if signal in self._mapper.signals_of(topic):
                published = self._published_types(topic)
                if published and kind not in published:
                    return f"it is published as {min(published)}, not {kind}: set 'vehicle'"
        return ""

    def _published_types(self, topic: str) -> set[str]:
        publishers = self._node.get_publishers_info_by_topic(self._remapped[topic])
        return {publisher.topic_type for publisher in publishers}
