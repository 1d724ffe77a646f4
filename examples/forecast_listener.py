"""Prints each forecast of the car's speed, with its 90 % band at the last horizon."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from trajectory_msgs.msg import JointTrajectory


def on_forecast(message: JointTrajectory) -> None:
    ego, lower, upper = map(message.joint_names.index, ("ego", "ego_lower", "ego_upper"))
    speeds = " ".join(f"{point.velocities[ego]:5.1f}" for point in message.points)
    last = message.points[-1].velocities
    print(f"{speeds} m/s (the last: {last[lower]:.1f} to {last[upper]:.1f})", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("forecast_listener")
    node.create_subscription(JointTrajectory, "speedcast/forecast", on_forecast, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():  # With no timeout, rclpy now and then sleeps through a SIGTERM.
            rclpy.spin_once(node, timeout_sec=0.5)
