"""Odd messages of every kind, mixed into a simulated drive toward a car that has stopped."""

import copy
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.topics.cdr import Decoder
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.recordings.bags.definitions import message_type
from speedcast.recordings.drives import read_drive
from speedcast.ros.pipeline import Pipeline
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import seconds_of, split

START, SECONDS, SPEED, EAST = 1000, 10, 15.0, 81_000.0
COMMON = """
ego_speed: {topic: speed, field: twist.linear.x}
yaw_rate: {topic: speed, field: twist.angular.z}
accel_pedal: {topic: pedal, field: "data[1]", stamp: "data[0]", optional: true}
power: {topic: power, field: data, optional: true}
pose: {topic: pose, field: "poses[0]"}
route: {topic: path}
"""
PROFILES = {
    # The speed of each object is given as its height.
    "map": COMMON + "tracks: {topic: objects, field: poses, forward: {field: position.x},"
    " left: {field: position.y}, speed: {field: position.z}}",
    "cloud": COMMON + "tracks: {topic: cloud, forward: {field: x}, left: {field: y},"
    " speed: {field: v}}",
    "gap": COMMON + "gap: {topic: gap, field: range}",
}
SENSORS = {"map": "objects", "cloud": "cloud", "gap": "gap"}


class Sent(NamedTuple):
    topic: str
    time: float
    message: object
    data: bytes


