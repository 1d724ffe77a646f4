"""Phone, OBD and lap-timer logs: each public case, and a simulated one of its kind."""

from functools import reduce
from operator import xor

import numpy as np
import pytest
from mcap.writer import Writer
from rosbags.typesys import get_types_from_msg

from speedcast import Forecaster
from speedcast.errors import DriveError
from speedcast.evaluation.scores import score_model
from speedcast.evaluation.truth import Truth
from speedcast.inputs.profile.schema import Profile, load_profile, parse_profile
from speedcast.recordings.drives import find_drives, read_drive
from speedcast.samples import Drive
from speedcast.storage.yaml_file import read_yaml

# 90 s at 10 Hz along a bend in Sydney, from 23:59:12 on.
T = np.arange(900) / 10
V = 14 + 5 * np.sin(T / 5) + 2 * np.sin(T / 11)
_WAY = np.cumsum(V * np.exp(1j * (0.7 + T / 60))) / 10 / 111_200
LAT, LON = -33.87 + _WAY.imag, 151.21 + _WAY.real / np.cos(np.radians(33.87))
OWN = {"time": T, "ego_speed": V, "latitude": LAT, "longitude": LON}
DAY = (86_352 + T) % 86_400
HHMMSS = DAY // 3600 * 10_000 + DAY // 60 % 60 * 100 + DAY % 60
SPEED, POSITION = ["ego_speed"], ["ego_speed", "latitude", "longitude"]


def ddmm(degrees):
    return abs(degrees) // 1 * 100 + abs(degrees) % 1 * 60


def table(header, *columns, every=1, between=","):
    rows = list(zip(*np.broadcast_arrays(*columns), strict=True))[::every]
    cells = ([c if isinstance(c, str) else f"{c:.15g}" for c in row] for row in rows)
    return "\n".join([header, *map(between.join, cells), ""])


def nmea(*kinds):
    lines = []
    for time, speed, north, east in np.c_[HHMMSS, V, ddmm(LAT), ddmm(LON)][::5]:
        stamp, place = f"{time:09.2f}", f"{north:010.5f},S,{east:011.5f},E"
        date = "050324" if time > 200_000 else "060324"
        bodies = {
            "GGA": f"GNGGA,{stamp},{place},1,09,0.9,41.0,M,22.0,M,,",
            "RMC": f"GNRMC,{stamp},A,{place},{speed * 3600 / 1852:.2f},84.4,{date},,,A",
            "VTG": f"GNVTG,84.4,T,,M,,N,{speed * 3.6:.2f},K,A",
        }
        lines += [f"${bodies[k]}*{reduce(xor, bodies[k].encode()):02X}" for k in kinds]
    return "\r\n".join(["$GPGSV,1,1,00*79", *lines, ""])


def gpx(version, speed):
    stamps = np.datetime64("2024-03-05T23:59:12") + T[::10].astype("timedelta64[s]")
    points = (
        f'<trkpt lat="{north:.8f}" lon="{east:.8f}"><time>{stamp}Z</time>{speed.format(v)}</trkpt>'
        for stamp, (v, north, east) in zip(stamps, np.c_[V, LAT, LON][::10], strict=True)
    )
    space = f'xmlns="http://www.topografix.com/GPX/1/{version}" xmlns:x="urn:x"'
    return (
        f'<?xml version="1.0"?><gpx version="1.{version}" {space}>'
        f"<trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"
    )


def vbox(unit, factor, *more):
    titles = f"satellites\ntime\nlatitude\nlongitude\nvelocity {unit}\nheading\n"
    header = f"[header]\n{titles}{''.join(more)}\n[column names]\n"
    header += "sats time lat long velocity heading\n\n[data]"
    columns = 137, HHMMSS, 60 * LAT, -60 * LON, factor * V, 12.5
    return table(header, *columns, between=" ").replace("\n", " \r\n")


