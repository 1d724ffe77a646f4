import os

import can
import cantools
import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.errors import DriveError, ProfileError
from speedcast.inputs.can.dbc import load_dbc
from speedcast.inputs.profile.schema import parse_profile
from speedcast.samples import Drive
from speedcast.signals import NO_LEAD, Sample
from speedcast.storage.yaml_file import read_yaml

SPEED = "can0 100#100E0000"
DATA_SET_OFFSET = 2.7
"""comma2k19's own decoding adds this to the radar's distance."""


def signal(samples, name):
    drive = Drive.of("", samples)
    known = ~np.isnan(drive.column(name))
    return drive.column("time")[known], drive.column(name)[known]


def test_the_rav4_speed_is_the_wheels_speed_and_2_1_percent(data, rav4):
    wheels = np.loadtxt(data / "can/rav4_highway.expected_speed.csv", delimiter=",", skiprows=1)
    time, speed = signal(rav4, "ego_speed")
    assert np.abs(speed / 1.021 - np.interp(time, *wheels.T)).mean() < 0.03


def test_the_rav4_lead_leaves_once_and_the_next_is_kept(rav4):
    time, gap = signal(rav4, "gap")
    time -= rav4[0].time
    seen = np.interp([0, 12, 20, 40], time, gap) + DATA_SET_OFFSET
    assert seen == pytest.approx([29, 64, 48, 37], abs=0.8)
    (change,) = time[1:][np.abs(np.diff(gap)) > 2]
    assert 7.5 < change < 9
    assert np.diff(time).max() < 0.1


def test_the_rav4_log_gives_five_forecasts_a_second(rav4):
    forecaster = Forecaster("idm")
    forecasts = [forecast for sample in rav4 if (forecast := forecaster.update(*sample))]
    assert len(forecasts) == pytest.approx(300, abs=1)
    assert sum(forecast.state.has_lead for forecast in forecasts) > 295


def test_the_shipped_toyota_profile_finds_dbc_files_in_the_working_folder(
    data, rav4, read, monkeypatch
):
    monkeypatch.chdir(data / "can")
    shipped = read(data / "can/rav4_highway.log", "toyota")
    for name in ("ego_speed", "gap", "rel_speed", "yaw_rate"):
        np.testing.assert_array_equal(signal(shipped, name), signal(rav4, name))


@pytest.mark.parametrize("name", ["a.asc", "a.blf", "a.log.gz", "a.trc", "a.mf4"])
def test_other_log_formats_give_the_same_values(data, rav4, rav4_frames, read, tmp_path, name):
    with can.Logger(tmp_path / name) as writer:
        for frame in rav4_frames[:5000]:
            writer.on_message_received(frame)
    samples = read(tmp_path / name, data / "can/rav4.yaml")
    for quantity in ("ego_speed", "gap"):
        values = signal(samples, quantity)[1]
        assert len(values) > 50
        assert list(values) == list(signal(rav4, quantity)[1][: len(values)])


def test_a_cut_blf_gives_what_survives(data, rav4_frames, read, tmp_path, caplog):
    with can.BLFWriter(path := tmp_path / "a.blf") as writer:
        for frame in rav4_frames[:10000]:
            writer.on_message_received(frame)
    os.truncate(path, path.stat().st_size // 2)
    samples = read(path, data / "can/rav4.yaml")
    assert samples[-1].time - samples[0].time > 1.5
    assert "frames that survive" in caplog.text


def test_frames_on_topics_give_the_log_s_values(data, rav4, rav4_frames, messages, read, tmp_path):
    def as_message(frame):
        padded = np.frombuffer(bytes(frame.data).ljust(8, b"\0"), np.uint8)
        values = {"id": frame.arbitration_id, "dlc": frame.dlc, "data": padded}
        message = messages.new("can_msgs/Frame", frame.timestamp, values)
        return f"/{frame.channel}/rx", frame.timestamp, message

    bag = messages.write(tmp_path / "run", map(as_message, rav4_frames[:3000]))
    buses = {"buses": {bus: {"topic": f"/{bus}/rx"} for bus in ("can0", "can1")}}
    profile = parse_profile(read_yaml(data / "can/rav4.yaml") | buses, folder=data / "can")
    samples = read(bag, profile)
    assert len(samples) > 150
    assert [s[1:] for s in samples] == [s[1:] for s in rav4[: len(samples)]]


def test_bad_frames_are_counted_and_others_are_ignored(tmp_path, read, small_car, caplog):
    (path := tmp_path / "a.log").write_text(
        f"(1.0) {SPEED}\n"
        "(1.1) can1 100#FFFFFFFF\n"  # The same identifier on another bus.
        "(1.2) can1 200#0501\n"  # Not the extended identifier.
        "(1.3) can0 100#10\n"
        "(1.4) can0 100#R\n"
        "(1.5) can0 20000080#0000000000000000\n"
        "noise\n"
        "(1.6) can1 00000200#1E01\n"
        "(1.7) can1 00000200#FF00\n"
        "(1.8) can0 10"
    )
    assert read(path, small_car()) == [Sample(1, 10), Sample(1.6, gap=30), Sample(1.7, gap=NO_LEAD)]
    assert "left out: 1 error, 1 short, 2 unreadable" in caplog.text


def test_objects_that_share_one_message_are_told_apart_by_id(tmp_path, read, small_car):
    objects = ("01140400", "02280000", "033C0000")
    scans = [f"({1 + i / 16}) can1 300#{data}\n" for i in range(5) for data in objects]
    (path := tmp_path / "a.log").write_text(f"(0.9) {SPEED}\n" + "".join(scans))
    values = {"forward": {"signal": "X"}, "left": {"signal": "Y"}, "rel_speed": {"signal": "VX"}}
    tracks = {"dbc": "car.dbc", "bus": "can1", "messages": "OBJECT", "id": "NUMBER"} | values
    both = Sample(1.1875, gap=40, rel_speed=0, lead2_gap=60, lead2_rel_speed=0)
    assert read(path, small_car(tracks=tracks))[-1] == both


def test_a_bus_under_another_name(tmp_path, read, small_car):
    (path := tmp_path / "a.log").write_text(f"(1.0) v{SPEED}\n")
    with pytest.raises(DriveError, match=r"no usable MOTION frame \(0x100\) on can0.* are vcan0"):
        read(path, small_car())
    assert read(path, small_car(buses={"can0": {"channel": "vcan0"}})) == [Sample(1, 10)]


def test_mistakes_are_named(tmp_path, read, small_car):
    (path := tmp_path / "a.log").write_text("Monday: it rained\n" * 500)
    for profile, cause in (
        (None, "needs a profile"),
        (small_car({"message": "MOTOIN"}), "did you mean 'MOTION'"),
        (small_car({"signal": "SPED"}), "did you mean 'SPEED'"),
        (small_car({"dbc": "gone.dbc"}), "gone.dbc: No such file"),
        (small_car({"dbc": "a.log"}), "not a usable DBC file"),
        (small_car(), "no CAN frames"),
    ):
        with pytest.raises((DriveError, ProfileError), match=cause):
            read(path, profile)


def test_the_untidy_dbc_loads_with_a_warning(data, caplog):
    database = load_dbc(data / "can/toyota_rav4_2019_untidy.dbc")
    assert database.decode_message("SPEED", bytes.fromhex("0000000000271000"))["SPEED"] == 100
    try:
        cantools.database.load_file(data / "can/toyota_rav4_2019_untidy.dbc", strict=False)
    except cantools.database.UnsupportedDatabaseFormatError:  # Older versions accept the line.
        assert "VAL_ 295 GEAR" in caplog.text