class Car:
    """Builds the messages of the good drive, and odd ones from them."""

    def __init__(self, messages):
        self.messages = messages
        self.good = [self.sent(*entry) for entry in self._good()]
        types = messages.store.fielddefs
        names = {sent.topic: sent.message.__msgtype__ for sent in self.good}
        self.decoders = {topic: Decoder(message_type(types, name)) for topic, name in names.items()}

    def sent(self, topic, time, message, **options):
        data = self.messages.store.serialize_cdr(message, message.__msgtype__, **options)
        return Sent(topic, time, message, bytes(data))

    def _good(self):
        new = self.messages.new
        for step in range(20 * SECONDS):
            seconds, time = step / 20, START + step / 20
            braked = min(max(seconds - 2, 0), SPEED / 4)
            lead = 100 + SPEED * min(seconds, 2) + SPEED * braked - 2 * braked**2
            ego, lead_speed = SPEED * seconds, SPEED - 4 * braked
            yield "pose", time, self._poses(time, EAST + ego, 0.0)
            if step % 10 == 0:
                path = new("nav_msgs/Path", time, {"header.frame_id": "map"})
                for ahead in range(0, 200, 20):
                    x = {"pose.position.x": EAST + ego + ahead}
                    path.poses.append(new("geometry_msgs/PoseStamped", values=x))
                yield "path", time, path
            if step % 2 == 0:
                yield "objects", time, self._poses(time, EAST + lead, lead_speed)
                yield "cloud", time, self.cloud(time, "xyv", [[lead - ego, 0, lead_speed]])
                yield "gap", time, self.messages.gap(time, lead - ego)
                pedal = {"data": np.array([time, 0.2])}
                yield "pedal", time, new("std_msgs/Float64MultiArray", values=pedal)
            yield "speed", time, self.messages.speed(time, SPEED)

    def _poses(self, time, x, z):
        values = {"position.x": x, "position.z": z, "orientation.w": 1.0}
        poses = [self.messages.new("geometry_msgs/Pose", values=values)]
        values = {"header.frame_id": "map", "poses": poses}
        return self.messages.new("geometry_msgs/PoseArray", time, values)

    def cloud(self, time, names, rows):
        fields = [
            self.messages.new(
                "sensor_msgs/PointField",
                values={"name": name, "offset": 4 * place, "datatype": 7, "count": 1},
            )
            for place, name in enumerate(names)
        ]
        values = {"header.frame_id": "radar", "fields": fields, "height": 1, "width": len(rows)}
        values |= {"point_step": 12, "data": np.array(rows, "<f4").view(np.uint8).ravel()}
        return self.messages.new("sensor_msgs/PointCloud2", time, values)

    def oddities(self, good):
        """Each kind of odd message that this one can become, by name, as a function to make it."""
        topic, time, message, data = good

        def changed(path, value):
            holder = odd = copy.deepcopy(message)
            *parents, last = path.split(".")
            for parent in parents:
                holder = holder[0] if parent == "0" else getattr(holder, parent)
            setattr(holder, last, value)
            return self.sent(topic, time, odd)

        def stamped(seconds):
            stamp = dict(zip(("sec", "nanosec"), split(seconds), strict=True))
            return changed("header.stamp", new("builtin_interfaces/Time", values=stamp))

        def cloud(names, rows):
            return self.sent(topic, time, self.cloud(time, names, rows))

        new = self.messages.new
        yield "cut", lambda: good._replace(data=data[: len(data) // 2])
        yield "blank", lambda: self.sent(topic, time, new(message.__msgtype__))
        yield "big-endian", lambda: self.sent(topic, time, message, little_endian=False)
        if topic == "pedal":
            for row in ([time], [nan, 0.2], [1e200, 0.2], [time, inf]):
                yield f"holds {row[1:]}", lambda row=row: changed("data", np.array(row))
            return
        for off in (-START, -30, -2, -0.4, 0.4, 0.8, 2, 2.9, 30, 1e6):
            yield f"stamp {off:+}", lambda off=off: stamped(time + off)
        for frame in ("odom", "", "base_link"):
            yield f"frame '{frame}'", lambda frame=frame: changed("header.frame_id", frame)
        numbers = {"speed": "twist.linear.x", "path": "poses.0.pose.position.x", "gap": "range"}
        if topic == "cloud":
            yield "other fields", lambda: cloud("abc", [[1, 2, 3]])
            yield "too many points", lambda: cloud("xyv", np.ones((20_001, 3)))
            yield "short data", lambda: changed("width", 5)
            yield "no numbers", lambda: cloud("xyv", [[nan, inf, nan], [3e38, 0, 3e38]])
            return
        for value in (nan, inf, 0.0, 1e30 if topic == "gap" else 1e200):
            field = numbers.get(topic, "poses.0.position.x")
            yield f"value {value}", lambda field=field, value=value: changed(field, value)
        if topic in ("pose", "objects", "path"):
            yield "empty", lambda: changed("poses", [])

    def clean(self, profile):
        unused = set(SENSORS.values()) - {SENSORS[profile]}
        return [sent for sent in self.good if sent.topic not in unused]

    def mixed(self, profile, seed):
        """The drive with two odd messages a second, each in place of a good one or before it."""
        random, drive, names = np.random.default_rng(seed), self.clean(profile), []
        topics = sorted({sent.topic for sent in drive})
        for seconds in np.arange(SECONDS - 0.75, 0.2, -0.5):
            topic = random.choice([*topics, SENSORS[profile], "speed"])
            due = START + seconds - random.uniform(0, 0.2)
            index = next(i for i, s in enumerate(drive) if s.topic == topic and s.time >= due)
            kinds = list(self.oddities(drive[index]))
            name, make = kinds[random.integers(len(kinds))]
            names.append(f"{drive[index].time - START:.2f} {topic} {name}")
            drive[index : index + random.integers(2)] = [make()]
        return drive, names[::-1]


class Run:
    """A drive through the pipeline, in its own time."""

    def __init__(self, car, file, drive):
        self.now, self.forecasts, self.forecast_at, self.warned_at = START, [], [], []
        self.pipeline = Pipeline(Settings(vehicle=str(file)), self, lambda: self.now)
        for topic, self.now, _, data in drive:
            self.pipeline.take_bytes(topic, car.decoders[topic], data, self.now)
        self.statuses = {status.name: status for status in self.pipeline.review()}

    def send_forecast(self, forecast):
        self.forecasts.append(forecast)
        self.forecast_at.append(self.now)

    def send_control(self, forecast, threat, *_):
        self.warned_at += [self.now] * threat.warning


@pytest.fixture(scope="module")
def car(messages):
    return Car(messages)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    for name, text in PROFILES.items():
        (folder / f"{name}.yaml").write_text(text)
    return {name: folder / f"{name}.yaml" for name in PROFILES}


def assert_kept_time_and_warned(forecast_at, warned_at, clean, names):
    assert np.diff([START, *forecast_at, START + SECONDS]).max() <= 0.2 + 0.5, names
    assert any(abs(time - clean.warned_at[0]) <= 0.5 for time in warned_at), names


@pytest.mark.slow
@pytest.mark.parametrize("profile", PROFILES)
def test_no_mix_of_odd_messages_stops_the_forecasts_or_the_warning(car, files, profile, caplog):
    clean = Run(car, files[profile], car.clean(profile))
    assert not any(status.level for status in clean.statuses.values())
    for seed in range(8):
        drive, names = car.mixed(profile, seed)
        run = Run(car, files[profile], drive)
        assert_kept_time_and_warned(run.forecast_at, run.warned_at, clean, names)
    assert "unexpected error" not in caplog.text


def with_one_odd(car, profile, topic, name, always=False):
    """The good drive, with the topic's message at 9 s made odd, or with all of them."""
    drive = car.clean(profile)
    for index, sent in enumerate(drive):
        if sent.topic == topic and (always or sent.time == START + 9):
            drive[index] = dict(car.oddities(sent))[name]()
    return drive


def bag_of(car, drive, folder):
    return car.messages.write(folder / "bag", [sent[:3] for sent in drive])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "topic", "name", "status", "cause"),
    [
        ("map", "path", "frame 'odom'", "route", "the path is in the frame 'odom'"),
        ("map", "pose", "blank", "pose", "too short"),
        ("map", "pose", "value 1e+200", "pose", "no place on Earth"),
        ("map", "pose", "value 0.0", "pose", "out of line"),
        ("map", "pose", "stamp +2.9", "pose", "out of line"),
        ("map", "objects", "frame 'odom'", "gap", "the objects are in the frame 'odom'"),
        ("map", "pedal", "blank", "accel_pedal", "its stamp"),
        ("map", "speed", "stamp +0.8", "ego_speed", "0.75 s ahead"),
        ("cloud", "cloud", "other fields", "gap", "the points have no field 'x'"),
        ("cloud", "cloud", "too many points", "gap", "20,001 points"),
        ("cloud", "cloud", "short data", "gap", "shorter than its size"),
    ],
)
def test_one_is_counted_and_named_and_a_bag_skips_it_too(
    car, files, tmp_path, caplog, profile, topic, name, status, cause
):
    drive = with_one_odd(car, profile, topic, name)
    run = Run(car, files[profile], drive)
    (faulty,) = (found for found in run.statuses.values() if found.level)
    assert (faulty.name, faulty.values["refused"]) == (status, "1")
    assert cause in faulty.message
    assert (len(run.forecasts), run.forecasts[-1].lead) == (5 * SECONDS, "measured")

    replayed = read_drive(bag_of(car, drive, tmp_path), load_profile(files[profile]))
    (warning,) = (text for text in caplog.messages if "left out" in text)
    assert cause in warning
    offline = [forecast for _, forecast in Forecaster().run(replayed.table, replayed.paths)]
    for live, replay in zip(run.forecasts, offline, strict=True):
        assert (live.time, live.lead, live.route) == (replay.time, replay.lead, replay.route)


