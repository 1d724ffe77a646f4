"""Sound bags in every layout."""

import shutil
import sqlite3
import tracemalloc
from contextlib import closing

import pytest
from mcap.writer import Writer as McapWriter

from speedcast import Forecaster
from speedcast.errors import DriveError
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_samples
from speedcast.signals import NO_LEAD, Sample

STORAGES = pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
AUTOWARE = "/vehicle/status/velocity_status"
TWIST = "geometry_msgs/TwistStamped"


def storage_file(bag):
    return next(path for path in bag.iterdir() if path.name != "metadata.yaml")


@STORAGES
@pytest.mark.parametrize("compression", ["none", "file", "message"])
def test_a_folder_a_bare_file_and_a_folder_with_no_metadata(
    tmp_path, messages, simulate, read, storage, compression, caplog
):
    samples = simulate(50)
    bag = messages.write(tmp_path / "run", messages.of(samples), storage, compression)
    bag = bag.rename(tmp_path / "50% of run #2")
    before = {path: path.read_bytes() for path in bag.iterdir()}
    assert read(bag) == read(storage_file(bag)) == samples
    assert {path: path.read_bytes() for path in bag.iterdir()} == before
    (bag / "metadata.yaml").unlink()
    assert read(bag) == samples
    assert not caplog.messages


@STORAGES
def test_a_split_bag_is_read_in_order(tmp_path, messages, simulate, read, storage, caplog):
    samples = simulate(60)
    (bag := tmp_path / "run").mkdir()
    for part in range(12):
        written = messages.write(
            tmp_path / f"{part}", messages.of(samples[5 * part :][:5]), storage
        )
        file = storage_file(written)
        file.rename(bag / f"run_{part}{file.suffix}")
    assert read(bag) == samples

    (bag / "metadata.yaml").write_text("".join(f"- {path.name}\n" for path in bag.iterdir()))
    (bag / f"run_3{file.suffix}").unlink()
    (bag / f"run_11{file.suffix}").write_bytes(b"")
    assert read(bag) == samples[:15] + samples[20:55]
    assert f"run_3{file.suffix} is missing" in caplog.text
    assert f"run_11{file.suffix}: the file is empty" in caplog.text


@STORAGES
def test_the_order_of_topics_in_the_file_does_not_matter(
    tmp_path, messages, simulate, read, storage
):
    by_topic = sorted(messages.of(simulate(50)), key=lambda message: message[0])
    assert read(messages.write(tmp_path / "run", by_topic, storage)) == simulate(50)


def test_stamps_that_start_at_zero_are_told_from_missing_stamps(tmp_path, messages, read):
    def times(name, stamps):
        written = [("/can/speed", 5000 + i, messages.speed(t, 1.0)) for i, t in enumerate(stamps)]
        return [sample.time for sample in read(messages.write(tmp_path / name, written))]

    assert times("from_zero", [0, 1, 2]) == [0, 1, 2]
    assert times("unstamped", [0, 0, 0]) == [5000, 5001, 5002]


def test_other_topics_are_not_decoded(tmp_path, messages, simulate, read, caplog):
    bag = messages.write(tmp_path / "run", messages.of(simulate(9)), "sqlite3")
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute("UPDATE messages SET data = x'ff' WHERE topic_id = 2 OR id = 1")
    samples = read(bag, ego_speed={"topic": "/can/speed", "field": "twist.linear.x"})
    assert samples == [sample._replace(gap=None) for sample in simulate(9)[1:]]
    assert caplog.messages == [f"{bag}: /can/speed: 1 damaged messages were left out"]


def test_shipped_profiles_read_their_types_from_the_bag(tmp_path, messages, read):
    def at(time):
        for topic, name, values in (
            (AUTOWARE, "autoware_vehicle_msgs/VelocityReport", {"longitudinal_velocity": 7.0}),
            ("/odom", "nav_msgs/Odometry", {"twist.twist.linear.x": 8.0}),
            ("/imu/data", "sensor_msgs/Imu", {"linear_acceleration.x": 0.5}),
        ):
            yield topic, time, messages.new(name, time, values)
        for topic, value in (("/ego_speed", 9.0), ("/gap", 0.0), ("/rel_speed", 0.0)):
            yield topic, time, messages.new("std_msgs/Float64", values={"data": value})
        yield "/brake", time, messages.new("std_msgs/Bool", values={"data": True})
        yield "/can/speed", time, messages.speed(time, 10.0)
        yield "/radar/tracks", time, messages.tracks(time, [(9, 3.5, 0), (31, 0.3, -1, 12)])

    bag = messages.write(tmp_path / "run", [m for i in range(5) for m in at(1 + i / 16)])
    assert read(bag, "autoware")[-1] == Sample(1.25, 7, yaw_rate=0)
    assert read(bag, "odometry_imu")[-1] == Sample(1.25, 8, 0.5, yaw_rate=0)
    assert read(bag, "float64")[-1] == Sample(1.25, 9, gap=NO_LEAD, rel_speed=0, brake=1)
    assert read(bag, "radar_tracks")[-1] == Sample(
        1.25, 10, gap=25, rel_speed=-1, lead2_gap=NO_LEAD, yaw_rate=0
    )


