"""One short drive in each binary format, and as apps and ROS tools export it."""

import os
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from asammdf import MDF, Signal
from pyarrow.parquet import write_table
from scipy.io import savemat

from speedcast.errors import DriveError
from speedcast.inputs.profile.schema import Profile
from speedcast.recordings import formats
from speedcast.recordings.drives import read_drive
from speedcast.recordings.tables import matlab
from speedcast.recordings.tables.opening import open_table
from speedcast.signals import Sample

TIME = np.arange(400) / 8
SPEED = 10 + np.arange(400) % 64 / 32
GAP = np.where(np.arange(400) % 50 == 7, np.nan, 30 - np.arange(400) % 32 / 4)
COLUMNS = {"time": TIME, "ego_speed": SPEED, "gap": GAP}
START = datetime(2024, 3, 4, 23, 59, 50)
STAMPS = [START + timedelta(seconds=time) for time in TIME]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell if cell == cell else None for cell in row])
    book.save(path)


def xlsx_plain(path):
    workbook(path, drive=[list(COLUMNS), *zip(*COLUMNS.values(), strict=True)])


def xlsx_with_title_units_dates_and_another_sheet(path):
    rows = [(None, *row) for row in zip(STAMPS, SPEED * 3.6, GAP, strict=True)]
    head = [[], [None, "Test drive", 7], [None, *COLUMNS], [None, None, "km/h", "m"]]
    workbook(path, engine=[["time", "rpm"], *[[i, 900] for i in range(500)]], drive=head + rows)


def xlsx_with_pasted_decimal_commas(path):
    pasted = [str(speed).replace(".", ",") for speed in SPEED]
    workbook(path, drive=[list(COLUMNS), *zip(TIME, pasted, GAP, strict=True)])


def parquet_with_stamps_nulls_and_lists(path):
    columns = {
        "plan": [[1.0, 2.0]] * 400,
        "ego_speed (km/h)": SPEED * 3.6,
        "gap": pa.array(GAP, pa.float32(), from_pandas=True),
        "__index_level_0__": pa.array(STAMPS, pa.timestamp("us", "UTC")),
    }
    write_table(pa.table(columns), path, row_group_size=90)


def parquet_with_text(path):
    columns = {"time": [stamp.isoformat() for stamp in STAMPS], "ego_speed": list(map(str, SPEED))}
    write_table(pa.table(COLUMNS | columns), path)


def matlab_structure(path):
    variables = {"log": COLUMNS, "mass": 1500.0, "driver": "A", "gains": np.ones(3)}
    savemat(path, variables, appendmat=False, do_compression=True, oned_as="column")


def matlab_structure_for_each_sample(path):
    rows = np.rec.fromarrays(COLUMNS.values(), [(name, object) for name in COLUMNS])
    savemat(path, {"log": rows}, appendmat=False)


def matlab_with_a_time_for_each_signal(path):
    seen = ~np.isnan(GAP)
    radar = {"t": TIME[seen], "gap": GAP[seen]}
    savemat(path, {"can": {"time": TIME, "ego_speed": SPEED}, "radar": radar}, appendmat=False)


