"""`trust_stationary`, `ignore` and `error_codes`, on topics, on CAN and in tables. Simulated."""

import re
from math import isnan, nan
from types import SimpleNamespace

import can
import pytest

from speedcast.errors import ProfileError
from speedcast.inputs.can.decoder import CanDecoder
from speedcast.inputs.profile.schema import load_profile, parse_profile
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.signals import NO_LEAD

SPEED = {"topic": "/v", "field": "twist.linear.x"}
TRACKS = {"topic": "/t", "field": "objects", "forward": {"field": "x"}, "left": {"field": "y"}}
TRACKS["rel_speed"] = {"field": "v"}
LABEL, RCS = {"field": "label", "values": [1, 2]}, {"field": "rcs", "valid": [0, 60]}
GAP = 70.0
"""That of the object in each test's last scan."""


def profile(**keys):
    return parse_profile({"ego_speed": SPEED, "tracks": TRACKS | keys})


def scans(speed):
    """Times, and an object's gap and relative speed as we drive at 20 m/s."""
    return [(1 + k / 16, GAP + (20 - speed) * (7 - k) / 16, speed - 20.0) for k in range(8)]


@pytest.fixture
def last_gap(messages):
    def gap(keys, speed=0, **fields):
        mapper = MessageMapper(profile(**keys))
        mapper.convert("/t", SimpleNamespace(objects=[]), 0.5)  # It shows no object's fields.
        for time, x, v in scans(speed):
            mapper.convert("/v", messages.speed(time, 20.0), time)
            item = SimpleNamespace(**{"x": x, "y": 0.0, "v": v} | fields)
            sample = mapper.convert("/t", SimpleNamespace(objects=[item]), time)
        return sample and sample.gap

    return gap


@pytest.mark.parametrize(
    ("trust", "fields", "trusted"),
    [
        (True, {}, True),
        (False, {}, False),
        (LABEL, {"label": 2}, True),
        (LABEL, {"label": 0}, False),
        ([LABEL, RCS], {"label": 1, "rcs": 60.0}, True),
        ([LABEL, RCS], {"label": 1, "rcs": -3.0}, False),
        ([LABEL, RCS], {"label": 1, "rcs": nan}, False),
        ({"field": "p", "valid": [0.7, 1]}, {"p": 0.699999988079071}, True),  # As a float32.
        ({"field": "p", "values": 0.7}, {"p": 0.699999988079071}, True),
        ({"field": "p", "valid": [0.7, 1]}, {"p": 0.699}, False),
        ({"field": "label", "values": "car"}, {"label": "car"}, True),
        ({"field": "label", "values": "car"}, {"label": "bridge"}, False),
        ({"field": "labels[0]", "values": 1}, {"labels": []}, False),
        ([LABEL | {"optional": True}, RCS], {"rcs": 5.0}, True),
        ([LABEL | {"optional": True}, RCS], {"label": 0, "rcs": 5.0}, False),
        (LABEL | {"optional": True}, {}, False),
        (LABEL | {"optional": True}, {"label": "Car"}, False),
    ],
)
def test_a_standing_object_counts_if_all_conditions_hold(last_gap, trust, fields, trusted):
    assert last_gap({"trust_stationary": trust}, **fields) == (GAP if trusted else NO_LEAD)
    assert last_gap({"trust_stationary": trust}, speed=10, **fields) == GAP


@pytest.mark.parametrize(
    ("z", "label", "gap"), [(0.5, 1, GAP), (5.0, 1, NO_LEAD), (0.5, 10, NO_LEAD), (nan, 1, GAP)]
)
def test_any_one_condition_leaves_an_object_out(last_gap, z, label, gap):
    ignore = [{"field": "z", "valid": [4.0, 99]}, {"field": "label", "values": [10]}]
    assert last_gap({"ignore": ignore}, speed=10, z=z, label=label) == gap


