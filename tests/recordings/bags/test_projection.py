import pytest

from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.topics.cdr import Decoder
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.recordings.bags.definitions import message_type
from speedcast.recordings.bags.projection import Projection
from speedcast.recordings.bags.reader import read_messages

ODOMETRY = "nav_msgs/msg/Odometry"


@pytest.mark.parametrize("frame", ["", "a", "odom", "a_longer_frame"])
def test_it_reads_past_strings_and_arrays_and_notices_another_layout(messages, frame):
    def data(first, second, **options):
        values = {"header.frame_id": first, "child_frame_id": second, "twist.twist.linear.x": 7.5}
        message = messages.new(ODOMETRY, 3, values)
        return bytes(messages.store.serialize_cdr(message, ODOMETRY, **options))

    paths = ["twist.twist.linear.x", "header.stamp.sec"]
    decoder = Decoder(message_type(messages.store.fielddefs, ODOMETRY))
    projection = Projection(decoder, paths, data(frame, "car"))
    assert projection.read(data(frame, "bus")) == (7.5, 3)
    assert projection.read(data("car", frame)) is None
    assert projection.read(data(frame, "car", little_endian=False)) is None


def test_a_bag_reads_the_same_as_its_fully_decoded_messages(tmp_path, messages, read):
    written = []
    for i in range(1, 200):
        speed = messages.speed(i * (i % 7 > 0), i / 3)
        speed.header.frame_id = "wheels" * (i % 11 == 0)
        gap = messages.gap(i + 0.5, 1.5 * i)
        written += [("/can/speed", 500 + i, speed), ("/radar/gap", 500.5 + i, gap)]
    bag = messages.write(tmp_path / "run", written)
    mapper = MessageMapper(Profile())
    decoded = read_messages(bag, mapper.topics)
    assert read(bag) == [mapper.convert(topic, message, time) for topic, time, message in decoded]
