import os
import zipfile

import pytest

from speedcast.errors import SpeedcastError
from speedcast.recordings.outputs import check_outputs


@pytest.mark.parametrize("recordings", [False, True])
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(tmp_path, link, recordings):
    (tmp_path / "drive").write_text("time,ego_speed\n")
    link(tmp_path / "drive", tmp_path / "other")
    with pytest.raises(SpeedcastError, match="would change an input"):
        check_outputs([tmp_path / "other"], [tmp_path / "drive"], recordings=recordings)


def test_a_spreadsheet_is_not_taken_for_a_model_though_both_are_zip_files(tmp_path):
    for name in ("drive.xlsx", "car.model"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("content", "")
    check_outputs([tmp_path / "car.model"], [])
    with pytest.raises(SpeedcastError, match="would replace a recording"):
        check_outputs([tmp_path / "drive.xlsx"], [])


def test_only_a_recording_may_replace_a_recording_or_fill_an_empty_folder(tmp_path):
    (tmp_path / "drive.csv").write_text("time,ego_speed\n")
    (tmp_path / "empty").mkdir()
    for name in ("drive.csv", "empty"):
        check_outputs([tmp_path / name], [], recordings=True)
        with pytest.raises(SpeedcastError):
            check_outputs([tmp_path / name], [])
