"""Prints the energy that the next 10 s will take, and whether a hybrid should start its engine."""

from contextlib import suppress

import rclpy
from geometry_msgs.msg import Vector3Stamped
from rclpy.executors import ExternalShutdownException

MOTOR_POWER = 30_000.0


def on_energy(message: Vector3Stamped) -> None:
    traction, recoverable, peak_power = message.vector.x, message.vector.y, message.vector.z
    advice = "start the engine" if peak_power > MOTOR_POWER else "stay electric"
    print(f"draw {traction / 1e3:.1f} kJ, recover {recoverable / 1e3:.1f} kJ: {advice}")


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("energy_listener")
    node.create_subscription(Vector3Stamped, "speedcast/energy", on_energy, 10)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():  # With no timeout, rclpy now and then sleeps through a SIGTERM.
            rclpy.spin_once(node, timeout_sec=0.5)
