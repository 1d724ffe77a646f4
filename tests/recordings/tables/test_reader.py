import gzip
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from speedcast.errors import DriveError
from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.inputs.tables.text import TextTable
from speedcast.recordings.drives import read_drive
from speedcast.signals import NO_LEAD, TOO_CLOSE, Sample

HEADER = "time,ego_speed,gap\n"
ROWS = "0.0,10.0,\n0.5,12.5,30.25\n1.0,15.0,31.125\n"
CLEAN = HEADER + ROWS
SAMPLES = [Sample(0.0, 10.0), Sample(0.5, 12.5, gap=30.25), Sample(1.0, 15.0, gap=31.125)]
KMH = "0.0,36,\n0.5,45,30.25\n1.0,54,31.125\n"

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page": ("Citro\u00ebn\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER + re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', ROWS),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": "time  ego_speed   gap\n" + ROWS.replace(",", "    "),
    "title rows": "sep=,\nTest drive,,\nDate,8,10,2019\nCar,RAV4\n\n" + CLEAN,
    "a wordy title": "Ann, Monday, dry, freeway, eastbound\n" + CLEAN,
    "a note over two lines": "time,ego_speed,gap,note\n" + ROWS.replace("25\n", '25,"a\nb"\n', 1),
    "comments": "# from logger, version two, beta\n" + CLEAN.replace("\n0.5", "\n# lap\n0.5"),
    "commented header": "# " + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "case and spaces": " Time , EGO Speed,Gap \n" + ROWS.replace(",", " , "),
    "units in brackets": "time [s],ego_speed (km/h),gap (m)\n" + KMH,
    "units as suffixes": "time_s,ego_speed_kmh,gap_m\n" + KMH,
    "a row of units": HEADER + "s,km/h,m\n" + KMH,
    "extra columns": ",note," + HEADER + "".join(f'7,"a, b",{row}\n' for row in ROWS.split()),
    "a delimiter after each row": CLEAN.replace("\n", ",\n"),
    "rows with only some cells": CLEAN.replace("10.0,", "10.0"),
    "words for no value": CLEAN.replace("10.0,", "10.0,N/A"),
    "a repeated header": CLEAN.replace("\n0.5", "\n" + HEADER + "0.5"),
    "no last newline": CLEAN.rstrip(),
    "zeros after a power loss": CLEAN + "\0" * 4096,
}


@pytest.fixture
def table(tmp_path, read):
    def from_content(content, name="drive.csv", **keys):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **keys)

    return from_content


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(table, form, caplog):
    assert table(FORMS[form]) == SAMPLES
    assert not caplog.messages


def test_a_gzipped_table(table):
    assert table(gzip.compress(CLEAN.encode()), "drive.csv.gz") == SAMPLES


@pytest.mark.parametrize("end", ["1.5,1", "1.", "1.5,16.0,3", "1.5,16.0,-", "Total,37.5,\n"])
def test_a_cut_last_line_or_a_footer_is_left_out_with_a_warning(table, end, caplog):
    assert table(CLEAN + end) == SAMPLES
    assert "drive.csv, line 5" in caplog.text


@pytest.mark.parametrize(
    "time",
    [
        "2024-03-15T10:20:30.250Z",
        "2024-03-15 12:20:30.25+02:00",
        "2024-03-15 10:20:30.250000000",
        "15.03.2024 10:20:30.25",
        "1710498030.25",
        "1710498030250",
        "1710498030250000000",
    ],
)
def test_iso_and_unix_times(table, time):
    assert table(f"time,ego_speed\n{time},3\n")[0].time == pytest.approx(1710498030.25, abs=1e-6)


def test_with_no_header_a_profile_gives_columns_by_number(table):
    assert table(ROWS, time={"column": 1}, ego_speed={"column": 2}, gap={"column": 3}) == SAMPLES


def test_lead_speed_is_read_and_a_near_miss_is_pointed_out(table, caplog):
    assert table("time,ego_speed,lead_speed,gapp\n0,5,6,20\n") == [Sample(0, 5, lead_speed=6)]
    assert "'gapp' is not used; did you mean 'gap'?" in caplog.text


