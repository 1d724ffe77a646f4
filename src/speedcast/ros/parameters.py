"""The ROS parameters: `Settings`, with a check of every change, and `qos_overrides`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from functools import wraps
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions

from speedcast.errors import SpeedcastError
from speedcast.ros.settings import PARAMETERS, Settings, nearest_parameter

_QOS = "qos_overrides."


def declare_settings(node: Node) -> Settings:
    for name, field in PARAMETERS.items():
        # Dynamic typing lets 1 stand for 1.0; `Settings` checks the types.
        descriptor = ParameterDescriptor(
            description=field.description, read_only=bool(field.frozen), dynamic_typing=True
        )
        node.declare_parameter(name, field.default, descriptor)
    # rclpy drops what was given for undeclared names in silence, and has no public way to list it.
    for name in node._parameter_overrides:
        if node.has_parameter(name) or name.startswith(_QOS):
            continue
        if nearest := nearest_parameter(name):
            raise SpeedcastError(f"unknown parameter '{name}'; did you mean '{nearest}'?")
        # A file for all nodes rightly holds other nodes' parameters.
        node.get_logger().warning(f"ignoring the unknown parameter '{name}'")
    return Settings().changed({name: node.get_parameter(name).value for name in PARAMETERS})


def on_change(node: Node, apply: Callable[[dict[str, object]], None]) -> None:
    """Have `apply` take each change, or refuse it by raising a `SpeedcastError`."""

    def check(parameters: list[Parameter]) -> SetParametersResult:
        try:
            if changes := {p.name: p.value for p in parameters if p.name in PARAMETERS}:
                apply(changes)
        except SpeedcastError as error:
            node.get_logger().warning(f"change refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)


def publisher(node: Node, kind: Any, topic: str, depth: int) -> Any:
    return _create(node, "publisher", topic, kind, topic, QoSProfile(depth=depth))


def raw_subscription(
    node: Node, kind: Any, topic: str, callback: Callable[[bytes, Any], None], qos: QoSProfile
) -> Any:
    """`callback` gets each message's bytes, and the middleware's info on it."""

    @wraps(callback)  # rclpy goes by the signature to decide whether to give the info.
    def unpacked(*taken: Any) -> None:
        # The EventsExecutor of rclpy 9.1.2 gives the two as one pair, as ours for Humble does.
        callback(*(taken[0] if len(taken) == 1 else taken))

    return _create(node, "subscription", topic, kind, topic, unpacked, copy(qos), raw=True)


def unused_overrides(node: Node, later_subscriptions: Iterable[str]) -> list[str]:
    later = tuple(f"{_QOS}{topic}.subscription." for topic in later_subscriptions)
    return [
        name
        for name in node._parameter_overrides
        if name.startswith(_QOS) and not node.has_parameter(name) and not name.startswith(later)
    ]


def _create(node: Node, role: str, topic: str, *arguments: Any, **options: Any) -> Any:
    create = getattr(node, f"create_{role}")
    prefix = f"{_QOS}{node.resolve_topic_name(topic)}.{role}"
    # Each policy that may be overridden becomes a parameter, so name only those that are.
    given = [p for p in QoSPolicyKind if f"{prefix}.{p.name.lower()}" in node._parameter_overrides]
    if not given:
        return create(*arguments, **options)
    try:
        return create(*arguments, **options, qos_overriding_options=QoSOverridingOptions(given))
    except (ParameterException, RuntimeError, TypeError, ValueError) as error:
        raise SpeedcastError(f"parameter '{prefix}': {str(error).splitlines()[0]}") from error