def matlab_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in COLUMNS.items():
            file[f"log/{name}"] = values[None]
        file["driver"] = np.full((1, 400), 65, np.uint16)
        file["driver"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def mdf_4(path, version="4.10"):
    seen = ~np.isnan(GAP)
    counts = np.round(SPEED * 3.6 / 0.0125).astype(np.uint16)
    speed = Signal(counts, TIME, "km/h", "ego_speed", conversion={"a": 0.0125, "b": 0})
    gap = Signal(GAP[seen], TIME[seen], "m", "gap")
    if version > "4":
        gap = Signal(np.nan_to_num(GAP), TIME, "m", "gap", invalidation_bits=~seen)
    with MDF(version=version) as mdf:
        mdf.append([speed])
        mdf.append([gap])
        mdf.append([Signal(np.ones(9), np.arange(9) + 0.01, "rpm", "engine")])
        mdf.save(path).rename(path)


def mdf_3(path):
    mdf_4(path, "3.30")


WRITERS = [
    xlsx_with_pasted_decimal_commas,
    *(xlsx_plain, xlsx_with_title_units_dates_and_another_sheet),
    *(parquet_with_stamps_nulls_and_lists, parquet_with_text),
    *(matlab_structure, matlab_structure_for_each_sample, matlab_with_a_time_for_each_signal),
    *(matlab_7_3, mdf_4, mdf_3),
]


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_gives_the_drive_whatever_its_suffix(tmp_path, read, write, caplog):
    write(path := tmp_path / "drive.dat")
    drive = read_drive(path, Profile())
    np.testing.assert_allclose(drive.column("time") - drive.table[0, 0], TIME, atol=1e-6)
    np.testing.assert_allclose(drive.column("ego_speed"), SPEED)
    np.testing.assert_array_equal(drive.column("gap"), GAP)
    assert read(path) == list(drive.samples())
    assert not caplog.messages

    table = open_table(path)
    numbers = np.concatenate(list(table.blocks()))
    assert np.nansum(numbers[:, table.find("gap")]) == np.nansum(GAP)
    assert np.ptp(numbers[:, table.find("time")]) == pytest.approx(TIME[-1])


@pytest.mark.parametrize(
    ("write", "suffix"),
    [
        (xlsx_plain, "dat"),
        (parquet_with_text, "pq"),
        (matlab_structure, "mat"),
        (matlab_7_3, "mat"),
    ],
)
def test_a_cut_file_says_why_it_cannot_be_read(tmp_path, read, write, suffix):
    write(path := tmp_path / f"drive.{suffix}")
    os.truncate(path, path.stat().st_size // 3)
    with pytest.raises(DriveError, match=rf"{path.name}: .*cut off"):
        read(path)


def test_a_cut_matlab_file_gives_its_whole_variables(tmp_path, read, caplog):
    savemat(path := tmp_path / "a.mat", COLUMNS)
    os.truncate(path, path.stat().st_size - 100)
    assert read(path) == [Sample(*row) for row in zip(TIME, SPEED, strict=True)]
    assert "cut off" in caplog.text


def test_a_matrix_s_columns_go_by_number_and_nested_fields_by_path(tmp_path, read):
    savemat(tmp_path / "a.mat", {"run": np.column_stack([TIME, SPEED])})
    twist = [{"linear": {"x": speed}} for speed in SPEED]
    write_table(pa.table({"time": TIME, "twist": twist}), tmp_path / "a.parquet")
    samples = [Sample(*row) for row in zip(TIME, SPEED, strict=True)]
    assert read(tmp_path / "a.mat", time={"column": 1}, ego_speed={"column": "run_2"}) == samples
    assert read(tmp_path / "a.parquet", ego_speed={"column": "twist.linear.x"}) == samples


def test_a_second_sheet_that_fits_is_named(tmp_path, read, caplog):
    rows = [["time", "ego_speed"], [0, 5], [1, 6], [2, 7]]
    workbook(path := tmp_path / "a.xlsx", out=rows[:3], back=rows)
    assert len(read(path)) == 3
    assert "sheet 'back' is read, and not 'out'" in caplog.text


def test_a_bad_cell_is_named_by_its_row_in_the_sheet(tmp_path, read):
    workbook(
        path := tmp_path / "a.xlsx", a=[[], [], ["time", "ego_speed"], [0, 5], [1, 6], [2, "x"]]
    )
    with pytest.raises(DriveError, match="row 6, column 'ego_speed': 'x' is not a number"):
        read(path)


def test_limits_hold_before_anything_is_loaded(tmp_path, read, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DriveError, match="reaches to cell ZZ1000000"):
        read(tmp_path / "a.xlsx")
    monkeypatch.setattr(matlab, "MAX_LOADED_BYTES", 10_000)
    for name, variables in (("a", {"time": np.zeros(9999)}), ("b", {"s": {"t": np.zeros(9999)}})):
        savemat(tmp_path / f"{name}.mat", variables, do_compression=True)
        with pytest.raises(DriveError, match="unpacks to over 10,000 bytes"):
            read(tmp_path / f"{name}.mat")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (xlsx_plain, "spreadsheet"),
        (parquet_with_text, "Parquet"),
        (matlab_7_3, "7.3"),
        (mdf_4, "MDF"),
    ],
)
def test_a_missing_library_names_the_format_and_the_extra(tmp_path, read, monkeypatch, write, name):
    write(path := tmp_path / "drive.dat")
    monkeypatch.setattr(formats, "find_spec", lambda _: None)
    with pytest.raises(DriveError, match=f"{name}.* install speedcast's 'formats' extra"):
        read(path)


