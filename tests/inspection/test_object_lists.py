"""Simulated bags with each form of object list, drafted and read."""

from math import atan2, hypot

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg

from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import load_profile, parse_profile
from speedcast.recordings.drives import read_drive

ALL = ["ego_speed", "gap", "rel_speed"]
TYPES = {
    "autoware_perception_msgs/msg/DetectedObjectKinematics": """
        geometry_msgs/PoseWithCovariance pose_with_covariance
        geometry_msgs/TwistWithCovariance twist_with_covariance
        bool has_twist""",
    "autoware_perception_msgs/msg/DetectedObject": """ObjectClassification[] classification
        DetectedObjectKinematics kinematics
        Shape shape""",
    "autoware_perception_msgs/msg/DetectedObjects": """std_msgs/Header header
        DetectedObject[] objects""",
    "ros2_socketcan_msgs/msg/FdFrame": """std_msgs/Header header
        uint32 id
        bool is_extended
        bool is_error
        uint8 len
        uint8[<=64] data""",
    "sim_msgs/msg/State": "uint8 id\nfloat64 x\nfloat64 y\nfloat64 speed",
    "sim_msgs/msg/Target": """std_msgs/Header header
        uint8 track_id
        float32 track_range
        float32 track_angle
        float32 track_range_rate
        float32 track_lat_rate""",
}
SPEED = {"topic": "/can/speed", "field": "twist.linear.x"}


@pytest.fixture
def bag_of(tmp_path, messages, truth):
    """Writes the truth's speed, and what `radar(time, objects, ego_speed)` makes of each scan."""
    for name, text in TYPES.items():
        messages.store.register(get_types_from_msg(text, name))

    def write(radar):
        written = []
        for time, ego_speed, gap, rel_speed in zip(*truth.values(), strict=True):
            time += 50
            objects = [(15 + np.sin(time), -3.4, np.cos(time)), (gap, 0.0, rel_speed)]
            written.append(("/can/speed", time, messages.speed(time, ego_speed)))
            written += [(topic, time, m) for topic, m in radar(time, objects, ego_speed)]
        return messages.write(tmp_path / "run", written)

    return write


def cloud(messages, time, objects):
    """Big-endian, in two padded rows, with two points on each car and an invalid one."""
    points = [(x + dx, y, 7, v) for x, y, v in objects for dx in (0.6, 0)] + [(np.nan, 0, 0, 0)] * 2
    layout = {"x": (">f4", 7), "y": (">f8", 8), "rcs": ("u1", 2), "doppler": (">f4", 7)}
    rows = np.array(points, [(name, kind) for name, (kind, _) in layout.items()]).reshape(2, 3)
    data = np.frombuffer(b"".join(row.tobytes() + b"pad" for row in rows), np.uint8)
    fields = [
        messages.new(
            "sensor_msgs/PointField",
            values={"name": name, "offset": rows.dtype.fields[name][1], "datatype": code},
        )
        for name, (_, code) in layout.items()
    ]
    shape = {"height": 2, "width": 3, "point_step": 17, "row_step": 54, "is_bigendian": True}
    return messages.new("sensor_msgs/PointCloud2", time, shape | {"fields": fields, "data": data})


def test_a_point_cloud(bag_of, messages, drafted, truth, assert_true):
    bag = bag_of(lambda time, objects, _: [("/radar", cloud(messages, time, objects))])
    assert_true(drafted(bag)[1], truth, ALL)
    tracks = {"topic": "/radar", "forward": {"field": "x"}, "left": {"field": "y"}}
    tracks["rel_speed"] = {"field": "dopler"}
    with pytest.raises(ProfileError, match="no field 'dopler'; did you mean 'doppler'"):
        read_drive(bag, parse_profile({"ego_speed": SPEED, "tracks": tracks}))


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["rad", "deg"])
def test_one_object_a_message(bag_of, messages, drafted, truth, assert_true, unit, caplog):
    def radar(time, objects, _):
        for number, (x, y, rel_speed) in enumerate(objects):
            angle = atan2(y, x) if unit == "rad" else np.degrees(atan2(y, x))
            values = {"id": number, "range": hypot(x, y), "angle": angle, "range_rate": rel_speed}
            values = {f"track_{name}": value for name, value in values.items()}
            yield "/esr", messages.new("sim_msgs/Target", time, values)

    draft, drive = drafted(bag := bag_of(radar))
    assert_true(drive, truth, ALL)
    del draft.keys["tracks"]["azimuth"]["unit"]
    read_drive(bag, parse_profile(draft.keys))
    assert ("set 'unit: deg'" in caplog.text) == (unit == "deg")
    del draft.keys["tracks"]["id"]
    with pytest.raises(ProfileError, match="the field that numbers it as 'id'"):
        read_drive(bag, parse_profile(draft.keys))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reported", "finding"),
    [
        (lambda rel_speed, ego_speed: rel_speed + ego_speed, "looks like a speed over ground"),
        (lambda rel_speed, _: -rel_speed, "has the opposite sign"),
        (lambda rel_speed, _: 3.6 * rel_speed, "looks like km/h"),
    ],
)
def test_what_a_speed_means_is_drafted_and_a_wrong_profile_is_reported(
    bag_of, messages, drafted, truth, assert_true, caplog, reported, finding
):
    def radar(time, objects, ego_speed):
        objects = [(x, y, reported(v, ego_speed)) for x, y, v in objects]
        return [("/radar/tracks", messages.tracks(time, objects))]

    assert_true(drafted(bag := bag_of(radar))[1], truth, ALL)
    assert not caplog.messages
    read_drive(bag, load_profile("radar_tracks"))
    assert f"tracks: rel_speed {finding}" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("has_twist", [True, False])