def test_the_warning_of_one_odd_message_ends_and_its_count_stays(car, files):
    run = Run(car, files["map"], with_one_odd(car, "map", "path", "cut"))
    assert "cut off" in run.statuses["route"].message
    run.now += 6
    (route,) = (status for status in run.pipeline.review() if status.name == "route")
    assert (route.level, route.values["refused"]) == (0, "1")


@pytest.mark.parametrize(
    ("profile", "name", "cause"),
    [("map", "frame 'odom'", "frame 'odom'"), ("cloud", "other fields", "no field 'x'")],
)
def test_an_input_that_is_never_usable_is_no_empty_road(car, files, tmp_path, profile, name, cause):
    drive = with_one_odd(car, profile, SENSORS[profile], name, always=True)
    drive = drive[1:]  # The first objects then come before any pose has named the frame.
    run = Run(car, files[profile], drive)
    assert {forecast.lead for forecast in run.forecasts} == {"silent"}
    run.now += 60
    assert cause in next(s.message for s in run.pipeline.review() if s.name == "gap")
    with pytest.raises(ProfileError, match=cause):
        read_drive(bag_of(car, drive, tmp_path), load_profile(files[profile]))


@pytest.mark.parametrize("paths_first", [False, True])
def test_a_path_that_comes_once_outlives_odd_poses_and_paths(car, files, tmp_path, paths_first):
    pose, path, *rest = car.clean("map")
    drive = [dict(car.oddities(pose))["frame 'odom'"](), path][:: -1 if paths_first else 1]
    nowhere = copy.deepcopy(path.message)
    for point in nowhere.poses:
        point.pose.position.x = nan
    drive += [sent for sent in rest if sent.topic != "path" and sent.time < START + 3]
    drive.insert(40, car.sent("path", drive[40].time, nowhere))
    replayed = read_drive(bag_of(car, drive, tmp_path), load_profile(files["map"]))
    offline = [forecast for _, forecast in Forecaster().run(replayed.table, replayed.paths)]
    for forecasts in (Run(car, files["map"], drive).forecasts, offline):
        assert {forecast.route for forecast in forecasts[1:]} == {"following"}


