"""The node with simulated radars in the forms that drivers publish."""

import numpy as np
import pytest

# A virtual bus reaches no further than its process, so the frames are sent inside the node's.
NODE_IN_A_TRUCK = """
import os, struct, sys, threading, time
import can
from speedcast.cli.main import main

def drive():
    bus = can.Bus("can0", "virtual")
    frames = [
        (0x0CFEF121, struct.pack("<xH5x", 0xFFFF)),
        (0x0CFEF117, struct.pack("<xH5x", 72 * 256)),
        (0x60B, struct.pack("<BBbB", 1, 15, 14, 20)),
        (0x60B, struct.pack("<BBbB", 2, 40, 0, 20)),
    ]
    while True:
        for number, data in frames:
            bus.send(can.Message(arbitration_id=number, is_extended_id=number > 0x7FF, data=data))
        time.sleep(0.05)

os.environ["CAN_INTERFACE"] = "virtual"
threading.Thread(target=drive, daemon=True).start()
main(sys.argv[1:])
"""
TRUCK_DBC = """BO_ 2566844926 CCVS: 8 X
 SG_ SPEED : 8|16@1+ (0.00390625,0) [0|0] "km/h" X
BO_ 1547 OBJECT: 4 X
 SG_ ID : 0|8@1+ (1,0) [0|0] "" X
 SG_ RANGE : 8|8@1+ (1,0) [0|0] "m" X
 SG_ ANGLE : 16|8@1- (1,0) [0|0] "deg" X
 SG_ SPEED : 24|8@1+ (1,0) [0|0] "m/s" X
"""
TRUCK = """
ego_speed: {dbc: truck.dbc, message: CCVS, signal: SPEED, unit: km/h}
tracks:
  dbc: truck.dbc
  messages: OBJECT
  id: ID
  range: {signal: RANGE}
  azimuth: {signal: ANGLE, unit: deg}
  speed: {signal: SPEED}
"""


def lead_in_a_second(forecast):
    return forecast.points[0].positions[3]


def test_j1939_and_a_polar_radar_on_one_identifier(rig, tmp_path):
    pytest.importorskip("cantools")
    (tmp_path / "truck.dbc").write_text(TRUCK_DBC)
    (tmp_path / "truck.yaml").write_text(TRUCK)
    rig.start(program=("-c", NODE_IN_A_TRUCK), vehicle=tmp_path / "truck.yaml", model="cs")
    rig.until(lambda: len(rig.forecasts) >= 10)
    assert rig.speeds[-1] == pytest.approx([20] * 10)
    assert lead_in_a_second(rig.forecasts[-1]) == pytest.approx(60, abs=0.5)


def point_clouds(stamp, frame):
    from sensor_msgs.msg import PointCloud2, PointField

    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyv")]
    data = np.array([(15, 3.5, 0), (40, 0, 0), (0.4, 0, 0)], "<f4").tobytes()
    cloud = PointCloud2(height=1, width=3, fields=fields, point_step=12, row_step=36, data=data)
    cloud.header.stamp, cloud.header.frame_id = stamp, frame
    return [cloud]


def single_objects(stamp, frame):
    from nav_msgs.msg import Odometry

    objects = [Odometry(child_frame_id=name) for name in ("van", "car")]
    for message, (x, y) in zip(objects, [(15.0, 3.5), (40.0, 0.0)], strict=True):
        message.header.stamp, message.header.frame_id = stamp, frame
        message.pose.pose.position.x, message.pose.pose.position.y = x, y
        message.twist.twist.linear.x = 20.0
    return objects


TRACKS = {
    point_clouds: "forward: {field: x}, left: {field: y}, rel_speed: {field: v}",
    single_objects: "id: child_frame_id, forward: {field: pose.pose.position.x}, "
    "left: {field: pose.pose.position.y}, speed: {field: twist.twist.linear.x}",
}


@pytest.mark.parametrize("radar", TRACKS)
def test_objects_on_a_topic_give_a_lead_unless_they_are_on_the_map(rig, tmp_path, radar):
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import TwistStamped

    space = rig.node.get_namespace()
    (tmp_path / "car.yaml").write_text(
        f"ego_speed: {{topic: {space}/vel, length_of: [twist.linear.x, twist.linear.y]}}\n"
        f"tracks: {{topic: {space}/objects, {TRACKS[radar]}}}\n"
    )
    speeds = rig.node.create_publisher(TwistStamped, "vel", 10)
    objects = rig.node.create_publisher(type(radar(Time(), "")[0]), "objects", 10)
    process = rig.start(vehicle=tmp_path / "car.yaml", model="cs")
    rig.until(lambda: speeds.get_subscription_count() and objects.get_subscription_count())
    speed = TwistStamped()
    speed.twist.linear.x, speed.twist.linear.y = -12.0, 16.0
    for step in range(100):
        speed.header.stamp = Time(sec=10 + step // 20, nanosec=step % 20 * 50_000_000)
        for message in radar(speed.header.stamp, "radar"):
            objects.publish(message)
        speeds.publish(speed)
        rig.spin(0.01)
    rig.until(lambda: rig.forecasts and rig.times[-1] > 14.5)
    assert rig.speeds[-1] == pytest.approx([20] * 10)
    assert lead_in_a_second(rig.forecasts[-1]) == pytest.approx(60, abs=0.5)

    objects.publish(radar(Time(sec=15), "map")[0])
    assert rig.status("gap", "the frame 'map'", level=1)["refused"] == "1"
    assert process.poll() is None
