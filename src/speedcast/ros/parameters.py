"""Declares `Settings` as ROS parameters, and checks every change to them."""

from __future__ import annotations

from collections.abc import Callable

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from speedcast.errors import SpeedcastError
from speedcast.ros import qos
from speedcast.ros.settings import PARAMETERS, Settings, nearest_parameter


def declare_settings(node: Node) -> Settings:
    for name, field in PARAMETERS.items():
        # Dynamic typing lets 1 stand for 1.0; `Settings` checks the types.
        descriptor = ParameterDescriptor(
            description=field.description, read_only=bool(field.frozen), dynamic_typing=True
        )
        node.declare_parameter(name, field.default, descriptor)
    # rclpy drops what was given for undeclared names in silence, and has no public way to list it.
    for name in node._parameter_overrides:
        if node.has_parameter(name) or name.startswith(qos.PREFIX):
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
