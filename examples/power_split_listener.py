"""Runs the controller of power_split.py on the node's topics, with a simulated supercapacitor."""

from contextlib import suppress

import numpy as np
import rclpy
from power_split import CAPACITY, GAINS, split, wanted
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory


class Controller:
    def __init__(self) -> None:
        self.gains, self.charge = list(GAINS.values()), CAPACITY / 2
        self.time = self.speeds = self.measured = None

    def on_forecast(self, message: JointTrajectory) -> None:
        ego = list(message.joint_names).index("ego")  # Its first point stands for the present.
        self.speeds = message.points[0].velocities[ego], message.points[-1].velocities[ego]

    def on_measured(self, message: Float64) -> None:
        self.measured = message.data / 1e3 if np.isfinite(message.data) else None

    def on_preview(self, message: JointTrajectory) -> None:
        joint = list(message.joint_names).index("power")
        ahead = np.array([point.effort[joint] for point in message.points[-10:]]) / 1e3
        demand = ahead[0] if self.measured is None else self.measured
        time = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        before, self.time, self.measured = self.time, time, None
        if self.speeds is not None and before is not None and 0 < time - before < 2:
            wish = wanted(self.gains, demand, self.speeds[0], ahead, self.speeds[1])
            battery, self.charge = split(self.gains, wish, demand, self.charge, time - before)
            stored = f"stored {self.charge:.0f} kJ"
            print(f"demand {demand:.1f} kW, battery {battery:.1f} kW, {stored}", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node, controller = rclpy.create_node("power_split"), Controller()
    node.create_subscription(JointTrajectory, "speedcast/forecast", controller.on_forecast, 10)
    node.create_subscription(JointTrajectory, "speedcast/power", controller.on_preview, 10)
    node.create_subscription(Float64, "can/power", controller.on_measured, qos_profile_sensor_data)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():  # With no timeout, rclpy now and then sleeps through a SIGTERM.
            rclpy.spin_once(node, timeout_sec=0.5)