def test_a_humble_bag_has_no_definitions_and_takes_msg_files(tmp_path, messages, read):
    written = []
    for time in (1, 1.0625, 1.125):
        written += messages.of([Sample(time, 10.0, gap=20.0)])
        written.append(("/radar/tracks", time, messages.tracks(time, [(25, 0, -1)])))
    bag = messages.write(tmp_path / "run", written, "sqlite3")
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    assert read(bag)[-1] == Sample(1.125, 10, gap=20)
    with pytest.raises(DriveError, match=r"no definition of radar_msgs/msg/RadarTracks.*msg_files"):
        read(bag, "radar_tracks")

    (folder := tmp_path / "definitions").mkdir()
    for name, text in messages.definitions.items():
        (folder / f"{name.rpartition('/')[2]}.msg").write_text(text, encoding="utf-8-sig")
    profile = load_profile("radar_tracks").model_copy(update={"msg_files": (folder,)})
    assert read(bag, profile)[-1] == Sample(
        1.125, 10, gap=25, rel_speed=-1, lead2_gap=NO_LEAD, yaw_rate=0
    )


def test_a_definition_in_idl(tmp_path, messages, read):
    idl = "module car { module msg { struct Speed { double value; }; }; };"
    value = messages.new("std_msgs/Float64", values={"data": 4.5})
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = McapWriter(file)
        writer.start("ros2")
        text = f"{'=' * 80}\nIDL: car/msg/Speed\n{idl}\n"
        schema = writer.register_schema("car/msg/Speed", "ros2idl", text.encode())
        data = bytes(messages.store.serialize_cdr(value, value.__msgtype__))
        writer.add_message(writer.register_channel("/v", "cdr", schema), 10**9, data, 0)
        writer.finish()
    assert read(tmp_path / "run.mcap", ego_speed={"topic": "/v", "field": "value"}) == [
        Sample(1, 4.5)
    ]


def test_the_ros1_car_bag_gives_forecasts_even_when_cut(data, tmp_path, read, caplog):
    speed = {"topic": "/catvehicle/vel", "field": "linear.x"}
    samples = read(data / "bags/ros1_catvehicle.bag", ego_speed=speed)
    forecaster = Forecaster("decay")
    forecasts = [forecast for sample in samples if (forecast := forecaster.update(*sample))]
    assert len(samples) == 836
    assert len(forecasts) == pytest.approx(5 * (samples[-1].time - samples[0].time), abs=2)

    cut = shutil.copyfile(data / "bags/ros1_catvehicle.bag", tmp_path / "cut.bag.active")
    cut.write_bytes(cut.read_bytes()[:2_000_000])
    survivors = read(cut, ego_speed=speed)
    assert len(survivors) > 400
    assert survivors == samples[: len(survivors)]
    assert "cut off or damaged" in caplog.text


@pytest.mark.parametrize("name", ["humble_talker_sqlite3", "jazzy_talker_mcap"])
def test_a_bag_with_no_speed_is_refused_with_its_topics(data, read, name):
    with pytest.raises(DriveError, match=r"/can/speed.*/rosout .*/topic \(std_msgs/msg/String\)"):
        read(data / "bags" / name)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_bag(tmp_path, messages, simulate):
    def peak(count, name):
        bag = messages.write(tmp_path / name, messages.of(simulate(count)), "sqlite3")
        tracemalloc.start()
        assert sum(1 for _ in read_samples(bag, load_profile(None))) == count
        _, highest = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return highest

    peak(10, "first")  # Imports and caches.
    limit = 1.5 * peak(2500, "short")  # Python's free lists fill up over the first 2,000.
    # A table of the whole process may happen to grow during one reading. A leak shows in each.
    assert peak(25000, "long") < limit or peak(25000, "again") < limit


def test_two_signals_of_one_message_each_keep_their_own_scale_and_range(tmp_path, messages, read):
    def twist(step):
        values = {"twist.linear.x": 2.0 * (step % 5), "twist.angular.z": step % 3 / 8}
        return "/twist", 1 + step / 16, messages.new(TWIST, 1 + step / 16, values)

    bag = messages.write(tmp_path / "run", [twist(step) for step in range(60)])
    speed = {"topic": "/twist", "field": "twist.linear.x", "scale": 0.5, "valid": [1, 9]}
    yaw_rate = {"topic": "/twist", "field": "twist.angular.z", "valid": [0.1, 1]}
    assert read(bag, ego_speed=speed, yaw_rate=yaw_rate) == [
        Sample(1 + step / 16, step % 5 or None, yaw_rate=step % 3 / 8 or None)
        for step in range(60)
        if step % 15
    ]
