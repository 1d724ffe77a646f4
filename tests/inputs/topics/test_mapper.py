import math
import re

import numpy as np
import pytest

from speedcast.errors import ProfileError
from speedcast.inputs.profile.schema import parse_profile
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.signals import NO_LEAD, Sample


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
