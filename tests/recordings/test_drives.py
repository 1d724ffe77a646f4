import os

import pytest

from speedcast.errors import DriveError
from speedcast.recordings.drives import drive_name, find_drive, find_drives
from speedcast.signals import Sample


def test_folders_are_expanded_and_a_bag_folder_is_one_drive(tmp_path):
    for name in (
        *("b.CSV", "a.1.csv.gz", "car.yaml", "._b.csv", "deep/er/c.log", "old.bag"),
        *("whole/metadata.yaml", "whole/x.db3", "whole/notes.csv"),
        *("run.2/run_0.mcap", "run.2/run_1.mcap", "loose/monday.mcap", "loose/tuesday.mcap"),
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "deep/loop").symlink_to(tmp_path)
    names = [drive_name(path) for path in find_drives([tmp_path, tmp_path / "b.CSV"])]
    assert names == ["a.1", "b", "c", "monday", "tuesday", "old", "run.2", "whole"]
    with pytest.raises(DriveError, match="holds 2 recordings"):
        find_drive(tmp_path / "loose")


def test_what_is_no_recording_is_refused(tmp_path, read):
    with pytest.raises(DriveError, match="no tables, bags or CAN logs"):
        find_drives([tmp_path])
    (tmp_path / "book.xlsx").touch()
    os.mkfifo(tmp_path / "pipe.csv")
    for name, cause in (
        ("gone.csv", "no such"),
        ("book.xlsx", "not a workbook"),
        ("pipe.csv", "regular"),
    ):
        with pytest.raises(DriveError, match=f"{name}: .*{cause}"):
            read(tmp_path / name)


def test_rows_that_share_a_time_become_one_sample(tmp_path, read):
    (path := tmp_path / "a.csv").write_text("time,ego_speed,gap\n0,5,\n0,,20\n1,,21\n1,6,\n")
    assert read(path) == [Sample(0, 5, gap=20), Sample(1, 6, gap=21)]


def test_replay_warns_of_a_suspect_signal(tmp_path, read, caplog):
    rows = "".join(f"{i / 10},{100 + i / 100}\n" for i in range(60))
    (path := tmp_path / "a.csv").write_text("time,ego_speed\n" + rows)
    read(path)
    assert "a.csv: ego_speed looks like km/h" in caplog.text
