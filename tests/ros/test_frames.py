"""The node with objects and routes in a fixed frame. The drives are simulated."""

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from speedcast.inputs.routes import write_gpx
from speedcast.recordings.tables.writer import write_table
from speedcast.signals import Sample

SPEED = "ego_speed: {topic: /can/speed, field: twist.linear.x}\npose: {topic: odom}\n"
# The ROS wheels have no message for objects, so these are poses, with the speed as the height.
OBJECTS = """yaw_rate: {topic: /can/speed, field: twist.angular.z}
tracks:
  topic: objects
  field: poses
  forward: {field: position.x, offset: -3.8}
  left: {field: position.y}
  orientation: {field: orientation}
  speed: {field: position.z}
"""


def odometry(messages, bend, time, place):
    values = {"header.frame_id": "map", "child_frame_id": "base_link"}
    message = messages.new("nav_msgs/Odometry", time, values)
    bend.put(message.pose.pose, *place)
    return message


def publishers_of(rig, bag, latched=()):
    """The bag's stored messages, each with a publisher of its topic."""
    from rclpy.qos import DurabilityPolicy, QoSProfile

    from speedcast.ros.subscriptions import message_class

    with AnyReader([bag]) as reader:
        publishers = {}
        for link in reader.connections:
            qos = QoSProfile(depth=1000)
            if link.topic in latched:
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            kind = message_class(link.msgtype, "")
            publishers[link.id] = rig.node.create_publisher(kind, link.topic, qos)
        return [(publishers[link.id], bytes(data)) for link, _, data in reader.messages()]


def play(rig, stored):
    rig.until(lambda: all(publisher.get_subscription_count() for publisher, _ in stored[:40]))
    rig.spin(0.5)
    for publisher, data in stored:
        publisher.publish(data)
        rig.spin(0.003)


