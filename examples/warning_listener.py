"""Prints the time to collision for as long as speedcast warns."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import Bool, Float64


class WarningListener(Node):
    def __init__(self) -> None:
        super().__init__("warning_listener")
        self.warning = False
        self.create_subscription(Bool, "speedcast/warning", self.on_warning, 10)
        self.create_subscription(Float64, "speedcast/time_to_collision", self.on_time, 10)

    def on_warning(self, message: Bool) -> None:
        if self.warning and not message.data:
            print("clear")
        self.warning = message.data

    def on_time(self, message: Float64) -> None:
        if self.warning and message.data < 100:  # 100 stands for "never".
            print(f"BRAKE: {message.data:.1f} s to collision")


if __name__ == "__main__":
    rclpy.init()
    node = WarningListener()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():  # With no timeout, rclpy now and then sleeps through a SIGTERM.
            rclpy.spin_once(node, timeout_sec=0.5)
