"""The node's peer: it only passes the inputs on. It uses the node's executor and QoS."""

from __future__ import annotations

import sys

from rclpy.node import Node

from benchmarks.crowd import OBJECTS_TYPE
from speedcast.ros.installed_types import message_class
from speedcast.ros.runtime import ros_context, spin
from speedcast.ros.subscriptions import INPUT_QOS
from speedcast.signals import DEFAULT_TOPICS

if __name__ == "__main__":
    with ros_context(sys.argv[1:]):
        node = Node("relay")
        for signal, default in DEFAULT_TOPICS.items():
            kind = message_class(default.type, default.topic)
            publisher = node.create_publisher(kind, f"relayed/{signal}", 100)
            node.create_subscription(kind, default.topic, publisher.publish, INPUT_QOS)
        objects = message_class(OBJECTS_TYPE, "objects")
        node.create_subscription(objects, "objects", lambda _: None, INPUT_QOS, raw=True)
        spin(node, lambda: None)
