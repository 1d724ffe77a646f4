import numpy as np
import pytest

from speedcast.inputs.drives import find_drives
from speedcast.inputs.inspection.checks import SignalChecks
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
}


def checked(**changes):
    checks = SignalChecks()
    for sample in Drive.of_columns("", **CLEAN | changes).samples():
        checks.update(sample)
    return checks


def held(name, start, end, value=None):
    value = CLEAN[name][10 * start] if value is None else value
    return {name: np.where((start <= TIME) & (end > TIME), value, CLEAN[name])}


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
        (held("gap", 20, 60, 150.0), "gap holds at 150"),
        (held("gap", 20, 21, 0.0), "gap holds at 0"),
        (held("gap", 20, 21, -1.0), "gap holds at -1"),
        ({"time": TIME * 1000}, "time steps by 100 s: is it in ms"),
        ({"ego_speed": -SPEED, "ego_accel": np.nan * TIME}, "ego_speed reads -"),
        ({"gap": CLEAN["gap"] / 100, "ego_speed": SPEED + 10}, "gap stays near 0."),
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


def test_no_public_drive_raises_a_false_alarm(data, read, caplog):
    drives = find_drives([data / "drives"])
    assert len(drives) > 100
    for drive in drives:
        read(drive)
    assert not caplog.messages