FILES = {
    "hhmmss through midnight": (table("UTC,Speed (km/h)", HHMMSS, 3.6 * V), SPEED),
    "hhmmsscc": (table("gps_time,speed [m/s]", np.round(100 * HHMMSS), V), SPEED),
    "a counter of minutes": (
        table("Time run with MIL on,Zeit,Speed (km/h)", 40 + T // 60, T, 3.6 * V),
        SPEED,
    ),
    "units under sources": (
        table("Time,Speed,Lat,Lon\nlogger,CAN 1,GPS,GPS\ns,mph,deg,deg", T, V / 0.44704, LAT, LON),
        POSITION,
    ),
    "a misspelt latitude": (table("t,speed,Lattitude,Longitude", T, V, LAT, LON), POSITION),
    "all in Russian": (
        table(
            "Время,Средняя (км/ч),Скорость (км/ч),Долгота,Широта",
            T,
            50 + T / 40,
            (3.6 * V).round(1),
            LON,
            LAT,
        ),
        POSITION,
    ),
    "knots with no unit": (table("t,speed,lat,lon", T, V * 3600 / 1852, LAT, LON), POSITION),
    "mph called km/h": (table("t,speed (km/h),lat,lon", T, V / 0.44704, LAT, LON), POSITION),
    "integers": (
        table("ms_time,speed,lat,lon", *np.round([1e3 * T, 100 * V, 1e6 * LAT, 1e6 * LON])),
        POSITION,
    ),
    "ddmm": (
        table("time,speed,lat,N/S,lon,E/W", T, V, ddmm(LAT), "S", ddmm(LON), "E", every=10),
        POSITION,
    ),
    "letters after the degrees": (
        table("time,speed,lat,lon", T, V, [f"{-x:.6f}S" for x in LAT], [f"{x:.6f} E" for x in LON]),
        POSITION,
    ),
    "VBOX in knots": (vbox("knots", 3600 / 1852), POSITION),
    "VBOX with long notes": (vbox("mph", 1 / 0.44704, "[comments]\n", "a note\n" * 300), POSITION),
    "NMEA": (nmea("GGA", "RMC", "VTG"), POSITION),
    "NMEA with no RMC": (nmea("GGA", "VTG"), POSITION),
    "GPX 1.0": (gpx(0, "<speed>{:.3f}</speed>"), POSITION),
    "GPX 1.1": (gpx(1, "<extensions><x:a><x:speed>{:.3f}</x:speed></x:a></extensions>"), POSITION),
    "GPX 1.1 with the speed of 1.0": (gpx(1, "<speed>{:.3f}</speed>"), POSITION),
}
CASES = {
    "fixes_in_bursts": POSITION,
    "time_as_hhmmss_number": POSITION,
    "vbox_vbo": POSITION,
    "vbox_vbo_short_header": POSITION,
    "minutes_counter_as_time": SPEED,
    "three_header_rows": [*POSITION, "accel_pedal"],
    "longitude_spelt_longtitude": POSITION,
    "speed_in_steering_report": SPEED,
    "navpvt_integers": POSITION,
    "speed_named_in_portuguese": SPEED,
    "mph_with_position": POSITION,
    "position_in_degrees_and_minutes": POSITION,
}


@pytest.fixture
def recording(request, tmp_path):
    """A public case by its name, or a file with this text."""

    def find(source):
        if source.isidentifier():
            return next((request.getfixturevalue("data") / "logger_cases" / source).glob("drive*"))
        (tmp_path / "log.txt").write_text(source, encoding="utf-8")
        return tmp_path / "log.txt"

    return find


@pytest.fixture
def inspected(run, recording):
    """What `inspect` says, and the drive as its draft reads it."""

    def inspect(source):
        path = recording(source) if isinstance(source, str) else source
        return run("inspect", path, "--out", "car.yaml"), read_drive(path, load_profile("car.yaml"))

    return inspect


@pytest.fixture(scope="module")
def minute(data):
    files = "cases/truth.csv", "logger_cases/truth_position.csv"
    tables = [np.genfromtxt(data / file, delimiter=",", names=True) for file in files]
    return {name: part[name] for part in tables for name in part.dtype.names}


def assert_is(drive, truth, signals, speed_error=0.02):
    time = drive.column("time") - drive.column("time")[0]
    assert time[-1] == pytest.approx(truth["time"][-1], abs=1)
    for signal in signals:
        known = ~np.isnan(values := drive.column(signal))
        assert np.ptp(time[known]) > time[-1] - 2, signal
        errors = abs(values - np.interp(time, truth["time"], truth[signal]))[known]
        limit = {"ego_speed": speed_error, "accel_pedal": 0.02}.get(signal, 3e-5)
        assert np.percentile(errors, 95) < limit, signal


def own_cases(*cases):
    return pytest.mark.parametrize("source", cases, ids=lambda s: s if s.isidentifier() else "own")


@pytest.mark.parametrize("case", CASES)
def test_a_public_case_gives_the_truth(inspected, minute, case):
    output, drive = inspected(case)
    # Some have whole km/h, and one has a clock in whole seconds.
    assert_is(drive, minute, CASES[case], 0.75 if "minutes_counter" in case else 0.2)
    assert "Suspect:" not in output


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_another_file_of_the_kind_gives_the_truth(inspected, name):
    output, drive = inspected(FILES[name][0])
    assert_is(drive, OWN, FILES[name][1])
    assert "Suspect:" not in output
    assert ("Warning" in output) == (name == "mph called km/h")


def test_a_speed_in_another_report_and_in_integers(inspected, messages, tmp_path):
    types = {
        "sim_msgs/msg/Brakes": "bool brake_on\nfloat32 velocity",
        "sim_msgs/msg/Odometer": "int32 lat\nint32 lng\nint32 vehicle_speed",
    }
    for name, text in types.items():
        messages.store.register(get_types_from_msg(text, name))
    written = []
    for time, speed, north, east in np.c_[5 + T, V, LAT, LON]:
        values = {"lat": round(1e7 * north), "lng": round(1e7 * east)}
        values["vehicle_speed"] = round(100 * speed)
        written += [
            ("/engine/report", time, messages.new("sim_msgs/Brakes", None, {"velocity": 9 + time})),
            ("/odometer/report", time, messages.new("sim_msgs/Odometer", None, values)),
        ]
    assert_is(inspected(messages.write(tmp_path / "run", written))[1], OWN, POSITION)


def figures(drive):
    score = score_model("adaptive", [drive])
    return score.count, score.ratio, score.coverage.mean()


_JITTER = np.random.default_rng(0).uniform(0, 0.03, len(T))


@own_cases("fixes_in_bursts", table("time,ego_speed", T // 1 + 0.9 + T % 1 / 50, V))
def test_stamps_in_bursts_are_no_holes(inspected, source):
    _, drive = inspected(source)
    assert figures(drive)[0] >= (46 if source.isidentifier() else 75)
    assert list(Truth(drive).unscored) == ["the first 4 s and the last 10 s"]


@own_cases(
    "gps_speed_held_between_rows",
    table("time,ego_speed", T + _JITTER, np.repeat(V[::10].round(2), 10)),
)
def test_a_repeated_speed_scores_as_its_fresh_rows_do(inspected, source):
    output, drive = inspected(source)
    assert "and repeated in between" in output
    fresh = slice(None, None, 20 if source.isidentifier() else 10)
    _, relative_mae, coverage = figures(drive)
    assert relative_mae == pytest.approx(figures(Drive("", drive.table[fresh]))[1], abs=0.03)
    assert coverage > 0.85


@own_cases(
    "phone_speed_minus_one",
    table(
        "time,speed (km/h)",
        T,
        np.select([T < 2, T % 31 == 0, T == 50], [-1, 0, -1], 3.6 * V),
        every=10,
    ),
)
def test_a_phone_s_unknown_speed_is_no_measurement(inspected, source):
    _, drive = inspected(source)
    assert Truth(drive).segments[0].speed.min() > 6
    made = [forecast for _, forecast in Forecaster("adaptive").run(drive.table)]
    assert len(made) == (drive.column("ego_speed") > 0).sum()
    assert all(6 < f.state.ego_speed < 22 and abs(f.state.ego_accel) < 2 for f in made)


def test_several_cars_are_named_picked_or_each_a_drive(run, recording, minute, tmp_path):
    path = recording("several_cars_in_one_table")
    assert "Suspect: column 'id' names 3 cars" in run("inspect", path, "--out", "car.yaml")
    assert "column 'id'" in run(
        "convert", path, "--vehicle", "car.yaml", "--out", "a.csv", status=2
    )
    assert "column 'id'" in run("evaluate", path, "--vehicle", "car.yaml", "--json", "a.json")
    assert "drive_car.1" in (tmp_path / "a.json").read_text()
    run("convert", path, "--vehicle", "car.yaml", "--out", "cars")
    assert_is(read_drive(tmp_path / "cars/drive_car.2.csv", Profile()), minute, SPEED)
    keys = {"ego_speed": {"column": "speed"}}
    with pytest.raises(DriveError, match="column 'id' names 3 cars"):
        read_drive(path, parse_profile(keys))
    picked = parse_profile(keys | {"drive": {"column": "id", "value": "car.2"}})
    assert_is(read_drive(path, picked), minute, SPEED)


@pytest.mark.parametrize(
    ("column", "times", "order"),
    [
        ("Fahrt", np.r_[T, T], slice(None)),
        ("trip_no", np.r_[T, T + 500], slice(None)),
        ("Wagen", np.r_[T, T + 0.04], np.argsort(np.r_[T, T], kind="stable")),
    ],
    ids=["in turn", "after a pause", "mingled"],
)
def test_the_column_of_trips_or_cars_is_found(run, tmp_path, caplog, column, times, order):
    owners, gear = np.repeat([7, 12], len(T)), np.r_[V, V] // 5
    columns = (c[order] for c in (times, gear, owners, np.r_[V, 30 - V / 3]))
    (path := tmp_path / "a.csv").write_text(table(f"time,gear,{column},ego_speed", *columns))
    status = 2 if column == "Wagen" else 0
    assert f"column '{column}' names 2" in run("convert", path, "--out", "b.csv", status=status)
    run("inspect", path, "--out", "car.yaml")
    first, second = find_drives([path], profile := load_profile("car.yaml"))
    assert_is(read_drive(first, profile), OWN, SPEED)
    assert read_drive(second, profile).name == "a_12"
    assert "would change an input" in run("convert", second, "--out", path, status=2)
    with pytest.raises(DriveError, match="no row has '8'"):
        read_drive(path.with_name("a.csv#8"), profile)


def test_laps_a_lead_s_id_and_a_hole_are_one_drive(inspected):
    kept = (T < 30) | (T > 55)
    columns = (c[kept] for c in (T, T // 20, T // 7 % 3, 20 + (T > 40), V))
    output, _ = inspected(table("time,lap,lead_id,air_temperature,ego_speed", *columns))
    assert "Nothing suspect" in output


@own_cases("frame_number_as_time", table("x,FrameIndex,speed", V.cumsum() / 10, 100 + 10 * T, V))
def test_a_frame_count_is_no_time(run, recording, source):
    output = run("inspect", recording(source), "--out", "car.yaml")
    assert list(read_yaml("car.yaml")) == ["ego_speed"]
    assert f"frame rate is needed: for {25 if source.isidentifier() else 10} Hz" in output


def test_a_counter_of_minutes_alone_is_no_time(run, recording):
    source = table("time since start,speed (km/h)", np.arange(900) // 60, 3.6 * V)
    assert "ticks too seldom" in run("inspect", recording(source), "--out", "car.yaml")
    assert "time" not in read_yaml("car.yaml")


@own_cases(
    "slow_unix_seconds_taken_as_ms",
    "obd_polled_every_5_s",
    table("t,speed", 80 * T, V, every=25).replace("t,", "elapsed,"),
    table("time,speed (km/h)", T, np.repeat(3.6 * V[::40], 40)[:900].round(), every=5),
)
def test_a_slow_speed_is_drafted_and_called_slow(run, inspected, recording, source):
    output, drive = inspected(source)
    assert "ego_speed comes too slowly" in output
    assert np.ptp(drive.column("time")) > 55
    assert "too slowly" in run("evaluate", recording(source), "--vehicle", "car.yaml", status=2)


_LAUNCH = np.interp(T, [0, 10, 14, 20, 40, 44, 90], [5, 2, 29, 40, 40, 8, 20]) + np.sin(T) / 9


@own_cases(
    "hard_acceleration_called_kmh",
    table("time,ego_speed", T, _LAUNCH),
    table("time,speed (km/h)", T, 3.6 * 1.7 * _LAUNCH),
)
def test_hard_driving_is_not_km_h(inspected, source):
    output, drive = inspected(source)
    assert "Nothing suspect" in output
    assert drive.column("ego_speed").max() > 38


def test_a_town_drive_in_km_h_is_still_told_by_its_starts(inspected):
    speed = np.interp(T % 45, [0, 5, 12, 30, 38], [0, 0, 13.5, 14, 0])
    assert inspected(table("t,speed", T, 3.6 * speed))[1].column("ego_speed").max() < 15


def test_a_given_profile_is_told_the_unit_that_the_position_proves(recording, caplog):
    read_drive(
        recording(table("time,ego_speed,latitude,longitude", T, V / 0.44704, LAT, LON)), Profile()
    )
    assert [message.partition("txt: ")[2][:24] for message in caplog.messages] == [
        "ego_speed looks like mph"
    ]


@pytest.mark.parametrize(
    ("source", "name"),
    [("protobuf_mcap", "protobuf"), ("crtd_log", "CRTD"), ("1.5 1R11 7E8 03 41 0D 20\n", "CRTD")],
)
def test_a_format_that_is_not_read_is_refused_by_name(run, recording, source, name):
    assert name in run("inspect", recording(source), status=2)


def test_protobuf_beside_ros_messages_is_named(run, tmp_path):
    with (tmp_path / "a.mcap").open("wb") as file:
        (writer := Writer(file)).start()
        for encoding, kind, text in (("protobuf", "protobuf", b""), ("cdr", "ros2msg", b"int8 a")):
            schema = writer.register_schema(f"car/msg/{encoding.title()}", kind, text)
            writer.add_message(
                writer.register_channel(f"/{kind}", encoding, schema), 1, b"\0\1\0\0\0", 1
            )
        writer.finish()
    assert "/protobuf is encoded as 'protobuf'" in run("inspect", "a.mcap")


def test_satellite_logs_need_no_profile_and_survive_damage(tmp_path, caplog):
    sound = nmea("GGA", "RMC")
    files = {
        "a.gpx": gpx(0, "<speed>{:.3f}</speed>")[:-60],
        "b.txt": sound.replace(",A,33", ",A,34", 1)[:-30],
        "c.vbo": vbox("kmh", 3.6)[:-40],
        "route.gpx": '<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    drives = [read_drive(path, Profile()) for path in find_drives([tmp_path])]
    assert [len(drive.table) for drive in drives] == [89, 178, 899]
    assert [message.split(": ")[1][:9] for message in caplog.messages] == [
        "cut off; ",
        "2 damaged",
        "1 damaged",
    ]
    with pytest.raises(DriveError, match="no GPX track with times"):
        read_drive(tmp_path / "route.gpx", Profile())


@pytest.mark.parametrize("source", [gpx(1, ""), nmea("GGA")], ids=["GPX", "NMEA"])
def test_fixes_with_no_speed_give_one_from_the_past_alone(recording, caplog, source):
    drive = read_drive(recording(source), Profile())
    assert_is(drive, OWN | {"ego_speed": np.interp(T - 0.45, T, V)}, POSITION, 0.1)
    assert "worked out from the positions" in caplog.text
