"""Objects and paths in a fixed frame, in simulated bags with Autoware's topics."""

from math import cos, pi, sin

import numpy as np
import pytest

from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import load_profile, parse_profile
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.recordings.bags.samples import read_paths
from speedcast.recordings.bags.writer import write_bag
from speedcast.signals import NO_LEAD, Sample

START = 100
SPEED, POSE = "/vehicle/status/velocity_status", "/localization/kinematic_state"
OBJECTS = "/perception/object_recognition/objects"


@pytest.fixture
def autoware(messages, bend, tmp_path_factory):
    """Writes 12 s of the bend. `cars` and `ego` replace its objects and its pose."""

    def objects(time, frame, cars):
        found = []
        for x, y, heading, speed, length, *labels in cars:
            item = messages.new("autoware_perception_msgs/PredictedObject")
            bend.put(item.kinematics.initial_pose_with_covariance.pose, x, y, heading)
            item.kinematics.initial_twist_with_covariance.twist.linear.x = speed
            item.shape.dimensions.x = length
            kind = "autoware_perception_msgs/ObjectClassification"
            item.classification = [messages.new(kind, values={"label": n}) for n in labels]
            found.append(item)
        values = {"header.frame_id": frame, "objects": found}
        return messages.new("autoware_perception_msgs/PredictedObjects", START + time, values)

    def write(frame="map", delay=0.3, cars=None, ego=bend.ego, more=()):
        written = list(more)
        for time in np.arange(0, 12, 0.04):
            values = {"longitudinal_velocity": bend.SPEED, "heading_rate": bend.yaw_rate}
            report = messages.new("autoware_vehicle_msgs/VelocityReport", START + time, values)
            written.append((SPEED, START + time, report))
            if place := ego(time):
                values = {"header.frame_id": "map", "child_frame_id": "base_link"}
                odometry = messages.new("nav_msgs/Odometry", START + time, values)
                bend.put(odometry.pose.pose, *place)
                written.append((POSE, START + time + 0.001, odometry))
        for time in np.arange(0.013, 11.5, 0.1):
            seen = cars(time) if cars else bend.cars(time, in_map=frame != "base_link")
            written.append((OBJECTS, START + time + delay, objects(time, frame, seen)))
        written.sort(key=lambda entry: entry[1])
        return messages.write(tmp_path_factory.mktemp("autoware") / "bag", written)

    return write


def leads(samples):
    names = ("time", "gap", "lead_speed", "lead2_gap")
    rows = [[getattr(s, name) for name in names] for s in samples if s.gap is not None]
    return np.array(rows, float).reshape(-1, 4) - [START, 0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 0.3, 1])
def test_objects_in_the_map_give_the_leads_of_the_car_s_frame(autoware, read, bend, delay, caplog):
    in_map = leads(read(autoware("map", delay), "autoware_map"))
    on_car = leads(read(autoware("base_link", delay), "autoware_map"))
    assert len(in_map) > 105
    np.testing.assert_allclose(in_map[-100:], on_car[-100:], atol=0.02)
    times, gaps, speeds, second = in_map[-100:].T
    np.testing.assert_allclose(gaps, [bend.gap(time) for time in times], atol=0.02)
    np.testing.assert_allclose(speeds, bend.SPEED + 2 * np.cos(times / 2), atol=0.01)
    assert np.isfinite(second).all()
    assert not caplog.messages


def test_a_box_that_is_turned_round_is_the_same_lead(autoware, read, bend):
    def turned(time):
        return [(x, y, way + pi, -speed, size) for x, y, way, speed, size in bend.cars(time)]

    expected = leads(read(autoware(), "autoware_map"))
    np.testing.assert_allclose(leads(read(autoware(cars=turned), "autoware_map")), expected)


def test_oncoming_traffic_stays_oncoming(autoware, read, bend):
    def oncoming(time):
        x, y, heading = bend.place(400 - 15 * time)
        return [(x, y, heading + pi, 15.0, 4.5)]

    assert set(leads(read(autoware(cars=oncoming), "autoware_map"))[:, 1]) == {NO_LEAD}


@pytest.mark.slow
@pytest.mark.parametrize(("label", "is_lead"), [(1, True), (9, True), (10, False), (11, False)])
def test_what_can_be_driven_over_or_under_is_no_lead(autoware, read, bend, label, is_lead):
    bag = autoware(cars=lambda _: [(*bend.place(200), 0.0, 2.0, label)])
    assert np.isfinite(leads(read(bag, "autoware_map"))[-1, 1]) == is_lead


