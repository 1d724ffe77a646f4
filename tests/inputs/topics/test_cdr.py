"""The decoder, held against those of rosbags and rclpy."""

from dataclasses import is_dataclass

import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from speedcast.inputs.topics.cdr import DamagedMessageError, Decoder
from speedcast.inputs.topics.fields import column, field_names, getter, is_array
from speedcast.inputs.topics.message_types import NUMBER_CODES, ArrayType, MessageType
from speedcast.recordings.bags.definitions import message_type

STANDARD = [
    "diagnostic_msgs/msg/DiagnosticArray",
    "nav_msgs/msg/Odometry",
    "nav_msgs/msg/Path",
    "sensor_msgs/msg/NavSatFix",
    "sensor_msgs/msg/PointCloud2",
    "std_msgs/msg/Empty",
    "trajectory_msgs/msg/JointTrajectory",
    "trajectory_msgs/msg/MultiDOFJointTrajectory",
]


def random_types(random):
    """A store with four types, each of which may nest those before it. The last is the message."""
    store, kinds = get_typestore(Stores.EMPTY), [*NUMBER_CODES, "string"]
    for level in range(4):
        lines = []
        for number in range(random.integers(1, 5)):
            nested = level and random.random() < 0.5
            kind = f"made/Type{random.integers(level)}" if nested else random.choice(kinds)
            lines.append(f"{kind}{random.choice(['', '', '[]', '[]', '[1]', '[3]'])} f{number}")
        store.register(get_types_from_msg("\n".join(lines), f"made/msg/Type{level}"))
    return store, "made/msg/Type3"


def random_value(store, node, detail, random):
    if node == Nodetype.NAME:
        fields = store.fielddefs[detail][1]
        return store.types[detail](*(random_value(store, *kind, random) for _, kind in fields))
    if node == Nodetype.BASE:
        if detail[0] == "string":
            return "é" * random.integers(2) + "x" * random.integers(9)
        return np.array(random.integers(100), NUMBER_CODES[detail[0]]).item()
    element, count = detail
    count = count if node == Nodetype.ARRAY else random.integers(4)
    values = [random_value(store, *element, random) for _ in range(count)]
    is_numbers = element[0] == Nodetype.BASE and element[1][0] != "string"
    return np.array(values, NUMBER_CODES[element[1][0]]) if is_numbers else values


def plain(value):
    """A message of any decoder, as dicts and lists."""
    if isinstance(value, bytes):
        return ord(value)
    if is_array(value):
        return [plain(item) for item in value]
    if isinstance(value, str | int | float | np.generic):
        return value
    names = [name for name in field_names(value) if not name.startswith("structure_needs")]
    return {name: plain(getattr(value, name)) for name in names}


def leaves(value, path=""):
    """The path of every number and string, and of some just past an array's end."""
    if is_dataclass(value):
        for name in field_names(value):
            yield from leaves(getattr(value, name), f"{path}.{name}".lstrip("."))
    elif not is_array(value):
        yield path
    elif len(value):
        for index in (0, 1, 3, -1):
            yield from leaves(value[0], f"{path}[{index}]")


def random_messages(seed):
    random = np.random.default_rng(seed)
    store, name = random_types(random)
    decode = Decoder(message_type(store.fielddefs, name))
    for little_endian in (True, False):
        message = random_value(store, Nodetype.NAME, name, random)
        data = bytes(store.serialize_cdr(message, name, little_endian=little_endian))
        yield decode, data, store.deserialize_cdr(data, name)


@pytest.mark.slow
def test_any_type_reads_as_rosbags_reads_it_in_both_byte_orders():
    compared = 0
    for seed in range(60):
        for decode, data, expected in random_messages(seed):
            view = decode(data)
            assert plain(view) == plain(decode(data + b"junk at the end")) == plain(expected)
            assert field_names(decode.example()) == field_names(expected)
            for name in field_names(expected):
                items = getattr(expected, name)
                for path in leaves(items[0]) if isinstance(items, list) and items else ():
                    if path:
                        found = column(getattr(view, name), path)
                        np.testing.assert_array_equal(found, column(items, path))
                        compared += 1
    assert compared > 100


def test_a_message_that_is_cut_anywhere_is_refused():
    for seed in range(10):
        for decode, data, _ in random_messages(seed):
            for length in {*range(min(len(data), 60)), *range(len(data))[-60:]}:
                with pytest.raises(DamagedMessageError):
                    decode(data[:length])


def test_a_message_with_changed_bytes_is_refused_or_can_be_read_whole():
    random, outcomes = np.random.default_rng(1), set()
    for seed in range(10):
        for decode, data, _ in random_messages(seed):
            for _ in range(20):
                changed = bytearray(data)
                changed[random.integers(len(data))] = random.choice([0, 1, 2, 255])
                try:
                    view = decode(bytes(changed))
                except DamagedMessageError:
                    outcomes.add("refused")
                else:
                    outcomes.add("read" if plain(view) else "empty")
    assert outcomes == {"refused", "read"}


def test_a_column_has_nan_where_an_inner_array_is_short(messages):
    name = "trajectory_msgs/msg/JointTrajectory"
    point = "trajectory_msgs/JointTrajectoryPoint"
    rows = [[1.0, 2.0], [], [3.0]]
    points = [messages.new(point, values={"velocities": np.array(row)}) for row in rows]
    data = messages.store.serialize_cdr(messages.new(name, 1, {"points": points}), name)
    view = Decoder(message_type(messages.store.fielddefs, name))(bytes(data))
    for items in (view.points, points):
        np.testing.assert_array_equal(column(items, "velocities[-1]"), [2, np.nan, 3])
        with pytest.raises(AttributeError):
            column(items, "velocity[0]")
    with pytest.raises(IndexError):
        getter("points[3].velocities[0]")(view)


@pytest.mark.parametrize("name", STANDARD)
def test_installed_types_read_as_rclpy_reads_them(messages, name):
    serialization = pytest.importorskip("rclpy.serialization")
    from speedcast.ros.installed_types import decoder_for, message_class

    random, kind, decode = np.random.default_rng(2), message_class(name, ""), decoder_for(name, "")
    for little_endian in (True, False) * 3:
        message = random_value(messages.store, Nodetype.NAME, name, random)
        data = bytes(messages.store.serialize_cdr(message, name, little_endian=little_endian))
        expected = serialization.deserialize_message(data, kind)
        assert plain(decode(data)) == plain(expected)
        assert plain(decode(serialization.serialize_message(expected))) == plain(expected)


@pytest.mark.parametrize("element", ["float64", "string"])
def test_an_array_that_is_larger_than_any_message_is_refused(element):
    kind = element
    for _ in range(3):
        kind = MessageType("Huge", {"items": ArrayType(kind, 2**31 + 1)})
        for outer in (kind, MessageType("Outer", {"items": ArrayType(kind)})):
            with pytest.raises(DamagedMessageError):
                Decoder(outer)(b"\0\1\0\0" + b"\4\0\0\0" * 20)