def test_autoware_s_objects(bag_of, messages, drafted, truth, assert_true, has_twist, caplog):
    def radar(time, objects, ego_speed):
        detected = []
        for x, y, rel_speed in objects:
            values = {
                "kinematics.pose_with_covariance.pose.position.x": 3.8 + x + 6,
                "kinematics.pose_with_covariance.pose.position.y": y,
                "kinematics.twist_with_covariance.twist.linear.x": has_twist
                * (ego_speed + rel_speed),
                "kinematics.has_twist": has_twist,
                "shape.dimensions.x": 12.0,
            }
            detected.append(messages.new("autoware_perception_msgs/DetectedObject", None, values))
        values = {"objects": detected, "header.frame_id": "base_link"}
        message = messages.new("autoware_perception_msgs/DetectedObjects", time, values)
        yield "/perception/object_recognition/detection/objects", message
        values = {"longitudinal_velocity": ego_speed}
        message = messages.new("autoware_vehicle_msgs/VelocityReport", time, values)
        yield "/vehicle/status/velocity_status", message

    signals = ALL if has_twist else ALL[:2]
    assert_true(read_drive(bag := bag_of(radar), load_profile("autoware")), truth, signals)
    assert_true(drafted(bag)[1], truth | {"gap": truth["gap"] + 3.8}, signals)
    assert not caplog.messages


@pytest.mark.slow
@pytest.mark.parametrize("frame", ["odom", "car1/map", "site"])
def test_objects_in_a_frame_that_is_fixed_to_the_world(bag_of, messages, drafted, frame, caplog):
    def radar(time, objects, _):
        message = messages.tracks(time, [(x + 20 * time, y, 20 + v) for x, y, v in objects])
        message.header.frame_id = frame
        return [("/radar/tracks", message)]

    draft, _ = drafted(bag := bag_of(radar))
    assert ("tracks" in draft.keys, "tracks" in draft.doubts) == (False, True)
    if frame == "site":
        read_drive(bag, load_profile("radar_tracks"))
        assert "not in a map frame" in caplog.text
    else:
        with pytest.raises(ProfileError, match=f"in the frame '{frame}'"):
            read_drive(bag, load_profile("radar_tracks"))


def test_a_map_frame_of_any_name_is_not_drafted_near_its_origin(bag_of, messages, drafted):
    def radar(time, objects, _):
        moved = [(x + 15 * (time - 50), y, 15 + v) for x, y, v in objects]
        return [("/radar/tracks", messages.tracks(time, moved))]

    draft, _ = drafted(bag_of(radar))
    assert "tracks" not in draft.keys
    assert "in a map frame" in str(draft.doubts["tracks"])


def test_can_fd_frames_on_a_topic(bag_of, messages, drafted, truth, assert_true, tmp_path):
    (dbc := tmp_path / "car.dbc").write_text(
        "BO_ 80 ACC: 24 X\n"
        ' SG_ ObjDistance : 96|16@1+ (0.01,0) [0|0] "m" X\n'
        ' SG_ ObjRelSpeed : 176|16@1- (0.01,0) [0|0] "m/s" X\n'
    )

    def radar(time, objects, _):
        words, (gap, _, rel_speed) = np.zeros(12, "<i2"), objects[1]
        words[[6, 11]] = round(100 * gap), round(100 * rel_speed)
        values = {"id": 80, "len": 24, "data": words.view(np.uint8)}
        return [("/from_can_bus_fd", messages.new("ros2_socketcan_msgs/FdFrame", time, values))]

    assert_true(drafted(bag_of(radar), [dbc])[1], truth, ALL)


def test_the_car_s_own_state_is_no_object(bag_of, messages, drafted):
    def state(time, _, ego_speed):
        values = {"id": 1, "x": 20 * (time - 50), "speed": ego_speed}
        return [("/state", messages.new("sim_msgs/State", None, values))]

    draft, _ = drafted(bag_of(state))
    assert (list(draft.keys), draft.doubts) == (["ego_speed"], {})
