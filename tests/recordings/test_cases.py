"""One simulated minute, in the file formats that real tools write."""

import numpy as np
import pytest

from speedcast.inputs.profile.schema import load_profile
from speedcast.inspection.draft import survey_recording
from speedcast.recordings.drives import find_drive, read_drive

LEAD = ("gap", "rel_speed")
# What each has besides speed, and how many of the truth's 600 samples.
CASES = {
    "asc_relative_time": (LEAD, 600),
    "bag_parts_counter_first": (["gap"], 600),
    "can_frames_in_csv": (LEAD, 600),
    "candump_screen_format": (LEAD, 600),
    "csv_with_list_cells": (["gap"], 300),
    "dbc_name_starts_with_digit": (LEAD, 600),
    "dbc_overlapping_signals": (LEAD, 600),
    "dbc_unflagged_29_bit_id": (LEAD, 600),
    "gps_week_seconds": ([], 600),
    "matlab": (["gap"], 600),
    "mcap_no_message_index": (["gap"], 600),
    "mcap_ros1_encoding": (["gap"], 600),
    "mdf4": (LEAD, 600),
    "obd_app_month_name": ([], 60),
    "parquet": (["gap"], 600),
    "peak_trc": (LEAD, 600),
    "slash_dates": (["gap"], 600),
}


@pytest.mark.parametrize("case", CASES)
def test_each_case_gives_the_truth(data, case, caplog):
    folder = data / "cases" / case
    truth = np.genfromtxt(data / "cases/truth.csv", delimiter=",", names=True)
    profile = load_profile(next(folder.glob("car.yaml"), None))
    drive = read_drive(find_drive(folder), profile)
    others, count = CASES[case]
    for signal in ("ego_speed", *others):
        time, values = drive.column("time"), drive.column(signal)
        time, values = time[~np.isnan(values)], values[~np.isnan(values)]
        rows = truth[:: 600 // count]
        np.testing.assert_allclose(time - time[0], rows["time"], atol=1e-4)
        whole_kmh = 0.5 / 3.6 * (case == "obd_app_month_name")
        np.testing.assert_allclose(values, rows[signal], atol=0.011 + whole_kmh)
    assert all("untidy" in message for message in caplog.messages)


@pytest.mark.parametrize("case", CASES)
def test_each_case_can_be_surveyed(data, case):
    folder = data / "cases" / case
    survey = survey_recording(find_drive(folder), dbc_files=list(folder.glob("*.dbc")))
    assert sum(stream.count == CASES[case][1] for stream in survey.streams) >= 2
