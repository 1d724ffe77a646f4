import math
import re

import numpy as np
import pytest

from speedcast.control.warning import CollisionWarning
from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import parse_profile
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.signals import NO_LEAD, TOO_CLOSE, Sample


def mapper(**keys):
    return MessageMapper(parse_profile(keys))


def test_default_topics_have_speed_last(messages):
    default = mapper()
    assert default.topics[-1] == "/can/speed"
    assert default.declared_types["/radar/gap"] == "sensor_msgs/msg/Range"
    assert default.convert("/can/speed", messages.speed(5.5, 12.0), 5.6) == Sample(5.5, 12.0)


@pytest.mark.parametrize(
    ("value", "max_range", "gap"),
    [(30, 200, 30), (201, 200, NO_LEAD), (-1, 200, NO_LEAD), (math.inf, 200, NO_LEAD), (30, 0, 30)],
)
def test_a_range_outside_its_limits_is_no_lead(messages, value, max_range, gap):
    assert mapper().convert("/radar/gap", messages.gap(1, value, max_range), 1).gap == gap


def test_a_nan_range_is_a_fault_and_not_an_empty_road(messages):
    assert math.isnan(mapper().convert("/radar/gap", messages.gap(1, math.nan), 1).gap)


def test_a_zero_stamp_becomes_the_receive_time(messages):
    assert mapper().convert("/can/speed", messages.speed(0, 1.0), 77.0).time == 77.0


def test_an_unstamped_topic_is_put_on_the_clock_of_stamped_speed(messages):
    mixed = mapper(
        ego_speed={"topic": "/v", "field": "twist.linear.x"}, gap={"topic": "/d", "field": "data"}
    )
    gap = messages.new("std_msgs/Float64", values={"data": 20.0})
    mixed.convert("/v", messages.speed(50.0, 1.0), 1000.0)
    assert mixed.convert("/d", gap, 1000.25) == Sample(50.25, gap=20.0)
    mixed.convert("/v", messages.speed(1000.48, 1.0), 1000.5)
    assert mixed.convert("/d", gap, 1000.75).time == 1000.75


def test_stamp_can_be_ignored(messages):
    speed = {"topic": "/v", "field": "twist.linear.x", "stamp": "receive_time"}
    assert mapper(ego_speed=speed).convert("/v", messages.speed(5, 1.0), 9.0).time == 9.0


def test_one_array_can_feed_several_signals_and_may_be_short(messages):
    both = mapper(
        ego_speed={"topic": "/a", "field": "data[0]", "unit": "mph"},
        gap={"topic": "/a", "field": "data[1]", "valid": [0, 250]},
        rel_speed={"topic": "/a", "field": "data[2]"},
    )

    def convert(*values):
        array = messages.new("std_msgs/Float64MultiArray", values={"data": np.array(values)})
        return both.convert("/a", array, 1.0)

    assert convert(100, 20, -1) == pytest.approx(Sample(1.0, 44.704, gap=20, rel_speed=-1))
    assert convert(0, 255, 99) == convert(0) == Sample(1.0, 0.0, gap=NO_LEAD)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("twist.twist.liner.x", "did you mean 'twist.twist.linear.x'?"),
        ("twist.linear.x", "did you mean 'twist.twist.linear.x'?"),
        ("twist.twist.linear", "it holds twist.twist.linear.x, "),
        ("twist.covariance", "as in 'twist.covariance[0]'"),
        ("child_frame_id", "'child_frame_id' is not a number"),
    ],
)
def test_a_wrong_field_is_refused_with_the_right_one(messages, field, cause):
    odometry = mapper(ego_speed={"topic": "/odom", "field": field})
    with pytest.raises(ProfileError, match="ego_speed on /odom: .*" + re.escape(cause)):
        odometry.convert("/odom", messages.new("nav_msgs/Odometry", 1), 1)


def test_real_rclpy_messages_read_like_bag_messages():
    geometry = pytest.importorskip("geometry_msgs.msg")
    message = geometry.TwistStamped()
    message.header.stamp.sec, message.twist.linear.x = 3, 8.0
    assert mapper().convert("/can/speed", message, 3.1) == Sample(3.0, 8.0)
    with pytest.raises(ProfileError, match=r"did you mean 'twist\.linear\.x'"):
        mapper(ego_speed={"topic": "/v", "field": "twist.linaer.x"}).convert("/v", message, 3.1)


@pytest.mark.parametrize(
    ("value", "min_range", "valid", "gap"),
    [
        (-math.inf, 0.0, None, TOO_CLOSE),
        (-math.inf, 0.5, [1, 150], TOO_CLOSE),
        (0.25, 0.5, None, TOO_CLOSE),
        (0.0, 0.5, None, TOO_CLOSE),
        (0.0, 0.5, [0.1, 150], NO_LEAD),
        (0.5, 0.5, None, 0.5),
    ],
)
def test_a_range_under_its_limit_is_too_close(
    tmp_path, messages, read, value, min_range, valid, gap
):
    def at(time):
        message = messages.gap(time, value)
        message.min_range = min_range
        return [("/v", time, messages.speed(time, 5.0)), ("/d", time, message)]

    bag = messages.write(tmp_path / "run", [entry for i in range(1, 40) for entry in at(i / 8)])
    speed = {"topic": "/v", "field": "twist.linear.x"}
    samples = read(bag, ego_speed=speed, gap={"topic": "/d", "field": "range", "valid": valid})
    assert [sample.gap for sample in samples] == [gap] * 39


