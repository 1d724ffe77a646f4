"""Fixtures that build messages, bags and CAN profiles, and read them back."""

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from speedcast.inputs.profile.schema import Profile, load_profile, parse_profile
from speedcast.recordings.drives import read_samples
from speedcast.signals import Sample

# Types that rosbags does not know, with the fields of the packages of these names.
FOREIGN_TYPES = {
    "autoware_perception_msgs/msg/ObjectClassification": "uint8 label\nfloat32 probability",
    "autoware_perception_msgs/msg/Shape": "geometry_msgs/Vector3 dimensions",
    "autoware_perception_msgs/msg/PredictedObjectKinematics": """
        geometry_msgs/PoseWithCovariance initial_pose_with_covariance
        geometry_msgs/TwistWithCovariance initial_twist_with_covariance""",
    "autoware_perception_msgs/msg/PredictedObject": """ObjectClassification[] classification
        PredictedObjectKinematics kinematics
        Shape shape""",
    "autoware_perception_msgs/msg/PredictedObjects": """std_msgs/Header header
        PredictedObject[] objects""",
    "autoware_planning_msgs/msg/TrajectoryPoint": """builtin_interfaces/Duration time_from_start
        geometry_msgs/Pose pose
        float32 longitudinal_velocity_mps
        float32 lateral_velocity_mps""",
    "autoware_planning_msgs/msg/Trajectory": "std_msgs/Header header\nTrajectoryPoint[] points",
    "autoware_vehicle_msgs/msg/VelocityReport": """std_msgs/Header header
        float32 longitudinal_velocity
        float32 lateral_velocity
        float32 heading_rate""",
    "can_msgs/msg/Frame": """std_msgs/Header header
        uint32 id
        bool is_rtr
        bool is_extended
        bool is_error
        uint8 dlc
        uint8[8] data""",
    "radar_msgs/msg/RadarTrack": """unique_identifier_msgs/UUID uuid
        geometry_msgs/Point position
        geometry_msgs/Vector3 velocity
        geometry_msgs/Vector3 size""",
    "radar_msgs/msg/RadarTracks": "std_msgs/Header header\nRadarTrack[] tracks",
}


class Bend:
    """A simulated road that turns left, far from the map's origin, with two cars ahead."""

    RADIUS, SPEED, BUMPER = 250.0, 15.0, 3.8
    yaw_rate = SPEED / RADIUS

    def place(self, distance, aside=0.0):
        """x, y and heading in the map. The heading passes through 180 degrees after 8 s."""
        heading, radius = 2.66 + distance / self.RADIUS, self.RADIUS - aside
        return 81_000 + radius * np.sin(heading), 49_000 - radius * np.cos(heading), heading

    def ego(self, time):
        return self.place(self.SPEED * time)

    def cars(self, time, in_map=True):
        """Each one's centre, heading, speed and length: a van in the next lane, and two leads."""
        x0, y0, turned = (0, 0, 0) if in_map else self.ego(time)
        swing, rate = 4 * np.sin(time / 2), 2 * np.cos(time / 2)
        for ahead, aside, length in ((14, 3.6, 5.0), (26, 0, 12.0), (46, 0, 4.5)):
            x, y, heading = self.place(self.SPEED * time + ahead + swing, aside)
            spot = complex(x - x0, y - y0) * np.exp(-1j * turned)
            yield spot.real, spot.imag, heading - turned, self.SPEED + rate, length

    def gap(self, time):
        x, _, heading, _, length = list(self.cars(time, in_map=False))[1]
        return x - length / 2 * np.cos(heading) - self.BUMPER

    @staticmethod
    def put(pose, x, y, heading):
        pose.position.x, pose.position.y = float(x), float(y)
        pose.orientation.z, pose.orientation.w = np.sin(heading / 2), np.cos(heading / 2)


@pytest.fixture(scope="session")
def bend():
    return Bend()