LIST = '"[1.5, 2.5, 3.5, 4.5, 5.5, 6.5]"'
EXPORTS = {
    "lists": (f"time,plan,v\n1.5,{LIST},10\n2.0,{LIST},12.5\n", "v"),
    "lists with semicolons between cells": (f"time;plan;v\n1,5;{LIST};10\n2,0;{LIST};12,5\n", "v"),
    "NumPy's lists, over lines": (
        'time,v,plan\n1.5,10,"[1. 2. 3.\n 4. 5. 6.]"\n2.0,12.5,"[[1, 2, 3],\n [4, 5, 6]]"\n',
        "v",
    ),
    "unquoted lists": ("time,v,plan\n1.5,10,[1 2 3 4 5 6 7]\n2.0,12.5,[1 2 3 4 5 6 7]\n", "v"),
    "unquoted lists between tabs": (
        "time\tv\tplan\n1.5\t10\t[1, 2, 3, 4, 5, 6]\n2\t12.5\t[1, 2, 3, 4, 5, 6]\n",
        "v",
    ),
    "wide brackets": ("time,v\uff08km/h\uff09\n1.5,36\n2,45\n", "v"),
    "dictionaries": (
        'time,v,lead\n1.5,10,"{""x"": 1, ""y"": [2, 3, 4, 5]}"\n2,12.5,"{}"\n',
        "v",
    ),
    "rostopic echo -p, in simulated time": (
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.twist.linear.x\n"
        "1500000000,1,1490000000,base_link,10.0\n2000000000,2,1990000000,base_link,12.5\n",
        "field.twist.linear.x",
    ),
    "PlotJuggler": (
        "__time,/a/frame_id,/a/child_frame_id,/a/status,/wheels/data[0],\n"
        "1.2,odom,base,ok,,\n1.5,,,,10,\n1.7,odom,base,ok,,\n2.0,,,,12.5,\n",
        "/wheels/data[0]",
    ),
    "OBD, long form": (
        '"SECONDS";"PID";"VALUE";"UNITS";\n"1.4";"Engine RPM";"1800";"rpm";\n'
        '"1.5";"Vehicle speed";"36";"km/h";\n"1.6";"Fuel system\nstatus";"Closed loop";"";\n'
        '"2.0";"Vehicle speed";"45";"km/h";\n',
        "Vehicle speed",
    ),
    "OBD, with a comment and units": (
        "# StartTime = 03/05/2024 08:00:00.1234 AM\nTime (sec), Vehicle speed (km/h), Fuel (l/km)\n"
        "1.5, 36, \u221e\n2.0, 45, -\n",
        "Vehicle speed",
    ),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_each_export_gives_the_speeds(tmp_path, read, form, caplog):
    text, speed = EXPORTS[form]
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    samples = read(path, time={"column": 1}, ego_speed={"column": speed})
    assert [s for s in samples if s.ego_speed] == [Sample(1.5, 10), Sample(2, 12.5)]
    assert not caplog.messages


def test_a_long_table_s_names_are_signals_beside_its_own_columns(tmp_path, read):
    rows = "0,ego_speed,5,48,11\n0,rpm,900,48,11\n1,gap,20,49,12\n1,ego_speed,6,49,12\n"
    (path := tmp_path / "a.csv").write_text("time,signal,value,latitude,longitude\n" + rows)
    assert read(path) == [
        Sample(0, 5, latitude=48, longitude=11),
        Sample(1, 6, gap=20, latitude=49, longitude=12),
    ]


def test_a_long_table_that_lists_one_signal_after_another_is_sorted(tmp_path, read):
    rows = "0,ego_speed,5\n1,ego_speed,6\n0,gap,20\n1,gap,21\n"
    (path := tmp_path / "a.csv").write_text("time,name,value\n" + rows)
    assert read(path) == [Sample(0, 5, gap=20), Sample(1, 6, gap=21)]


def test_mdf_channels_along_a_distance_are_not_taken_for_timed_ones(tmp_path, read):
    with MDF() as mdf:
        mdf.append([Signal(SPEED, TIME, name="ego_speed")])
        mdf.append([Signal(GAP, TIME, name="gap", master_metadata=("distance", 3))])
        path = mdf.save(tmp_path / "a.mf4")
    assert read(path) == [Sample(*row) for row in zip(TIME, SPEED, strict=True)]


@pytest.mark.parametrize("rows", [4, 200])
@pytest.mark.parametrize("kind", ["val", "range"])
def test_the_texts_of_an_mdf_value_table_are_no_numbers(tmp_path, read, kind, rows):
    def channel(name, scale, unit, texts):
        conversion = {"default_addr": {"a": scale, "b": 0, "unit": unit}}
        for i, (raw, text) in enumerate(texts.items()):
            ends = ("val",) if kind == "val" else ("lower", "upper")
            conversion |= {f"{end}_{i}": raw for end in ends} | {f"text_{i}": text}
        raw = np.resize(np.array([100, 255, 254, 0], "u1"), rows)
        return Signal(raw, np.arange(rows) / 10, name=name, conversion=conversion)

    with MDF() as mdf:
        speed = channel("ego_speed", 0.36, "km/h", {0: "Standstill", 254: "reserviert", 255: "SNA"})
        mdf.append([speed, channel("gap", 0.2, "m", {0: "Init", 254: "error", 255: "no target"})])
        path = mdf.save(tmp_path / "a.mf4")
    found = [(sample.ego_speed, sample.gap) for sample in read(path)[:4]]
    assert found == [(pytest.approx(10), 20), (None, np.inf), (None, None), (0, None)]


def test_an_mdf_switch_keeps_its_states(tmp_path, read):
    texts = {"val_0": 0, "text_0": "not pressed", "val_1": 1, "text_1": "pressed"}
    texts |= {"val_2": 3, "text_2": "signal not available"}
    brake = Signal(np.array([0, 1, 3], "u1"), TIME[:3], name="brake", conversion=texts)
    with MDF() as mdf:
        mdf.append([Signal(SPEED[:3], TIME[:3], name="ego_speed"), brake])
        path = mdf.save(tmp_path / "a.mf4")
    assert [sample.brake for sample in read(path)] == [0, 1, None]


@pytest.mark.parametrize("error", ["ImportError", "ValueError"])
def test_a_library_that_does_not_load_is_named(tmp_path, read, monkeypatch, error):
    (tmp_path / "a.parquet").write_bytes(b"PAR1\x15")
    (tmp_path / "pyarrow.py").write_text(f"raise {error}('requires NumPy 2.0 or newer')")
    monkeypatch.delitem(sys.modules, "pyarrow")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(DriveError, match=r"needs pyarrow.*requires NumPy 2.0.*'pyarrow<26'"):
        read(tmp_path / "a.parquet")