@pytest.mark.slow
@pytest.mark.parametrize("is_empty", [False, True])
@pytest.mark.parametrize("fault", ["missing", "stops", "freezes", "nan"])
def test_a_bad_pose_is_a_fault_and_no_empty_road(autoware, read, bend, fault, is_empty, caplog):
    def ego(time):
        if fault != "missing" and time < 5:
            return bend.ego(time)
        return {"freezes": bend.ego(4.96), "nan": (np.nan, 0, 0)}.get(fault)

    found = leads(
        read(autoware(ego=ego, cars=(lambda _: []) if is_empty else None), "autoware_map")
    )
    assert found[:, 0].max(initial=0) == pytest.approx(0 if fault == "missing" else 5.4, abs=0.1)
    assert f"the pose on {POSE} is missing or stale" in caplog.text


def test_the_fault_clears_when_the_pose_is_back(autoware, bend):
    from speedcast.recordings.bags.reader import read_messages

    mapper, faulty = MessageMapper(load_profile("autoware_map")), []
    bag = autoware(ego=lambda time: None if 3 < time < 6 else bend.ego(time))
    for topic, time, message in read_messages(bag, mapper.topics):
        mapper.convert(topic, message, time)
        faulty += [time - START] * any(f.kind == "pose" for f in mapper.lead_selector.findings)
    assert (faulty[0], faulty[-1]) == pytest.approx((4.8, 6.3), abs=0.15)


def test_another_fixed_frame_is_refused_by_name(autoware, read):
    with pytest.raises(ProfileError, match=r"frame 'odom'.* or 'map' as 'pose' is"):
        read(autoware("odom"), "autoware_map")


def scans(messages, frame, key, objects):
    """The gaps and findings from 6 s of `objects(time)`, at 15 m/s."""
    fields = {"forward": "position.x", "left": "position.y", key: "velocity.x"}
    tracks = {"topic": "/t", "field": "tracks"} | {n: {"field": f} for n, f in fields.items()}
    speed = {"topic": "/v", "field": "twist.linear.x"}
    mapper, gaps = MessageMapper(parse_profile({"ego_speed": speed, "tracks": tracks})), []
    for time in np.arange(1, 7, 0.1):
        mapper.convert("/v", messages.speed(time, 15.0), time)
        scan = messages.tracks(time, objects(time))
        scan.header.frame_id = frame
        gaps.append((sample := mapper.convert("/t", scan, time)) and sample.gap)
    return gaps, [finding.text for finding in mapper.lead_selector.findings]


@pytest.mark.parametrize(("key", "way"), [("rel_speed", 0), ("rel_speed", 1.6), ("speed", 3)])
def test_a_fixed_frame_of_any_name_is_found_within_two_seconds(messages, key, way):
    def traffic(time):
        return [((d + 15 * time) * cos(way), (d + 15 * time) * sin(way), 15) for d in (20, 60)]

    gaps, findings = scans(messages, "site", key, traffic)
    assert set(gaps[20:]) == {None}
    assert any("in the frame 'site' move off" in finding for finding in findings)


@pytest.mark.parametrize(
    ("frame", "key", "speed"), [("site", "speed", 30), ("radar_front", "rel_speed", 15)]
)
def test_a_car_that_really_pulls_away_is_a_lead(messages, frame, key, speed):
    gaps, findings = scans(messages, frame, key, lambda time: [(15 * time, 0, speed)])
    assert (gaps[-1], findings) == (pytest.approx(103.5), [])


def plan(messages, bend, time, frame, points):
    path = messages.new("nav_msgs/Path", time, {"header.frame_id": frame})
    for x, y in points:
        path.poses.append(messages.new("geometry_msgs/PoseStamped"))
        bend.put(path.poses[-1].pose, x, y, 0)
    return path


def paths_in(bag):
    keys = {"ego_speed": {"topic": SPEED, "field": "longitudinal_velocity"}}
    return read_paths(
        bag, parse_profile(keys | {"pose": {"topic": POSE}, "route": {"topic": "/p"}})
    )


def test_a_latched_path_waits_for_the_pose_and_is_told_once(autoware, messages, bend):
    points = [bend.place(distance)[:2] for distance in range(0, 300, 10)]
    arrivals = [(-1, points), (4, points), (8, [])]
    more = [("/p", START + at, plan(messages, bend, 7, "map", given)) for at, given in arrivals]
    first, *poses, last = paths_in(autoware(more=more))
    np.testing.assert_array_equal(first.points, points)
    assert {update.points is None for update in poses} == {True}
    assert len(poses) == pytest.approx(8 / 0.12, abs=1)
    for update in (first, *poses):
        x, y, heading = bend.ego(update.time - START)
        assert update.pose[:2] == pytest.approx((x, y), abs=1e-4)
        assert (cos(update.pose[2] - heading), update.after) == pytest.approx((1, update.time))
    assert (last.points.shape, last.after) == ((0, 2), pytest.approx(START + 7.96))


