"""Publishers and subscriptions that heed the `qos_overrides` parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any

from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.qos import QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions

from speedcast.errors import SpeedcastError

PREFIX = "qos_overrides."


def publisher(node: Node, kind: Any, topic: str, depth: int) -> Any:
    return _create(node, "publisher", topic, kind, topic, QoSProfile(depth=depth))


def subscription(
    node: Node, kind: Any, topic: str, callback: Callable[[Any], None], qos: QoSProfile
) -> Any:
    return _create(node, "subscription", topic, kind, topic, callback, copy(qos))


def unused_overrides(node: Node, later_subscriptions: Iterable[str]) -> list[str]:
    later = tuple(f"{PREFIX}{topic}.subscription." for topic in later_subscriptions)
    return [
        name
        for name in node._parameter_overrides
        if name.startswith(PREFIX) and not node.has_parameter(name) and not name.startswith(later)
    ]


def _create(node: Node, role: str, topic: str, *arguments: Any) -> Any:
    create = getattr(node, f"create_{role}")
    prefix = f"{PREFIX}{node.resolve_topic_name(topic)}.{role}"
    # Each policy that may be overridden becomes a parameter, so name only those that are.
    given = [p for p in QoSPolicyKind if f"{prefix}.{p.name.lower()}" in node._parameter_overrides]
    if not given:
        return create(*arguments)
    try:
        return create(*arguments, qos_overriding_options=QoSOverridingOptions(given))
    except (ParameterException, RuntimeError, TypeError, ValueError) as error:
        raise SpeedcastError(f"parameter '{prefix}': {str(error).splitlines()[0]}") from error
