"""The brake, the power, the yaw rate and any signal that is added; and signals that come late."""

from dataclasses import replace

import numpy as np
import pytest

from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.inspection.draft import try_profile
from speedcast.recordings.conversion import write_recording
from speedcast.recordings.drives import read_drive
from speedcast.signals import SIGNALS, Sample

TIME = np.arange(900) / 10
SPEED, ACCEL = 15 + 6 * np.sin(TIME / 4), 1.5 * np.cos(TIME / 4)
BRAKE, POWER = np.clip(-ACCEL / 1.5, 0, 1), 1600 * SPEED * (ACCEL + 0.2)
VOLTS, YAW_RATE = 360 - POWER / 5000, 0.1 * np.sin(TIME / 7)


@pytest.fixture
def table(tmp_path):
    def write(columns):
        columns = {"time": TIME, "ego_speed": SPEED} | columns
        rows = [columns, *(map(str, row) for row in zip(*columns.values(), strict=True))]
        (tmp_path / "a.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        return tmp_path / "a.csv"

    return write


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "signal", "expected"),
    [
        ({"BrakeLight": BRAKE > 0, "ParkingBrake": TIME > 89}, "brake", BRAKE > 0),
        ({"brake": np.where(BRAKE > 0, "On", "Off")}, "brake", BRAKE > 0),
        ({"brk_released": 1 * (BRAKE == 0)}, "brake", BRAKE > 0),
        ({"brake temp (C)": 80 + BRAKE, "brake pressure (bar)": 40 * BRAKE}, "brake", BRAKE),
        ({"Brake pedal (%)": 100 * BRAKE}, "brake", BRAKE),
        ({"AC power (kW)": 3 + TIME / 99, "Battery power (kW)": -POWER / 1e3}, "power", POWER),
        ({"pwr": POWER / 1e3}, "power", POWER),
        ({"U12 [V]": 12 + 0 * TIME, "U [V]": VOLTS, "I [A]": -POWER / VOLTS}, "power", POWER),
        ({"Yaw rate (deg/s)": np.degrees(YAW_RATE)}, "yaw_rate", YAW_RATE),
        ({"yaw_rate": np.degrees(YAW_RATE)}, "yaw_rate", YAW_RATE),
    ],
    ids=lambda value: list(value)[-1] if isinstance(value, dict) else "",
)
def test_a_signal_is_drafted_and_converted(table, drafted, tmp_path, columns, signal, expected):
    draft, drive = drafted(table(columns))
    assert list(draft.keys) == ["time", "ego_speed", signal]
    assert not draft.trial.findings
    write_recording(drive.samples(), tmp_path / "b.csv")
    values = read_drive(tmp_path / "b.csv", Profile()).column(signal)
    np.testing.assert_allclose(values, expected, atol=0.01 * np.max(expected))


@pytest.mark.parametrize(
    ("columns", "finding"),
    [
        ({"brake": 1 - BRAKE}, "brake is pressed whenever the car speeds up"),
        ({"power": -POWER}, "power is negative whenever the car speeds up"),
        ({"power": POWER / 1e3}, "power looks like kW"),
        ({"yaw_rate": 25 * YAW_RATE}, "yaw_rate looks like deg/s"),
    ],
)
def test_a_misdescribed_signal_is_suspect(table, columns, finding):
    assert [f.symptom for f in try_profile(table(columns), Profile()).findings] == [finding]
    sound = {"brake": BRAKE, "power": POWER, "yaw_rate": YAW_RATE}
    assert not try_profile(table(sound), Profile()).findings


def test_factors_on_different_rows_make_a_product(table, read):
    rows = np.arange(len(TIME)) % 2
    volts, amperes = (np.where(rows == k, 400.0 - 390 * k, np.nan) for k in (0, 1))
    volts[500:] = np.nan
    keys = {"ego_speed": {"column": "ego_speed"}, "power": {"product_of": ["u", "i"]}}
    powers = [sample.power for sample in read(table({"u": volts, "i": amperes}), **keys)]
    assert (powers[0], set(powers[1:500]), set(powers[530:])) == (None, {4000}, {None})


