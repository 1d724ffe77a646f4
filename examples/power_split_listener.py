"""Runs the controller of power_split.py on the node's topics, with a simulated supercapacitor."""

from contextlib import suppress

import numpy as np
import rclpy
from power_split import CAPACITY, GAINS, split, wanted
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory


def seconds(time) -> float:
    return time.sec + time.nanosec / 1e9


def by_joint(message: JointTrajectory, field: str) -> dict:
    values = np.array([getattr(point, field) for point in message.points])
    return dict(zip(message.joint_names, values.T, strict=True))


class Controller:
    def __init__(self) -> None:
        self.charge = CAPACITY / 2
        self.time = self.speeds = self.speed_width = self.measured = None

    def on_forecast(self, message: JointTrajectory) -> None:
        speeds = by_joint(message, "velocities")
        self.speeds = speeds["ego"][[0, -1]]  # The first point stands for the present.
        times = [seconds(point.time_from_start) for point in message.points]
        self.speed_width = np.interp(1.0, times, speeds["ego_upper"] - speeds["ego_lower"])

    def on_measured(self, message: Float64) -> None:
        self.measured = message.data / 1e3 if np.isfinite(message.data) else None

    def on_preview(self, message: JointTrajectory) -> None:
        powers = by_joint(message, "effort")
        ahead, lower, upper = (
            powers[f"power{end}"][-10:] / 1e3 for end in ("", "_lower", "_upper")
        )
        demand = ahead[0] if self.measured is None else self.measured
        time = seconds(message.header.stamp)
        before, self.time, self.measured = self.time, time, None
        if self.speeds is not None and before is not None and 0 < time - before < 2:
            widths = np.array([self.speed_width, upper[2] - lower[2]])
            wish = wanted(GAINS, demand, self.speeds[0], ahead, self.speeds[1], widths)
            battery, self.charge = split(*wish, demand, self.charge, time - before)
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