def test_a_profile_that_scales_is_not_converted_again_by_the_header(table):
    samples = table("time,v (km/h)\n0,36\n", ego_speed={"column": "v", "scale": 1 / 3.6})
    assert samples == [Sample(0, 10)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (HEADER, "no rows of numbers"),
        (ROWS, "no header, so no column 'time'"),
        ("time,ego_sped\n0,1\n", "no column 'ego_speed'; did you mean 'ego_sped'?"),
        ("time,ego_speed,gap\n0,,1\n", "no ego_speed value"),
        ("time,ego_speed,ego_speed\n0,1,2\n", "columns 2 and 3 are both called 'ego_speed'"),
        ("time,ego_speed (km/j)\n0,1\n", "'km/j' is no unit of ego_speed; did you mean 'km/h'?"),
        (CLEAN + "1.5,fast,3\n", "line 5, column 'ego_speed': 'fast' is not a number"),
        ("time,ego_speed,a,b\nsoon,1,x,y\n2,1,x,y\n", "line 2, column 'time': 'soon' is not a"),
        (CLEAN + "soon,1,3\n2,1,3\n", "line 5, column 'time': 'soon' is not a number"),
        (CLEAN + "1,5,16,5,30,5\n", "line 5: 6 cells in a table of 3 columns"),
        (HEADER + "0,0,10,5,30,5\n0,5,12,5,30,5\n", "line 2: 6 cells in a table of 3 columns"),
        ('time,ego_speed,note\n0,1,\n1,2,"wet\n2,3,\n3,4,\n', "line 3: a quote is left open"),
        ("time;ego_speed\n0,5;1,5\n1,5;1.234\n", "'1.234' has a '.' that may mark decimals or"),
        ("time,ego_speed\n1/2/2024 9:00:00,1\n2/2/2024 9:00:00,1\n", "the day or the month first"),
        (CLEAN + "1," * 600_000, "line 5: longer than the limit"),
        (bytes(range(256)) * 9, "binary data"),
    ],
    ids=lambda value: repr(value[-16:]),
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(table, content, cause):
    with pytest.raises(DriveError, match=r"drive\.csv.*" + re.escape(cause)):
        table(content)


def test_a_huge_file_is_refused_unread(tmp_path, read):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**35 + 1)
    with pytest.raises(DriveError, match="too large"):
        read(tmp_path / "huge.csv")


@given(st.text('0123456789,;.\t\n "-e:#', max_size=60), st.sampled_from(["", HEADER, CLEAN]))
def test_any_text_is_read_or_refused_by_name(tmp_path_factory, read, text, start):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text(start + text)
    try:
        assert all(abs(sample.time) < float("inf") for sample in read(path))
    except DriveError as error:
        assert str(error).startswith(str(path))


def test_a_gap_outside_valid_is_an_empty_road_and_an_empty_cell_is_none(table):
    keys = {"gap": {"column": "d", "valid": [0, 200]}, "rel_speed": {"column": "dv"}}
    rows = "time,v,d,dv\n0,5,20,1\n1,5,255,0\n2,5,,1\n3,5,-inf,\n"
    samples = table(rows, ego_speed={"column": "v"}, **keys)
    leads = [(sample.gap, sample.rel_speed) for sample in samples]
    assert leads == [(20, 1), (NO_LEAD, None), (None, 1), (TOO_CLOSE, None)]


def test_a_speed_from_its_components(table):
    rows = "time,east (km/h),north (km/h),up (m/s)\n0,-10.8,14.4,0\n1,3,,0\n"
    assert table(rows, ego_speed={"length_of": ["east", 3]}) == [Sample(0, 5), Sample(1)]
    with pytest.raises(DriveError, match="differ in their units"):
        table(rows, ego_speed={"length_of": ["east", "up"]})


def test_an_unusable_optional_column_does_not_cost_the_drive(table, caplog):
    rows = "time,ego_speed,accel_pedal (V),latitude,longitude\n0,5,2,48N,11E\n1,6,2,0,0\n"
    assert table(rows) == [Sample(0, 5), Sample(1, 6)]
    assert "'V' is no unit of accel_pedal" in caplog.text
    assert "'48N' is not a number" in caplog.text


CELLS = st.sampled_from(["", "", "1", "2.5", "-3e1", "250", "inf", "-inf", "nan", "e", "1.2.3"])
STEPS = st.sampled_from([0.5] * 9 + [0, -1, -86_399])


@pytest.mark.slow
@given(
    st.lists(st.tuples(STEPS, st.lists(CELLS, min_size=2, max_size=4)), max_size=4),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([{}, {"time": {"column": 1, "unit": "ms"}, "ego_speed": {"column": 2}}]),
    st.sampled_from([0, 0, 0, 1, 2]),
)
@settings(max_examples=150)
@example([(-86_399, ["1", "2", "3"])], "\n", {}, 0)
@example([(0.5, ["1", "2", "3.5"])], "\n", {}, 2)
def test_whole_columns_give_what_rows_give(tmp_path_factory, read, rows, newline, keys, cut):
    lines, time = ["time,ego_speed,gap,rel_speed", "86399,1,,", "86399.5,2,3,4"], 86399.5
    lines += [",".join([str(time := time + step), *cells]) for step, cells in rows]
    path = tmp_path_factory.getbasetemp() / "plain.csv"
    path.write_bytes((newline.join(lines) + newline).encode()[: -cut or None])
    profile = parse_profile(keys)

    def outcome(reading):
        try:
            return list(reading())
        except DriveError as error:
            return str(error)

    assert outcome(lambda: read_drive(path, profile).samples()) == outcome(
        lambda: read(path, profile)
    )


def test_a_plain_drive_is_never_split_into_rows(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv").write_text(CLEAN)
    monkeypatch.delattr(TextTable, "rows")
    assert list(read_drive(path, Profile()).samples()) == SAMPLES