class Messages:
    """Builds rosbags messages and writes them to bags."""

    definitions = FOREIGN_TYPES

    def __init__(self):
        self.store = get_typestore(Stores.ROS2_HUMBLE)
        for name, text in FOREIGN_TYPES.items():
            self.store.register(get_types_from_msg(text, name))

    def new(self, name, stamp=None, values=None):
        """A message of zeros, except for `values` by field path."""
        name = name if "/msg/" in name else name.replace("/", "/msg/")
        fields = {field: self._zero(kind) for field, kind in self.store.fielddefs[name][1]}
        message = self.store.types[name](**fields)
        if stamp is not None:
            stamp = divmod(round(stamp * 1e6) * 1000, 10**9)
            message.header.stamp.sec, message.header.stamp.nanosec = stamp
        for path, value in (values or {}).items():
            *parents, last = path.split(".")
            holder = message
            for parent in parents:
                holder = getattr(holder, parent)
            setattr(holder, last, value)
        return message

    def _zero(self, kind):
        detail = kind[1]
        if isinstance(detail, str):
            return self.new(detail)
        if isinstance(detail[0], str):
            return "" if detail[0] == "string" else 0
        element = detail[0][1]
        is_list = isinstance(element, str) or element[0] == "string"
        return [] if is_list else np.zeros(detail[1], element[0])

    def speed(self, stamp, value):
        return self.new("geometry_msgs/TwistStamped", stamp, {"twist.linear.x": value})

    def gap(self, stamp, value, max_range=200.0):
        return self.new("sensor_msgs/Range", stamp, {"range": value, "max_range": max_range})

    def tracks(self, stamp, objects):
        paths = ("position.x", "position.y", "velocity.x", "size.x")
        tracks = [
            self.new("radar_msgs/RadarTrack", values=dict(zip(paths, values, strict=False)))
            for values in objects
        ]
        return self.new("radar_msgs/RadarTracks", stamp, {"tracks": tracks})

    def of(self, samples):
        """Samples as (topic, receive time, message), with speed ahead of the gap."""
        for sample in samples:
            yield "/can/speed", sample.time, self.speed(sample.time, sample.ego_speed)
            yield "/radar/gap", sample.time, self.gap(sample.time, sample.gap)

    def write(self, path, messages, storage="mcap", compression="none"):
        writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()])
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
        links = {}
        with writer:
            for topic, time, message in messages:
                name = message.__msgtype__
                if topic not in links:
                    links[topic] = writer.add_connection(topic, name, typestore=self.store)
                data = self.store.serialize_cdr(message, name)
                writer.write(links[topic], round(time * 1e6) * 1000, data)
        return path


@pytest.fixture(scope="session")
def messages():
    return Messages()


@pytest.fixture(scope="session")
def simulate():
    """A simulated drive at 8 Hz whose numbers are exact in float32 and in nanoseconds."""

    def samples(count):
        return [Sample(100 + i / 8, 10 + i % 64 / 32, None, 30 - i % 32 / 4) for i in range(count)]

    return samples


@pytest.fixture(scope="session")
def read():
    """All samples of a recording, with a profile given by name, by path or as keys."""

    def samples(path, profile=None, **keys):
        if not isinstance(profile, Profile):
            profile = parse_profile(keys) if keys else load_profile(profile)
        return list(read_samples(path, profile))

    return samples


DBC = """VERSION ""
BO_ 256 MOTION: 4 CAR
 SG_ SPEED : 0|16@1+ (0.01,0) [0|300] "km/h" X
BO_ 2147484160 AHEAD: 2 RADAR
 SG_ DISTANCE : 0|8@1+ (1,0) [0|255] "m" X
 SG_ SEEN : 8|1@1+ (1,0) [0|1] "" X
BO_ 768 OBJECT: 4 RADAR
 SG_ NUMBER : 0|8@1+ (1,0) [0|255] "" X
 SG_ X : 8|8@1+ (1,0) [0|255] "m" X
 SG_ Y : 16|8@1- (1,0) [-128|127] "m" X
 SG_ VX : 24|8@1- (1,0) [-128|127] "m/s" X
"""


@pytest.fixture
def small_car(tmp_path):
    """A profile for a made-up car with speed on can0 and a gap on can1."""
    (dbc := tmp_path / "car.dbc").write_text(DBC)

    def profile(speed=None, **keys):
        speed = {"message": "MOTION", "signal": "SPEED", "unit": "km/h"} | (speed or {})
        gap = {"bus": "can1", "message": "AHEAD", "signal": "DISTANCE", "only_if": "SEEN"}
        lead = {} if "tracks" in keys else {"gap": {"dbc": dbc} | gap}
        keys = {"ego_speed": {"dbc": dbc, "bus": "can0"} | speed} | lead | keys
        return parse_profile(keys, folder=tmp_path)

    return profile


@pytest.fixture(scope="session")
def rav4_frames(data):
    import can

    return list(can.LogReader(data / "can/rav4_highway.log"))


@pytest.fixture(scope="session")
def rav4(data, read):
    return read(data / "can/rav4_highway.log", data / "can/rav4.yaml")