def test_a_signal_with_no_rule_of_its_own_is_drafted_by_its_words(table, drafted, monkeypatch):
    monkeypatch.setitem(SIGNALS, "brake", replace(SIGNALS["brake"], words="retarder"))
    draft, _ = drafted(table({"brk": BRAKE, "retarder_lever": BRAKE}))
    assert draft.keys["brake"] == {"column": "retarder_lever"}


def arriving(delay, **signal):
    """Samples in their order of arrival, with one signal late."""
    ((name, values),) = signal.items()
    speeds = [(t, Sample(t, v)) for t, v in zip(100 + TIME, SPEED, strict=True)]
    late = [(t + delay, Sample(t, **{name: v})) for t, v in zip(100.03 + TIME, values, strict=True)]
    return [sample for _, sample in sorted(speeds + late, key=lambda pair: pair[0])]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.csv", "a.mcap"])
@pytest.mark.parametrize(
    ("delay", "text"),
    [(0.02, ""), (0.5, "late, and is used at its own stamps"), (3, "and is taken for one")],
)
def test_a_delay_survives_conversion_and_is_shown(tmp_path, name, delay, text):
    write_recording(arriving(delay, gap=30 + np.sin(TIME)), tmp_path / name)
    trial = try_profile(tmp_path / name, Profile())
    assert trial.signals[1].delay == pytest.approx(delay, abs=0.07)
    assert [text in f.text and "clock offset" in f.text for f in trial.findings] == [True] * bool(
        text
    )


def test_a_late_lead_speed_goes_with_the_speed_at_its_stamp(tmp_path):
    write_recording(
        arriving(0.8, lead_speed=np.interp(TIME + 0.03, TIME, SPEED) + 2), tmp_path / "a.csv"
    )
    rel_speed = read_drive(tmp_path / "a.csv", Profile()).column("rel_speed")
    np.testing.assert_allclose(rel_speed[~np.isnan(rel_speed)], 2, atol=0.01)


@pytest.mark.parametrize(
    ("delay", "signal", "warning"),
    [(0, "brake", None), (0.5, "brake", "lose their own times"), (0, "yaw_rate", "left out")],
)
def test_what_a_bag_cannot_hold_is_told(tmp_path, caplog, delay, signal, warning):
    write_recording(arriving(delay, **{signal: BRAKE}), tmp_path / "a.mcap")
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


def test_objects_in_the_map_and_a_path_are_drafted_and_read(messages, bend, drafted, tmp_path):
    written = []
    for time in TIME[:100]:
        odometry = messages.new("nav_msgs/Odometry", 9 + time, {"header.frame_id": "map"})
        bend.put(odometry.pose.pose, *bend.ego(time))
        objects = []
        for *place, speed, length in bend.cars(time):
            values = {"kinematics.initial_twist_with_covariance.twist.linear.x": speed}
            values["shape.dimensions.x"] = length
            objects.append(messages.new("autoware_perception_msgs/PredictedObject", None, values))
            bend.put(objects[-1].kinematics.initial_pose_with_covariance.pose, *place)
        values = {"header.frame_id": "map", "objects": objects}
        path = messages.new("nav_msgs/Path", 9 + time, {"header.frame_id": "base_link"})
        written += [
            ("/state", 9 + time, odometry),
            ("/can/speed", 9 + time, messages.speed(9 + time, bend.SPEED)),
            (
                "/seen",
                9 + time,
                messages.new("autoware_perception_msgs/PredictedObjects", 9 + time, values),
            ),
            ("/plan", 9 + time, path),
        ]
    draft, drive = drafted(bag := messages.write(tmp_path / "run", written))
    assert draft.keys["pose"] == {"topic": "/state"}
    assert drive.column("gap")[-1] == pytest.approx(bend.gap(9.9) + bend.BUMPER, abs=0.3)
    assert not drive.paths
    assert read_drive(bag, parse_profile(draft.keys | {"route": {"topic": "/plan"}})).paths