@pytest.mark.parametrize("key", ["trust_stationary", "ignore"])
@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ({"field": "label"}, "give 'values', as in [1, 2], or 'valid'"),
        ({"field": "label", "values": []}, "give 'values'"),
        (LABEL | {"valid": [0, 1]}, "'valid' does not go with 'values'"),
        (LABEL | {"signal": "label"}, "'signal' does not go with 'field'"),
        ({"signal": "label", "values": 1}, "needs a 'field'"),
        ({"field": "label", "value": 1}, "unknown key 'value'; did you mean 'values'"),
        ([LABEL, {"feld": "z", "values": 1}], ".1: unknown key 'feld'; did you mean 'field'"),
        ({"field": "z", "valid": [9, 4]}, "valid: expected [lowest, highest]"),
        ({"field": "z", "values": [[1, 2]]}, "values: expected numbers or words"),
        ([1, 2], "expected keys in braces"),
        ("label", "expected"),
        ({"field": "lable", "values": 1}, "no field 'lable'; did you mean 'label'"),
        ({"field": "label", "values": "car"}, "'label' is a number, so it is never 'car'"),
        ({"field": "kind", "valid": [0, 1]}, "'kind' is text"),
        ({"field": "kind", "values": 1}, "'kind' is text"),
    ],
)
def test_a_mistake_in_a_condition_is_named(last_gap, key, condition, cause):
    with pytest.raises(ProfileError, match="tracks.*" + re.escape(cause)):
        last_gap({key: condition}, label=1, kind="car")


@pytest.mark.parametrize(
    ("fields", "gap"),
    [
        ({"classification": 32001}, GAP),
        ({"classification": 32000}, NO_LEAD),
        ({"classification": 1}, NO_LEAD),
        ({"classification": 32002, "position": SimpleNamespace(x=GAP, y=0, z=5.5)}, NO_LEAD),
        ({}, NO_LEAD),
    ],
)
def test_the_shipped_radar_profile_trusts_a_road_user(messages, fields, gap):
    mapper = MessageMapper(load_profile("radar_tracks"))
    for time, x, v in scans(0):
        mapper.convert("/can/speed", messages.speed(time, 20.0), time)
        place = {"position": SimpleNamespace(x=x, y=0, z=0), "velocity": SimpleNamespace(x=v)}
        tracks = SimpleNamespace(tracks=[SimpleNamespace(**place | fields)])
        sample = mapper.convert("/radar/tracks", tracks, time)
    assert sample.gap == gap


@pytest.mark.parametrize("name", ["autoware", "autoware_map"])
@pytest.mark.parametrize(("label", "gap"), [(1, GAP), (7, GAP), (0, NO_LEAD), (11, NO_LEAD)])
def test_the_shipped_autoware_profiles_trust_a_road_user(messages, name, label, gap):
    car = load_profile(name)
    mapper = MessageMapper(car)
    for time, x, _ in scans(0):
        values = {"longitudinal_velocity": 20.0}
        report = messages.new("autoware_vehicle_msgs/VelocityReport", time, values)
        mapper.convert(car.ego_speed.topic, report, time)
        values = {"kinematics.initial_pose_with_covariance.pose.position.x": x + 3.8}
        values["classification"] = [SimpleNamespace(label=label)]
        item = messages.new("autoware_perception_msgs/PredictedObject", None, values)
        motion = item.kinematics  # A DetectedObject has the same under other names.
        motion.pose_with_covariance = motion.initial_pose_with_covariance
        motion.twist_with_covariance, motion.has_twist = motion.initial_twist_with_covariance, True
        values = {"objects": [item], "header.frame_id": "base_link"}
        objects = messages.new("autoware_perception_msgs/PredictedObjects", time, values)
        sample = mapper.convert(car.tracks.topic, objects, time)
    assert sample.gap == pytest.approx(gap)


