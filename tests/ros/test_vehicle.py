"""The node with vehicle profiles."""

import numpy as np
import pytest

from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_samples

# A virtual bus reaches no further than its process, so the log is replayed inside the node's.
NODE_WITH_CAN = """
import os, sys, threading, time
import can
from speedcast.cli.main import main

def replay(log, go):
    buses = {n: can.Bus(n, "virtual", preserve_timestamps=True) for n in ("can0", "can1")}
    while not os.path.exists(go):
        time.sleep(0.05)
    began = first = None
    for frame in can.LogReader(log):
        began, first = began or time.monotonic(), first or frame.timestamp
        if frame.timestamp - first > 22:
            break
        if (early := began + (frame.timestamp - first) / 4 - time.monotonic()) > 0.005:
            time.sleep(early)
        buses[frame.channel].send(frame)

os.environ["CAN_INTERFACE"] = "virtual"
threading.Thread(target=replay, args=sys.argv[1:3], daemon=True).start()
main(sys.argv[3:])
"""


def test_a_real_can_log_on_a_virtual_bus(rig, data, tmp_path, forecasts):
    pytest.importorskip("cantools")
    log, profile, go = data / "can/rav4_highway.log", data / "can/rav4.yaml", tmp_path / "go"
    rig.start(program=("-c", NODE_WITH_CAN, log, go), vehicle=profile, model="decay")
    assert rig.status("can", level=0)["can1"] == "connected"
    go.touch()
    offline = forecasts("decay", read_samples(log, load_profile(profile)))
    rig.until(lambda: len(rig.forecasts) >= 108, 60)

    expected = [forecast.speed[0] for forecast in offline[:108]]
    assert np.abs(np.array(rig.speeds)[5:108, 0] - expected[5:]).mean() < 0.05
    for second in (3, 12, 20):
        gap = rig.forecasts[5 * second].points[0].positions[3]
        assert gap == pytest.approx(offline[5 * second].trajectory.lead_position[5], abs=1.5)
    assert rig.stop() == 0


def test_types_are_found_from_publishers_that_appear_later(rig, tmp_path):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float32

    space = rig.node.get_namespace()
    (tmp_path / "car.yaml").write_text(
        f"ego_speed: {{topic: {space}/odom, field: twist.twist.linear.x, unit: km/h}}\n"
        f"gap: {{topic: {space}/distance, field: data}}\n"
    )
    rig.start(vehicle=tmp_path / "car.yaml", model="cs")
    rig.status("ego_speed", "odom is silent: nothing received yet", level=2)
    odometry = rig.node.create_publisher(Odometry, "odom", 10)
    distance = rig.node.create_publisher(Float32, "distance", 10)
    rig.until(lambda: odometry.get_subscription_count() and distance.get_subscription_count())
    message = Odometry()
    message.twist.twist.linear.x = 36.0
    for _ in range(100):
        message.header.stamp = rig.node.get_clock().now().to_msg()
        distance.publish(Float32(data=25.0))
        odometry.publish(message)
        rig.spin(0.02)
    assert rig.speeds[-1] == pytest.approx([10] * 10)
    assert rig.forecasts[-1].points[0].positions[3] == pytest.approx(35, abs=0.5)


def test_a_profile_subscribes_to_what_it_names_alone_and_a_wrong_type_is_pointed_out(rig, tmp_path):
    source = "{topic: /can/speed, type: std_msgs/msg/Float64, field: data}"
    (tmp_path / "car.yaml").write_text(f"ego_speed: {source}\n")
    rig.start(vehicle=tmp_path / "car.yaml", model="cs")

    def topics():
        found = rig.node.get_subscriber_names_and_types_by_node("speedcast", rig.namespace)
        return [name for name, _ in found]

    rig.until(topics)
    assert topics() == [f"{rig.namespace}/can/speed"]
    names = [status.name for status in rig.diagnostics[-1].status]
    assert names == [f"{rig.namespace}/speedcast: {name}" for name in ("forecast", "ego_speed")]
    rig.status("ego_speed", "published as geometry_msgs/msg/TwistStamped", level=2)


def test_a_wrong_field_stops_the_start_if_the_type_is_known(rig, tmp_path):
    source = "{topic: /can/speed, type: geometry_msgs/TwistStamped, field: twist.liner.x}"
    (tmp_path / "car.yaml").write_text(f"ego_speed: {source}\n")
    process = rig.start(vehicle=tmp_path / "car.yaml", model="cs", wait=False)
    assert process.wait(90) == 2
    assert "did you mean 'twist.linear.x'" in process.output()
    assert "Traceback" not in process.output()
