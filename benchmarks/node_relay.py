"""The node's peer: it only passes the inputs on. It uses the node's executor and QoS."""

from __future__ import annotations

import sys

from rclpy.node import Node

from speedcast.ros.runtime import ros_context, spin
from speedcast.ros.subscriptions import INPUT_QOS, message_class
from speedcast.signals import DEFAULT_TOPICS

if __name__ == "__main__":
    with ros_context(sys.argv[1:]):
        node = Node("relay")
        for signal, default in DEFAULT_TOPICS.items():
            kind = message_class(default.type, default.topic)
            publisher = node.create_publisher(kind, f"relayed/{signal}", 100)
            node.create_subscription(kind, default.topic, publisher.publish, INPUT_QOS)
        spin(node, lambda: None)