def test_late_objects_in_the_map_give_the_lead_until_the_pose_stops(rig, messages, bend, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray

    written = []
    for time in np.arange(0, 14, 0.1):
        if time < 10:
            written.append(
                ("odom", 100 + time, odometry(messages, bend, 100 + time, bend.ego(time)))
            )
        scan = messages.new("geometry_msgs/PoseArray", 99.7 + time, {"header.frame_id": "map"})
        for x, y, heading, speed, _ in bend.cars(time - 0.3):
            scan.poses.append(messages.new("geometry_msgs/Pose", values={"position.z": speed}))
            bend.put(scan.poses[-1], x, y, heading)
        values = {"twist.linear.x": bend.SPEED, "twist.angular.z": bend.yaw_rate}
        speed = messages.new("geometry_msgs/TwistStamped", 100 + time, values)
        written += [("objects", 100.01 + time, scan), ("/can/speed", 100.02 + time, speed)]
    stored = publishers_of(rig, messages.write(tmp_path / "bag", written))
    (tmp_path / "car.yaml").write_text(SPEED + OBJECTS)
    statuses = rig.listen(DiagnosticArray, "speedcast/status")
    rig.start(vehicle=tmp_path / "car.yaml", model="cs", include_origin=True)
    play(rig, stored)
    rig.until(lambda: len(rig.forecasts) == 70)

    for time, forecast in list(zip(rig.times, rig.forecasts, strict=True))[10:50]:
        centre = list(bend.cars(time - 100, in_map=False))[1][0]
        assert forecast.points[0].positions[3] == pytest.approx(centre - bend.BUMPER, abs=0.3)
    last = [message.status[0] for message in statuses if ord(message.status[0].level) < 3][-1]
    values = {pair.key: pair.value for pair in last.values}
    assert (ord(last.level), values["lead"], values["warning_ready"]) == (1, "silent", "false")
    assert rig.status("pose", "stale", level=1)["frame"] == "map"
    rig.status("gap", "missing or stale", level=1)


def town():
    """Times, speeds and poses at 5 Hz of a car that slows for two right-angled turns."""
    time, distance, heading, x, y, rows = 100.0, 0.0, 0.0, 0.0, 0.0, []
    while distance < 560:
        to_turn = min(abs(distance - middle) for middle in (200, 400))
        speed = min(14.0, np.sqrt(36 + 2 * max(to_turn - 12, 0)))
        rows.append((round(time, 1), speed, x, y, heading))
        heading += 0.2 * speed / 15 * (to_turn < 11.8) * (1 if distance < 300 else -1)
        x, y = x + 0.2 * speed * np.cos(heading), y + 0.2 * speed * np.sin(heading)
        time, distance = time + 0.2, distance + 0.2 * speed
    return np.array(rows)


def assert_follows_as_predicted(rig, statuses, expected, without_route):
    rig.assert_forecasts_are(expected)
    assert np.abs(np.array(rig.speeds) - np.array(without_route.tolist())[:, 1:11]).max() > 1
    routes = [pair.value for m in statuses for pair in m.status[0].values if pair.key == "route"]
    assert routes.count("following") > 0.8 * len(expected)


def test_a_route_file_gives_what_predict_does_and_can_be_changed(rig, predict, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray

    rows = town()
    places = [48, 11] + rows[:, [3, 2]] / [111_200, 74_400]
    samples = [
        Sample(time, speed, latitude=latitude, longitude=longitude)
        for (time, speed), (latitude, longitude) in zip(rows[:, :2], places.round(7), strict=True)
    ]
    write_table(samples, drive := tmp_path / "drive.csv")
    write_gpx(places[::3], route := tmp_path / "route.gpx")
    statuses = rig.listen(DiagnosticArray, "speedcast/status")
    rig.start(route_file=route)
    rig.status("route", "needs latitude and longitude", level=1)
    assert "missing.gpx" in rig.set("route_file", str(tmp_path / "missing.gpx")).reason
    rig.send(samples, pause=0.005)
    assert_follows_as_predicted(rig, statuses, predict(drive, "--route", route), predict(drive))

    def drive_again(later):
        rig.forecasts_of([s._replace(time=s.time + later) for s in samples[:60]])
        return {p.key: p.value for p in statuses[-1].status[0].values}["route"]

    write_gpx(places[::3, ::-1], route)
    assert rig.set("route_file", str(route)).successful
    assert drive_again(100) == "off_route"
    rig.status("route", "swapped", level=1)
    write_gpx(places[::-3], route)
    assert rig.set("route_file", str(route)).successful
    rig.send([s._replace(time=s.time + 200) for s in samples], pause=0.005)
    rig.status("route", "never followed: it runs the other way", level=1)
    assert rig.set("route_file", "").successful
    assert drive_again(400) == "none"


@pytest.mark.parametrize("frame", ["map", "base_link"])
def test_a_path_gives_what_predict_does(rig, predict, messages, bend, tmp_path, frame):
    from diagnostic_msgs.msg import DiagnosticArray

    def path(time, points):
        message = messages.new("nav_msgs/Path", time, {"header.frame_id": frame})
        for point in points:
            message.poses.append(messages.new("geometry_msgs/PoseStamped"))
            bend.put(message.poses[-1].pose, point.real, point.imag, 0)
        return "plan", time, message

    rows = town()
    points = rows[:, 2] + 1j * rows[:, 3]
    written = [path(90, points[::3])] * (frame == "map")
    for step, (time, speed, *place) in enumerate(rows):
        if frame == "base_link" and step % 5 == 0:
            written.append(path(time, (points[step::3] - points[step]) * np.exp(-1j * place[2])))
        written.append(("odom", time + 0.01, odometry(messages, bend, time, place)))
        written.append(("/can/speed", time + 0.02, messages.speed(time, speed)))
    bag = messages.write(tmp_path / "bag", written)
    (profile := tmp_path / "car.yaml").write_text(SPEED)
    without_route = predict(bag, "--vehicle", profile)
    profile.write_text(SPEED + "route: {topic: plan}\n")

    statuses = rig.listen(DiagnosticArray, "speedcast/status")
    stored = publishers_of(rig, bag, latched=["plan"] * (frame == "map"))
    if frame == "map":  # It is sent once, before the node is there.
        publisher, data = stored.pop(0)
        publisher.publish(data)
    rig.start(vehicle=profile)
    play(rig, stored)
    assert_follows_as_predicted(rig, statuses, predict(bag, "--vehicle", profile), without_route)
