"""What is drafted from simulated tables and logs whose names mislead."""

import numpy as np
import pytest
from cantools.database import load_string

from speedcast.inspection.survey import MOST_POINTS, Series


@pytest.fixture
def draft_of(tmp_path, truth, drafted):
    """Drafts a table of these columns and a time. Gives the columns drafted, and the draft."""

    def draft(columns):
        columns = {"time": truth["time"]} | columns
        table = np.column_stack(np.broadcast_arrays(*columns.values()))
        np.savetxt(tmp_path / "a.csv", table, "%.7f", ",", header=",".join(columns), comments="")
        found, _ = drafted(tmp_path / "a.csv")
        return {s: k.get("column") for s, k in found.keys.items() if s != "time"}, found

    return draft


def driven(truth):
    return np.cumsum(truth["ego_speed"]) / 10


OTHER_DISTANCES = {
    "range": (lambda t: 80 - t["time"] // 8, "both open and close"),
    "range (km)": (lambda t: 412 - t["time"] / 50, "further than a radar sees"),
    "distance": (lambda t: 200 - driven(t) % 200, "fixed point"),
    "front_distance": (lambda t: 200 - driven(t) % 200, "fixed point"),
    "dist_to_stop_line": (lambda t: 150 - driven(t) % 150, "fixed point"),
    "lead_distance": (lambda t: driven(t) % 280, "odometer"),
    "headway": (lambda t: t["gap"] / t["ego_speed"], "too near"),
    "obj_range": (lambda t: 60 + 9 * np.sin(t["time"]), "does not follow it"),
    "spacing": (lambda t: 30.0, "stays the same"),
    "ctrl_distance": (lambda t: 2 + t["ego_speed"] + t["ego_speed"] ** 2 / 14, "exactly from"),
    "safe_gap": (lambda t: np.round(2 + 1.5 * t["ego_speed"]), "another distance"),
    "rear_distance": (lambda t: 70 - t["gap"], "does not follow it"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_DISTANCES)
def test_another_distance_is_listed_with_the_reason_and_never_beats_the_gap(draft_of, truth, name):
    values, reason = OTHER_DISTANCES[name]
    columns = {"speed": truth["ego_speed"], name: values(truth)}
    names, draft = draft_of(columns)
    assert names == {"ego_speed": "speed"}
    assert reason in draft.doubts["gap"][name]
    columns |= {"acc_target_dist": truth["gap"]}
    assert draft_of(columns)[0]["gap"] == "acc_target_dist"
    names, _ = draft_of(columns | {"dv": truth["rel_speed"]})
    assert (names["gap"], names["rel_speed"]) == ("acc_target_dist", "dv")


OTHER_SPEEDS = {
    "speed": (lambda t: 1.7e9 + t["time"], "faster than any car"),
    "vel": (lambda t: t["time"] + 3, "counts seconds"),
    "vehicle_speed": (lambda t: 50 + 30 * (t["time"] // 15), "moves in steps"),
    "v": (lambda t: np.random.default_rng(1).uniform(0, 200, 400), "faster than a car can"),
    "vx": (lambda t: t["ego_speed"] * np.cos(t["time"] / 10), "one component"),
    "speed_north": (lambda t: 0.8 * t["ego_speed"], "one component"),
    "speed (kph/mph)": (lambda t: t["ego_speed"], "no known unit"),
}


@pytest.mark.parametrize("name", OTHER_SPEEDS)
def test_what_no_car_s_speed_can_be_is_listed_with_the_reason(draft_of, truth, name):
    values, reason = OTHER_SPEEDS[name]
    names, draft = draft_of({name: values(truth)})
    assert not names
    assert reason in draft.doubts["ego_speed"][name]
    names, _ = draft_of({name: values(truth), "mean wheel": 1, "obd_wheel_spd": truth["ego_speed"]})
    assert names == {"ego_speed": "obd_wheel_spd"}


@pytest.mark.parametrize(
    ("names", "heading"),
    [
        (("vel_east", "vel_north"), 0.01),
        (("ve", "vn"), 2),
        (("vx", "vy"), 1),
        (("gps_vx", "gps_vy"), 0),
    ],
)
def test_a_velocity_over_the_map_is_drafted_as_its_length(draft_of, truth, names, heading):
    parts = truth["ego_speed"] * np.cos(heading), truth["ego_speed"] * np.sin(heading)
    _, draft = draft_of(dict(zip(names, parts, strict=True)))
    assert draft.keys["ego_speed"] == {"length_of": list(names)}


def test_a_velocity_in_the_car_s_frame_is_drafted_as_its_forward_part(draft_of, truth):
    names, _ = draft_of({"vx": truth["ego_speed"], "vy": 0.3 * np.sin(truth["time"])})
    assert names == {"ego_speed": "vx"}


def test_a_relative_speed_gets_the_unit_and_sign_that_fit_or_is_left_out(draft_of, truth):
    columns = {"speed": truth["ego_speed"], "spacing": 100 * truth["gap"]}
    _, draft = draft_of(columns | {"closing_speed": -3.6 * truth["rel_speed"]})
    assert draft.keys["gap"] == {"column": "spacing", "unit": "cm"}
    assert draft.keys["rel_speed"] == {"column": "closing_speed", "unit": "km/h", "scale": -1}
    names, draft = draft_of(columns | {"spacing": truth["gap"], "dv": 2 * np.sin(truth["time"])})
    assert (names["gap"], list(draft.doubts["rel_speed"])) == ("spacing", ["dv"])


@pytest.mark.parametrize(
    ("name", "signal"),
    [("SpeedOfForwardVehicle", "lead_speed"), ("/rel_vel/linear/z", "rel_speed")],
)
def test_the_lead_s_speed_is_found_under_an_odd_name(draft_of, truth, name, signal):
    values = truth["rel_speed"] + truth["ego_speed"] * (signal == "lead_speed")
    columns = {name: values, "obd_wheel_spd": truth["ego_speed"], "spacing": truth["gap"]}
    assert draft_of(columns)[0] == {"ego_speed": "obd_wheel_spd", "gap": "spacing", signal: name}


def test_the_pedal_position_and_second_lead_are_drafted_by_what_they_do(draft_of, truth):
    accel, moved = np.gradient(truth["ego_speed"], 0.1), driven(truth) / 111_200
    names, draft = draft_of(
        {
            "speed": truth["ego_speed"],
            "pedal_1": (-20 * accel).clip(0),
            "pedal_2": (20 + 20 * accel).clip(0),
            "home_lat": 48 + truth["time"] / 1e9,
            "home_lon": 9.0,
            "gps_lat": 1e7 * (48 + moved),
            "gps_lon": 9e7,
            "leadOne.dRel": truth["gap"],
            "leadTwo.dRel": 2.2 * truth["gap"],
            "leadTwo.vRel": 2.2 * truth["rel_speed"],
        }
    )
    assert names == {
        "ego_speed": "speed",
        "gap": "leadOne.dRel",
        "accel_pedal": "pedal_2",
        "lead2_gap": "leadTwo.dRel",
        "lead2_rel_speed": "leadTwo.vRel",
        "latitude": "gps_lat",
        "longitude": "gps_lon",
    }
    assert (draft.keys["accel_pedal"]["unit"], draft.keys["latitude"]["scale"]) == ("%", 1e-7)
    assert not draft.trial.findings


def test_a_stamp_in_an_export_is_not_the_speed(draft_of, truth):
    names, _ = draft_of(
        {
            "/vehicle/speed/header/stamp/sec": truth["time"] // 1,
            "/cmd_vel/linear/x": truth["ego_speed"] + 1,
            "/odom/twist/twist/linear/x": truth["ego_speed"],
            "/odom/twist/twist/linear/y": 0.0,
        }
    )
    assert names == {"ego_speed": "/odom/twist/twist/linear/x"}


MOTION = 'BO_ 16 ESP: 8 X\n SG_ ESP_v_Signal : 0|16@1+ (0.01,0) [0|0] "km / h" X\n'


def object_signals(x, y, speed, unit="m"):
    return (
        f' SG_ {x} : 8|16@1+ (0.01,0) [0|0] "Unit_Meter" X\n'
        f' SG_ {y} : 24|16@1- (0.001,0) [0|0] "{unit}" X\n'
        f' SG_ {speed} : 40|16@1- (0.01,0) [0|0] "m/sec" X\n'
    )


def one_identifier(gap, rel_speed, ego_speed):
    """Speeds over ground, with the objects spread over the radar's cycle."""
    objects = ((9, 12, -3.5, ego_speed), (4, gap, 0.2, ego_speed + rel_speed))
    names = "TrackId", "PosX", "PosY", "SpeedX"
    return [("RADAR", dict(zip(names, values, strict=True))) for values in objects]


def numbered_signals(gap, rel_speed, _):
    """Range and azimuth, with range rates that count towards the ego."""
    objects = ((12.5, 0.28, 0), (gap, 0, -rel_speed))
    names = "DET_RANGE", "DET_AZIMUTH", "DET_RANGE_RATE"
    return [
        (f"DET_{n}", {f"{name}_{n}": value for name, value in zip(names, values, strict=True)})
        for n, values in zip(("01", "02"), objects, strict=True)
    ]


RADARS = {
    one_identifier: 'BO_ 32 RADAR: 8 X\n SG_ TrackId : 0|8@1+ (1,0) [0|0] "" X\n'
    + object_signals("PosX", "PosY", "SpeedX"),
    numbered_signals: "".join(
        f"BO_ 1{n} DET_{n}: 8 X\n"
        + object_signals(f"DET_RANGE_{n}", f"DET_AZIMUTH_{n}", f"DET_RANGE_RATE_{n}", "radians")
        for n in ("01", "02")
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("radar", RADARS)
def test_a_radar_on_can_is_drafted(tmp_path, truth, drafted, assert_true, radar):
    (dbc := tmp_path / "car.dbc").write_text(MOTION + RADARS[radar])
    database, lines = load_string(dbc.read_text(), "dbc"), []
    for time, ego_speed, gap, rel_speed in zip(*truth.values(), strict=True):
        frames = [("ESP", {"ESP_v_Signal": 3.6 * ego_speed}), *radar(gap, rel_speed, ego_speed)]
        for delay, (name, values) in zip((0, 0.001, 0.04), frames, strict=True):
            message = database.get_message_by_name(name)
            data = message.encode(values, strict=False).hex()
            lines.append(f"({100 + time + delay:.3f}) can0 {message.frame_id:03X}#{data}\n")
    (tmp_path / "a.log").write_text("".join(lines))
    draft, drive = drafted(tmp_path / "a.log", [dbc])
    assert_true(drive, truth, ["ego_speed", "gap", "rel_speed"], tolerance=0.08)
    assert not draft.trial.findings


def test_a_long_series_is_thinned_to_whole_minutes_from_start_to_end():
    series = Series()
    for hour in range(10):
        times = 3600 * hour + np.arange(72_000) / 20
        series.extend(times, times)
    times, _ = series.points
    assert MOST_POINTS / 2 < len(times) <= MOST_POINTS
    assert times[-1] > 9.7 * 3600
    assert np.median(np.diff(times)) == pytest.approx(0.1)


def test_a_unit_in_a_topic_s_name_is_taken(tmp_path, messages, truth, drafted, assert_true):
    written = [
        ("/car/speed_mph", 9 + time, messages.new("std_msgs/Float64", None, {"data": v / 0.44704}))
        for time, v in zip(truth["time"], truth["ego_speed"], strict=True)
    ]
    assert_true(drafted(messages.write(tmp_path / "run", written))[1], truth, ["ego_speed"])


def test_one_slot_of_a_radar_is_not_the_gap(draft_of, truth):
    slots = {f"radar_dist_{slot}": truth["gap"] + 9 * slot for slot in (0, 1)}
    names, draft = draft_of({"speed": truth["ego_speed"], "dv": truth["rel_speed"]} | slots)
    assert (list(names), list(draft.doubts["gap"])) == (["ego_speed"], list(slots))


def test_a_speed_that_is_never_finite_is_not_drafted_whatever_its_name(draft_of):
    names, draft = draft_of({"ego_speed": np.inf, "latitude": 48.0, "longitude": 9.0})
    assert (names, list(draft.doubts)) == ({}, ["ego_speed"])