def test_minus_infinity_is_too_close_in_any_message(messages):
    gap = {"topic": "/d", "field": "data", "valid": [0.1, 250], "scale": -1}
    plain = mapper(ego_speed={"topic": "/v", "field": "data"}, gap=gap)
    message = messages.new("std_msgs/Float64", values={"data": -math.inf})
    assert plain.convert("/d", message, 1).gap == TOO_CLOSE


@pytest.mark.parametrize(
    ("status", "latitude", "longitude", "is_fix"),
    [(0, 48.5, 9, True), (-2, 48.5, 9, True), (-1, 48.5, 9, False), (0, 0, 0, False)],
)
def test_no_fix_is_no_measurement(messages, status, latitude, longitude, is_fix):
    values = {"status.status": status, "latitude": latitude, "longitude": longitude}
    sample = mapper().convert("/gnss/fix", messages.new("sensor_msgs/NavSatFix", 1, values), 1)
    assert sample == (Sample(1, latitude=48.5, longitude=9) if is_fix else None)


@pytest.mark.parametrize("delay", [0, 0.3, 1.7e9])
@pytest.mark.parametrize("start", [0, 1.1])
def test_a_pedal_with_no_header_lands_on_its_speed_s_time(tmp_path, messages, read, start, delay):
    samples = [Sample(round(start + i / 10, 1), 5.0, accel_pedal=i / 64) for i in range(60)]
    written = []
    for sample in samples:
        pedal = messages.new("std_msgs/Float64", values={"data": sample.accel_pedal})
        written.append(("/can/accel_pedal", sample.time + delay, pedal))
        written.append(("/can/speed", sample.time + delay, messages.speed(sample.time, 5.0)))
    assert read(messages.write(tmp_path / "run", written)) == samples


def test_a_speed_can_be_the_length_of_a_vector(messages):
    speed = {"topic": "/v", "length_of": ["twist.linear.x", "twist.linear.y"], "unit": "cm/s"}
    values = {"twist.linear.x": -300.0, "twist.linear.y": 400.0}
    message = messages.new("geometry_msgs/TwistStamped", 1, values)
    assert mapper(ego_speed=speed).convert("/v", message, 1) == Sample(1, 5)
    speed["length_of"][1] = "twist.liner.y"
    with pytest.raises(ProfileError, match=r"did you mean 'twist\.linear\.y'"):
        mapper(ego_speed=speed).convert("/v", message, 1)


def test_a_stamp_equals_the_same_time_in_nanoseconds(messages):
    assert (
        mapper().convert("/can/speed", messages.speed(1.14, 1.0), 0).time == 1_140_000_000 / 10**9
    )


@pytest.mark.parametrize(("lead_speed", "trust"), [(8, False), (0, True)])
def test_speeds_over_ground_warn_when_relative_ones_do(messages, forecasts, lead_speed, trust):
    def warnings(key, speed):
        values = {"forward": "position.x", "left": "position.y", key: "velocity.x"}
        tracks = {"topic": "/t", "field": "tracks", "trust_stationary": trust}
        tracks |= {name: {"field": field} for name, field in values.items()}
        car, samples = (
            mapper(ego_speed={"topic": "/v", "field": "twist.linear.x"}, tracks=tracks),
            [],
        )
        for step in range(1, 100):
            time, gap = step / 20, (20 - lead_speed) * (6 - step / 20)
            samples.append(car.convert("/t", messages.tracks(time, [(gap, 0, speed)]), time))
            samples.append(car.convert("/v", messages.speed(time, 20.0), time))
        warning = CollisionWarning()
        return [warning.update(f).warning for f in forecasts("cs", filter(None, samples))]

    over_ground = warnings("speed", lead_speed)
    assert over_ground == warnings("rel_speed", lead_speed - 20)
    assert (over_ground[0], over_ground[-1]) == (False, True)


def test_power_can_be_voltage_times_current(messages):
    power = {"topic": "/pack", "product_of": ["data[0]", "data[1]"], "scale": -1}
    car = mapper(ego_speed={"topic": "/v", "field": "data"}, power=power)
    pack = messages.new("std_msgs/Int16MultiArray", values={"data": np.int16([400, -150])})
    assert car.convert("/pack", pack, 1) == Sample(1, power=60_000)


def test_only_an_optional_length_may_be_missing_from_the_message(messages):
    def gap(**length):
        values = {"forward": {"field": "position.x"}, "left": {"field": "position.y"}}
        tracks = {"topic": "/t", "field": "tracks", "trust_stationary": True, "length": length}
        car = mapper(ego_speed={"topic": "/v", "field": "twist.linear.x"}, tracks=tracks | values)
        for time in np.arange(1, 2, 0.1):
            car.convert("/v", messages.speed(time, 0.0), time)
            sample = car.convert("/t", messages.tracks(time, [(26, 0, 0, 12)]), time)
        return sample.gap

    assert (gap(field="size.x", optional=True), gap(field="box.x", optional=True)) == (20, 26)
    with pytest.raises(ProfileError, match=r"no field 'box\.x'"):
        gap(field="box.x")