POSITION = """ SG_ ID : 0|8@1+ (1,0) [0|0] "" X
 SG_ X : 8|16@1+ (0.25,0) [0|0] "m" X
 SG_ Y : 24|8@1- (1,0) [0|0] "m" X
 SG_ V : 32|8@1- (1,0) [0|0] "m/s" X
 SG_ RCS : 40|8@1- (1,0) [0|0] "" X
"""
QUALITY = """ SG_ ID : 0|8@1+ (1,0) [0|0] "" X
 SG_ {} : 8|8@1+ (1,0) [0|7] "" X
"""
DBC = f"""VERSION ""
BO_ 1 MOTION: 1 X
 SG_ SPEED : 0|8@1+ (1,0) [0|0] "m/s" X
BO_ 10 Slot_01_Part1: 6 X\n{POSITION}
BO_ 11 Slot_02_Part1: 6 X\n{POSITION}
BO_ 21 Slot_02_Part2: 2 X\n{QUALITY.format("SCORE")}
BO_ 20 Slot_01_Part2: 2 X\n{QUALITY.format("SCORE")}
BO_ 30 Obj_1_General: 6 X\n{POSITION}
BO_ 31 Obj_2_Quality: 2 X\n{QUALITY.format("PROB")}
"""
BY_SLOT = {"messages": "Slot_*_Part1"}, "SCORE", (10, 11), (20, 21)
BY_ID = {"messages": "Obj_1_General", "id": "ID"}, "PROB", (30, 30), (31, 31)
BOTH_LISTED = {"messages": "Obj_*", "id": "ID"}, "PROB", (30, 30), (31, 31)


@pytest.fixture
def decoder(tmp_path):
    (dbc := tmp_path / "car.dbc").write_text(DBC)

    def make(**keys):
        numbers = {"forward": {"signal": "X"}, "left": {"signal": "Y"}}
        tracks = {"dbc": dbc, "rel_speed": {"signal": "V"}} | numbers | keys
        speed = {"dbc": dbc, "message": "MOTION", "signal": "SPEED"}
        return CanDecoder(parse_profile({"ego_speed": speed, "tracks": tracks}))

    return make


@pytest.mark.parametrize(
    "layout", [BY_SLOT, BY_ID, BOTH_LISTED], ids=["slot", "id", "both messages listed"]
)
@pytest.mark.parametrize(
    ("qualities", "rcs", "nearest"),
    [((7, 7), 5, 0), ((1, 7), 5, 1), ((1, 1), 5, None), ((7, 7), -5, None), ((), 5, None)],
)
def test_on_can_a_condition_may_be_in_another_message(decoder, layout, qualities, rcs, nearest):
    keys, quality, position_ids, quality_ids = layout
    trust = [{"signal": quality, "valid": [5, 7]}, {"signal": "RCS", "valid": [0, 60]}]
    radar, gaps = decoder(**keys, trust_stationary=trust), []
    for time, x, v in scans(0):
        frames = [(1, [20])]
        for k, frame_id in enumerate(position_ids):  # Two standing objects, 100 m apart.
            forward = round(4 * (x + 100 * k)).to_bytes(2, "little")
            frames.append((frame_id, [k + 4, *forward, 0, int(v) % 256, rcs % 256]))
        frames += [(quality_ids[k], [k + 4, value]) for k, value in enumerate(qualities)]
        for frame_id, data in frames:
            frame = can.Message(arbitration_id=frame_id, is_extended_id=False, data=data)
            sample = radar.decode_frame("can0", time, frame)
            gaps += [sample.gap] if sample and sample.gap else []
    assert gaps[-1] == pytest.approx(NO_LEAD if nearest is None else GAP + 100 * nearest, abs=2)
    assert {f["can_id"] for f in radar.can_filters("can0")} == {1, *position_ids, *quality_ids}


