import gzip
import shutil

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from speedcast.errors import DriveError
from speedcast.recordings.drives import drive_kind, find_drives
from speedcast.recordings.formats import is_recording
from speedcast.signals import Sample

TABLE = "time,ego_speed\n0,5\n1,6\n"
FRAME = "(1.0) can0 100#100E0000\n"


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.csv", FRAME, "CAN log"),
        ("a", gzip.compress(FRAME.encode("utf-16")), "CAN log"),
        ("a.log", TABLE, "table"),
        ("a.asc", "0.0 5.0\n0.1 5.1\n", "table"),
        ("a.xls", TABLE.replace(",", "\t"), "table"),
        ("a.csv", "time,id,data,ego_speed\n0,1,2,5\n", "table"),
        ("a.csv", '{"logger": 7}\n' + TABLE, "table"),
        ("a.csv", "PAR1,PAR2,time,ego_speed\n1,2,0,5\n", "table"),
        ("a.csv", "LOGGER 7\n" + TABLE, "table"),
        ("a.csv", "ID,Message\n7,dry\n\n" + TABLE, "table"),
        ("a.dat", b"\x89MCAP0\r\n", "bag"),
    ],
    ids=range(11),
)
def test_content_outweighs_the_suffix(tmp_path, read, name, content, kind):
    (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    assert drive_kind(path) == kind
    if "ego_speed" in str(content):
        assert read(path)[0] == Sample(0, 5)


def test_a_profile_s_columns_are_read_from_a_table_that_looks_like_frames(tmp_path, read):
    (path := tmp_path / "a.csv").write_text("time,id,d1,v\n0,7,20,5\n")
    assert read(path, ego_speed={"column": "v"}) == [Sample(0, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"time": 0, "ego_speed": 5}\n', "JSON, which is not read; export the signals as CSV"),
        (b"***BUSMASTER Ver 3.2.2***\n***PROTOCOL CAN***\n", "a BUSMASTER log"),
        (b"1709625600.020305 2T29 18FF50E5 0A 11\n", "a CRTD log.*candump"),
        (b"ULog\x01\x12\x35\x01\0\0", "a PX4 log.*ulog2csv"),
        (b"\x89HDF\r\n\x1a\n\0", "an HDF5 file"),
        (b"BZh91AY&SY\0", "an archive.*unpack it"),
        (gzip.compress(b"\x89MCAP0\r\n"), "an MCAP file compressed with gzip.*unpack it"),
        (b'VERSION ""\nBO_ 256 MOTION: 4 CAR\n', "a DBC file.*--dbc"),
    ],
    ids=range(8),
)
def test_a_format_that_is_not_read_is_named(tmp_path, read, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(DriveError, match=f"a.csv: this is {message}"):
        read(tmp_path / "a.csv")


def test_a_folder_s_notes_and_parameters_are_no_drives(tmp_path, caplog):
    savemat(tmp_path / "drive.mat", {"time": np.arange(9), "ego_speed": np.arange(9)})
    savemat(tmp_path / "gains.mat", {"gains": np.arange(9)})
    openpyxl.Workbook().save(tmp_path / "notes.xlsx")
    (tmp_path / "frames.txt").write_text(FRAME)
    (tmp_path / "README.md").write_text(f"Lines look like this:\n{FRAME}")
    (tmp_path / "other.txt").write_text(TABLE)
    assert [path.name for path in find_drives([tmp_path])] == ["drive.mat", "frames.txt"]
    assert ["gains.mat" in caplog.text, "notes.xlsx" in caplog.text] == [True, True]


def test_what_is_a_recording(tmp_path):
    texts = {
        "a.csv": TABLE,
        "a.txt": FRAME,
        "b.csv": "time,speed_1s,\n",
        "c.csv": "",
        "a.json": "{}",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    shutil.make_archive(tmp_path / "model", "zip", tmp_path, "a.csv")
    assert sorted(p.name for p in tmp_path.iterdir() if is_recording(p)) == ["a.csv", "a.txt"]
