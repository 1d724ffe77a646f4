"""One simulated minute, in the forms that real radars and buses give it."""

import numpy as np
import pytest

from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import find_drive, read_drive

SPEED, GAP, ALL = ["ego_speed"], ["ego_speed", "gap"], ["ego_speed", "gap", "rel_speed"]
CASES = {
    "draft_fuel_range_as_gap": ALL,
    "draft_unknown_unit_text": SPEED,
    "gnss_east_north": SPEED,
    "j1939_source_address": SPEED,
    "multiplexed_pages": ALL,
    "plotjuggler_csv": GAP,
    "radar_one_id_draft": ALL,
    "radar_one_track_per_message": ALL,
    "radar_point_cloud": ALL,
    "radar_polar_can": ALL,
    "radar_return_at_bumper": ALL,
    "tracks_absolute_speed": ALL,
}


@pytest.mark.parametrize("case", CASES)
def test_each_case_gives_the_truth_with_its_draft_and_its_profile(
    data, case, drafted, assert_true, caplog
):
    folder = data / "cases" / case
    truth = np.genfromtxt(data / "cases/truth.csv", delimiter=",", names=True)
    draft, drive = drafted(find_drive(folder), list(folder.glob("*.dbc")))
    given = [read_drive(find_drive(folder), load_profile(p)) for p in folder.glob("car.yaml")]
    for each in (drive, *given):
        assert_true(each, truth, CASES[case])
        assert not np.isfinite(each.column("lead2_gap")).any()
        assert np.isnan(each.column("gap")).all() == (CASES[case] == SPEED)
    assert not draft.trial.findings
    assert not caplog.messages


def test_no_draft_of_another_case_names_a_wrong_signal(data, drafted):
    truth = np.genfromtxt(data / "cases/truth.csv", delimiter=",", names=True)
    folders = [f for f in (data / "cases").iterdir() if f.is_dir() and f.name not in CASES]
    assert len(folders) > 15
    for folder in folders:
        draft, drive = drafted(find_drive(folder), list(folder.glob("*.dbc")))
        time = drive.column("time") - drive.column("time")[0]
        for signal in draft.keys.keys() - {"time"}:
            error = drive.column(signal) - np.interp(time, truth["time"], truth[signal])
            assert np.nanmax(np.abs(error)) < 0.2, (folder.name, signal)