@pytest.mark.parametrize(
    ("keys", "condition", "cause"),
    [
        (BY_SLOT[0], {"signal": "SCOR", "values": 1}, "no signal 'SCOR' .*did you mean 'SCORE'"),
        (BY_SLOT[0], {"signal": "PROB", "values": 1}, "'PROB' is in no messages with the slot"),
        (BY_ID[0], {"signal": "SPEED", "values": 1}, "it is in MOTION, which has no 'ID'"),
        (BY_ID[0], {"signal": "PROB", "values": "high"}, "'PROB' is a number"),
        (BY_ID[0], {"field": "PROB", "values": 1}, "'ignore' needs a 'signal'"),
    ],
)
def test_a_mistake_in_a_condition_on_can_is_named(decoder, keys, condition, cause):
    with pytest.raises(ProfileError, match=cause):
        decoder(**keys, ignore=condition)


def meaning(gap):
    return "error" if gap is None or isnan(gap) else "empty" if gap == NO_LEAD else gap


CODES = {"valid": [0, 250], "error_codes": [-1, 655.35]}
RAW = [30.0, 255.0, -1.0, 655.3499755859375]  # The last as a float32.
MEANINGS = [30.0, "empty", "error", "error"]


@pytest.mark.parametrize("field", ["range", "data"])
def test_an_error_code_on_a_topic_is_no_empty_road(messages, field):
    def meanings(**keys):
        gap = {"topic": "/d", "field": field} | keys
        mapper = MessageMapper(parse_profile({"ego_speed": SPEED, "gap": gap}))
        fields = {"min_range": 0.5, "max_range": 200.0}
        sent = [SimpleNamespace(range=raw, data=raw, seen=raw == 30, **fields) for raw in RAW]
        return [meaning(mapper.convert("/d", message, 1.0).gap) for message in sent]

    assert meanings(**CODES) == meanings(**CODES, only_if="seen") == MEANINGS
    assert meanings(valid=[0, 250]) == [30.0, "empty", "empty", "empty"]


def test_an_error_code_on_can_is_no_empty_road(tmp_path):
    (dbc := tmp_path / "car.dbc").write_text(DBC)
    speed = {"dbc": dbc, "message": "MOTION", "signal": "SPEED"}
    gap = {"dbc": dbc, "message": "Obj_1_General", "signal": "V", "valid": [0, 100]}
    radar = CanDecoder(parse_profile({"ego_speed": speed, "gap": gap | {"error_codes": -1}}))
    for raw, expected in ((30, 30), (127, "empty"), (-1 % 256, "error")):
        frame = can.Message(arbitration_id=30, is_extended_id=False, data=[0, 0, 0, 0, raw, 0])
        assert meaning(radar.decode_frame("can0", 1.0, frame).gap) == expected


def test_an_error_code_in_a_table_is_no_empty_road(tmp_path, read):
    rows = [f"{k / 10},20,{raw}" for k, raw in enumerate(RAW)]
    (table := tmp_path / "drive.csv").write_text("\n".join(["time,v,d", *rows, ""]))
    samples = read(table, ego_speed={"column": "v"}, gap={"column": "d"} | CODES)
    assert [meaning(sample.gap) for sample in samples] == MEANINGS


@pytest.mark.parametrize(("x", "expected"), [(255.0, "empty"), (-1.0, "error")])
def test_an_error_code_in_an_object_list_is_no_empty_road(last_gap, x, expected):
    assert meaning(last_gap({"forward": {"field": "x"} | CODES}, x=x)) == expected


def test_distances_that_were_never_numbers_are_no_empty_road_but_padding_is(messages):
    mapper, times = MessageMapper(profile()), (1 + k / 16 for k in range(99))

    def after(scans, x):
        for _, time in zip(range(scans), times, strict=False):
            mapper.convert("/v", messages.speed(time, 20.0), time)
            objects = SimpleNamespace(objects=[SimpleNamespace(x=x, y=5.0, v=0.0)])
            sample = mapper.convert("/t", objects, time)
        kinds = [finding.kind for finding in mapper.lead_selector.findings]
        return meaning(sample and sample.gap), kinds

    assert after(1, nan) == ("error", [])
    assert after(25, nan) == ("error", ["no distance"])
    assert after(5, 20.0) == after(25, nan) == ("empty", [])