def test_the_second_of_slow_poses_is_not_taken_for_a_jump(car, files):
    poses = MessageMapper(load_profile(files["map"])).poses
    first, *_, second = [sent for sent in car.good if sent.topic == "pose"][:11]
    poses.bind(first.message)
    assert all(poses.add(sent.time, sent.message, SPEED) for sent in (first, second))


@pytest.mark.parametrize("fault", ["odd first stamp", "clock set back"])
def test_a_bag_gives_each_path_when_the_node_had_it(car, files, tmp_path, fault):
    drive = [sent for sent in car.clean("map") if sent.topic != "pedal" and sent.time < START + 4]
    first = next(sent for sent in drive if sent.topic == "speed")
    for index, sent in enumerate(drive):
        if fault == "odd first stamp" and sent is first:
            drive[index] = dict(car.oddities(sent))["stamp +30"]()
        elif fault == "clock set back" and sent.time > START + 1:
            drive[index] = dict(car.oddities(sent))["stamp -30"]()
    replayed = read_drive(bag_of(car, drive, tmp_path), load_profile(files["map"]))
    offline = [forecast for _, forecast in Forecaster().run(replayed.table, replayed.paths)]
    live = Run(car, files["map"], drive).forecasts
    assert [each.route for each in offline] == [each.route for each in live]
    assert offline[-1].route == "following"
    assert offline[-1].speed == pytest.approx(live[-1].speed)


def test_an_optional_topic_of_the_wrong_type_does_not_refuse_a_bag(car, files, tmp_path, caplog):
    drive = [*car.clean("gap"), car.sent("power", START + 5, car.messages.speed(START + 5, 1.0))]
    read_drive(bag_of(car, drive, tmp_path), load_profile(files["gap"]))
    assert "power on power: 1 unusable messages were left out" in caplog.text


def test_an_error_of_our_own_costs_one_sample_and_is_shown(car, files, monkeypatch, caplog):
    def fail_once(self, time, *values, update=Forecaster.update):
        return update(self, time, *values) if time != START + 9.05 else 1e200**2

    monkeypatch.setattr(Forecaster, "update", fail_once)
    run = Run(car, files["gap"], car.clean("gap"))
    assert len(run.forecasts) == 5 * SECONDS
    assert "OverflowError" in run.statuses["forecast"].message
    assert "Traceback" in caplog.text


def test_the_real_node_outlives_them_and_a_publisher_of_the_wrong_type(rig, car, files):
    from diagnostic_msgs.msg import DiagnosticArray
    from std_msgs.msg import Float32, Float64, String

    from speedcast.ros.installed_types import message_class

    drive, names = car.mixed("map", seed=8)
    kinds = {sent.topic: message_class(sent.message.__msgtype__, "") for sent in drive}
    publishers = {name: rig.node.create_publisher(kind, name, 100) for name, kind in kinds.items()}
    heard = rig.listen(DiagnosticArray, "speedcast/status")
    rig.start(vehicle=files["map"])
    rig.until(lambda: all(publisher.get_subscription_count() for publisher in publishers.values()))
    stranger = rig.node.create_publisher(String, "power", 1)
    rig.status("power", "'data' is not a number", level=1)

    for sent in drive:
        publishers[sent.topic].publish(sent.data)
        rig.spin(0.004)
    rig.until(lambda: rig.forecasts and rig.times[-1] > START + SECONDS - 0.5)
    rig.spin(0.2)
    warned = [seconds_of(m.header.stamp) for m in heard if m.status[0].values[0].value == "true"]
    clean = Run(car, files["map"], car.clean("map"))
    assert_kept_time_and_warned(rig.times, warned, clean, names)

    for kind in (Float32, Float64):
        rig.node.destroy_publisher(stranger)
        stranger = rig.node.create_publisher(kind, "power", 1)
        rig.until(stranger.get_subscription_count)
    rig.status("power", "not provided", level=0)
    assert rig.stop() == 0
    assert "Traceback" not in rig.process.output()
