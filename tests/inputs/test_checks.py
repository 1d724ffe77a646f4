import numpy as np
import pytest

from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.schema import Profile
from speedcast.recordings.drives import find_drives, read_drive
from speedcast.samples import Drive
from speedcast.signals import NO_LEAD, Sample

TIME = np.arange(1200) / 10
SPEED = 12 + 4 * np.sin(TIME / 4)
CLEAN = {
    "time": TIME,
    "ego_speed": SPEED,
    "ego_accel": np.cos(TIME / 4),
    "gap": 30 + 6 * np.sin(TIME / 3),
    "rel_speed": 2 * np.cos(TIME / 3),
    "lead_speed": np.nan * TIME,
    "accel_pedal": 0.3 + 0.2 * np.cos(TIME / 4),
    "lead2_gap": 70 + 5 * np.sin(TIME / 5),
    "lead2_rel_speed": np.cos(TIME / 5),
    "latitude": np.full(len(TIME), 60.0),  # Due east, across the date line.
    "longitude": (359.99 + np.cumsum(SPEED) / 10 / 55_600) % 360 - 180,
}


def checked(**changes):
    """Checks that were asked for their findings all along, as the node's are."""
    if changes.keys() & {"ego_speed", "time"}:
        changes = {"latitude": np.nan * TIME} | changes
    drive, checks, at_once = Drive.of_columns("", **CLEAN | changes), SignalChecks(), SignalChecks()
    for index, sample in enumerate(drive.samples()):
        checks.update(sample)
        if index % 37 == 0:
            checks.findings()
    at_once.update_drive(drive)
    assert {f.text for f in at_once.history()} == {f.text for f in checks.history()}
    return checks


def held(name, start, end, value=None):
    value = CLEAN[name][10 * start] if value is None else value
    return {name: np.where((start <= TIME) & (end > TIME), value, CLEAN[name])}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ({"ego_speed": SPEED * 3.6}, "ego_speed looks like km/h"),
        ({"ego_speed": SPEED + 80, "ego_accel": np.nan * TIME}, "ego_speed looks like km/h"),
        ({"rel_speed": -CLEAN["rel_speed"]}, "rel_speed has the opposite sign"),
        ({"rel_speed": 3.6 * CLEAN["rel_speed"]}, "rel_speed looks like km/h"),
        ({"ego_accel": -CLEAN["ego_accel"]}, "ego_accel has the opposite sign"),
        (
            {"rel_speed": np.nan * TIME, "lead_speed": SPEED - CLEAN["rel_speed"]},
            "lead_speed disagrees",
        ),
        (held("ego_speed", 20, 60), "ego_speed looks stuck"),
        (held("gap", 20, 60), "gap looks stuck"),
        (held("rel_speed", 20, 60, 0.0), "rel_speed looks stuck"),
        (held("gap", 20, 21, 255.0), "gap holds at 255"),
        (held("gap", 20, 60, 150.0) | {"lead2_gap": np.nan * TIME}, "gap holds at 150"),
        (held("gap", 20, 21, 0.0), "gap holds at 0"),
        (held("gap", 20, 21, -1.0), "gap holds at -1"),
        ({"time": TIME * 1000}, "time steps by 100 s: is it in ms"),
        ({"ego_speed": -SPEED, "ego_accel": np.nan * TIME}, "ego_speed reads -"),
        ({"gap": CLEAN["gap"] / 100, "ego_speed": SPEED + 10}, "gap stays near 0."),
        ({"accel_pedal": 100 * CLEAN["accel_pedal"]}, "accel_pedal reads "),
        ({"lead2_rel_speed": -CLEAN["lead2_rel_speed"]}, "lead2_rel_speed has the opposite sign"),
        ({"lead2_gap": CLEAN["lead2_gap"] - 50}, "lead2_gap is no longer than gap"),
        (held("lead2_gap", 20, 21, 255.0), "lead2_gap holds at 255"),
        ({"longitude": 0 * TIME + 9}, "latitude and longitude move 0.00 times"),
        ({"latitude": 6e8 + TIME}, "latitude reads 6e+08"),
        ({"time": -TIME}, "time runs backwards"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_gives_its_own_finding_and_no_other(changes, finding):
    assert [found.text[: len(finding)] for found in checked(**changes).history()] == [finding]


@pytest.mark.parametrize(
    ("changes", "expects_lead", "findings"),
    [
        ({}, True, []),
        ({"gap": np.nan * TIME}, False, []),
        ({"gap": NO_LEAD + TIME}, True, ["gap never shows a lead"]),
        ({"ego_speed": 0 * TIME}, True, ["ego_speed is never above 0"]),
    ],
)
def test_a_signal_that_never_shows_anything_is_named_at_the_end(changes, expects_lead, findings):
    checks = checked(**changes)
    checks.conclude(expects_lead)
    assert [found.text.split(":")[0] for found in checks.history()] == findings


def test_a_finding_is_current_only_while_its_cause_lasts():
    assert checked(**held("gap", 60, 120)).findings()
    assert not checked(**held("gap", 20, 60)).findings()


def test_an_empty_road_a_parked_car_and_wild_values_are_not_suspect():
    assert not checked().history()
    assert not checked(**held("gap", 20, 100, NO_LEAD)).history()
    assert not checked(**held("ego_speed", 20, 30, np.inf), **held("gap", 5, 9, 1e300)).findings()
    parked = SignalChecks()
    for time in TIME:
        parked.update(Sample(time, 0.0, 0.0, 4.25, 0.0))
    assert not parked.history()


def test_no_public_drive_raises_a_false_alarm(data, caplog):
    drives = find_drives([data / "drives"])
    assert len(drives) > 100
    for drive in drives:
        read_drive(drive, Profile())
    assert not caplog.messages


def test_cruise_control_in_whole_kmh_is_not_stuck():
    speed = np.round(3.6 * held("ego_speed", 20, 100)["ego_speed"]) / 3.6
    assert not checked(ego_speed=speed, ego_accel=np.nan * TIME).history()


def test_a_position_in_radians_comes_with_its_remedy():
    north = np.radians(10 + np.cumsum(SPEED) / 10 / 111_200)
    found = checked(latitude=north, longitude=0 * TIME + 0.1).history()
    assert [(f.signal, f.remedy) for f in found] == [
        (signal, {"unit": "rad"}) for signal in ("latitude", "longitude")
    ]


def test_a_fix_that_is_repeated_for_8_s_or_lost_in_a_tunnel_is_not_suspect():
    assert not checked(longitude=np.repeat(CLEAN["longitude"][::80], 80)).history()
    assert not checked(**held("longitude", 50, 90)).history()


def test_a_relative_speed_of_0_on_an_empty_road_is_not_stuck():
    assert not checked(**held("gap", 20, 60, NO_LEAD), **held("rel_speed", 20, 60, 0.0)).history()