def test_a_path_in_the_car_s_frame_or_in_neither(autoware, messages, bend):
    def bag(frame):
        path = plan(messages, bend, START + 2, frame, [(0, 0), (50, 5)])
        return autoware(more=[("/p", START + 2.3, path)])

    ((after, time, points, pose),) = paths_in(bag("base_link"))
    assert (after - START, time - START) == pytest.approx((2.28, 2))
    assert (points.tolist(), pose) == ([[0, 0], [50, 5]], (0, 0, 0))
    with pytest.raises(ProfileError, match="route on /p: the path is in the frame 'site'"):
        paths_in(bag("site"))


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("delay", [0.3, 1.5, -3600])
def test_a_converted_bag_keeps_stamps_and_the_order_of_arrival(tmp_path, read, storage, delay):
    samples = []
    for time in np.arange(10, 20, 0.125).tolist():
        samples += [Sample(time, 9.0, accel_pedal=0.5), Sample(round(time - delay, 6), gap=30.0)]
    write_bag(samples, tmp_path / "bag", storage)
    assert read(tmp_path / "bag") == samples


def test_the_lane_in_a_tight_bend_is_drawn_from_the_rear_axle(autoware, read, bend, monkeypatch):
    monkeypatch.setattr(bend, "RADIUS", 80.0)
    monkeypatch.setattr(bend, "yaw_rate", bend.SPEED / 80)
    bag = autoware(cars=lambda time: [(*bend.place(15 * time + 48), 15.0, 0.0)])
    assert leads(read(bag, "autoware_map"))[-1, 1] == pytest.approx(80 * sin(0.6) - 3.8, abs=0.02)


def test_a_late_speed_over_ground_meets_the_ego_s_speed_of_its_own_time(messages):
    """With the ego's present speed, a lead that holds its gap would seem to be leaving."""
    fields = {"forward": "position.x", "left": "position.y", "speed": "velocity.x"}
    tracks = {"topic": "/t", "field": "tracks"} | {n: {"field": f} for n, f in fields.items()}
    speed = {"topic": "/v", "field": "twist.linear.x"}
    mapper = MessageMapper(parse_profile({"ego_speed": speed, "tracks": tracks}))
    for time in np.arange(2, 6, 0.1):
        mapper.convert("/v", messages.speed(time, 40 - 5 * time), time)
        then = 40 - 5 * (time - 1)
        scan = messages.tracks(time - 1, [(20, 0, then), (60, 0, then)])
        sample = mapper.convert("/t", scan, time)
    assert (sample.time, sample.lead_speed) == pytest.approx((time - 1, then))
    assert sample.lead2_rel_speed == pytest.approx(0, abs=1e-3)


def believed(messages, poses):
    """The stamps that are kept of poses that are given as their stamp, x and frame."""
    keys = {"ego_speed": {"topic": "/v", "field": "data"}, "pose": {"topic": "/p"}}
    mapper = MessageMapper(parse_profile(keys))
    for stamp, x, frame in poses:
        values = {"header.frame_id": frame, "pose.position.x": x, "pose.orientation.w": 1.0}
        mapper.convert("/p", messages.new("geometry_msgs/PoseStamped", stamp, values), 0)
    return list(mapper.poses.times)


@pytest.mark.parametrize(
    ("later", "further", "frame"),
    [(2.9, 0, "map"), (0.3, 0, "map"), (-0.5, 0, "map"), (0, 300, "map"), (0, 0, "odom")],
)
def test_one_odd_pose_is_dropped_and_the_next_confirms_a_jump(messages, later, further, frame):
    good = [(10 + k / 16, 1.0 + k, "map") for k in range(10)]
    moved = [(stamp + later, x + further, frame) for stamp, x, _ in good]
    kept = believed(messages, [*good[:5], moved[5], *good[6:]])
    assert kept == [stamp for stamp, *_ in good[:5] + good[6:]]
    kept = believed(messages, good[:5] + moved[5:])
    assert kept[-5:] == pytest.approx([stamp for stamp, *_ in moved[5:]])


def test_a_blank_pose_costs_nothing_else_in_its_message(messages):
    speed = {"topic": "/odom", "field": "twist.twist.linear.x"}
    mapper = MessageMapper(parse_profile({"ego_speed": speed, "pose": {"topic": "/odom"}}))
    values = {"twist.twist.linear.x": 9.0, "pose.pose.orientation.w": 1.0}
    sample = mapper.convert("/odom", messages.new("nav_msgs/Odometry", 1, values), 1)
    assert (sample, mapper.poses.frame) == (Sample(1, 9.0), None)
    assert mapper.refusals.tallies["pose"].cause == "the pose is blank"
