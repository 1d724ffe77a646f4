from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.errors import SpeedcastError
from speedcast.evaluation.events import Event, by_drive, read_events
from speedcast.evaluation.warning_scores import score_warnings

TIME = 1.7e9 + np.arange(500) / 5
EVENT = Event("a", 1.7e9 + 30, 1.7e9 + 50, 1.7e9 + 40.2)
EVENTS = [Event("a", 1.5, 9, 4.25, "cut-in"), Event("b", 20, 30)]


def during(*spans):
    """A warning that is on in these spans of seconds, both ends included."""
    on = np.zeros(len(TIME), dtype=bool)
    for first, last in spans:
        on[round(5 * first) : round(5 * last) + 1] = True
    return on


@pytest.mark.parametrize(
    ("spans", "lead_time", "false"),
    [
        ([], None, 0),
        ([(39.2, 41)], 1.0, 0),
        ([(37, 37.4), (39, 41)], 3.2, 0),
        ([(40.2, 41)], 0.0, 0),
        ([(40.4, 41)], None, 0),
        ([(34, 36)], None, 0),
        ([(34, 36.2)], 4.0, 0),
        ([(29.8, 45)], 4.0, 1),
        ([(30, 31), (53, 60)], None, 0),
        ([(0, 1), (53.2, 54), (70, 90)], None, 3),
    ],
)
def test_deadlines_lead_times_and_false_warnings(spans, lead_time, false):
    score = score_warnings(TIME, during(*spans), [EVENT])
    np.testing.assert_equal(score.lead_times, [np.nan if lead_time is None else lead_time])
    assert (score.met(), score.met(1)) == (lead_time is not None, (lead_time or 0) >= 1)
    assert len(score.false) == false
    assert score.warned[0] == (len(spans) > false)


@given(st.lists(st.integers(0, 95), unique=True), st.lists(st.integers(0, 95), max_size=4))
def test_more_events_never_make_more_warnings_false(seconds, starts):
    on = during(*((second, second + 0.4) for second in seconds))
    events = [Event("a", TIME[0] + start, TIME[0] + start + 4) for start in starts]
    false = [len(score_warnings(TIME, on, events[:n]).false) for n in range(len(events) + 1)]
    assert false[0] == len(seconds)
    assert false == sorted(false, reverse=True)


@pytest.mark.parametrize(
    "content",
    [
        b"drive,start,end,deadline,kind\na,1.5,9,4.25,cut-in\nb,20,30",
        b"Day\n\nKind;Drive;End;Start;Deadline;Note\r\ncut-in;a;9;1,5;4,25;x\r\n;b;30;20;NA\r\n",
        "drive\tstart (ms)\tend\tdeadline\tkind\na\t1500\t9\t4.25\tcut-in\nb\t2e4\t30\n".encode(
            "utf-16"
        ),
        b'#drive, start, end, deadline, kind\n# wet\na, 0:00:01.5, 9, 4.25, "cut-in"\n\nb,20,30\n',
    ],
)
def test_a_table_of_events_however_it_was_saved(tmp_path, content):
    (tmp_path / "events.csv").write_bytes(content)
    assert read_events(tmp_path / "events.csv") == EVENTS


HEADER, FIRST, SECOND = "drive,start,end,deadline,kind", "a,1.5,9,4.25,cut-in", "b,20,30,,"
TYPED = {
    "numbered rows": [f"no,{HEADER}", f"#1,{FIRST}", f"#2,{SECOND}"],
    "an empty total": [HEADER, FIRST, SECOND, "Total,,,,"],
    "a total with sums": [HEADER, FIRST, SECOND, "Total,21.5,39,4.25,"],
    "a total with a count": [HEADER, FIRST, SECOND, "Total,2 events"],
    "a footnote": [HEADER, FIRST, SECOND, "", "Times are from video, and so, like, all, are, late"],
    "a footnote with figures": [HEADER, FIRST, SECOND, "* coded in May,2024"],
    "a total in words": [HEADER, FIRST, SECOND, "Total duration,,17.5", "SUM (2 events),21.5,39"],
    "a footnote with a date": [HEADER, FIRST, SECOND, "Checked on 3 May, 2025"],
    "units among words": [HEADER, "file,in ms,s from start,,", "a,1500,9,4.25,cut-in", "b,2e4,30"],
    "a note with a number sign": [HEADER + ",note", FIRST + ',"wet\n#dark"', SECOND + ","],
    "units": [HEADER, "-,ms,[s],s,", "a,1500,9,4.25,cut-in", "b,20000,30,,"],
    "a title": ["Each drive with the start and end and kind of its event", HEADER, FIRST, SECOND],
    "a title like a header": ["Events, drive, start, end", "", HEADER, FIRST, SECOND],
    "wind": ["drive,start,end,deadline,kind,wind", FIRST + ",3", SECOND + ",calm"],
    "longer headings": ["Drive ID,start time,End_Time (s),t_deadline,kind", FIRST, SECOND],
    "minutes and seconds": [HEADER, "a,0:01.5,0:09,4.25,cut-in", "b,0:20,00:30,,"],
    "a note of two lines": [HEADER + ",note", FIRST + ',"wet,\ndark, late, tired"', SECOND + ","],
    "a heading between": [HEADER, FIRST, "Second day", HEADER, SECOND],
}


@pytest.mark.parametrize("lines", TYPED.values(), ids=TYPED)
@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16"), ("|", "utf-32")]
)
def test_a_table_of_events_as_people_type_it(tmp_path, lines, separator, encoding):
    (tmp_path / "events.csv").write_text("\n".join(lines).replace(",", separator), encoding)
    assert read_events(tmp_path / "events.csv") == EVENTS


def test_a_workbook_as_people_type_it(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    title, header = ["The start", "and the end"], ["drive", "start time", "end", "wind"]
    for row in (title, header, ["", "s", "min", "m/s"], [7, "0:10", 1], ["Total", 10, 1]):
        book.active.append(row)
    book.save(tmp_path / "events.xlsx")
    assert read_events(tmp_path / "events.xlsx") == [Event("7", 10, 60)]


def test_one_date_shows_the_order_of_day_and_month_for_all(tmp_path):
    def starts(*dates):
        rows = [f"a,{date} 00:00:00,{date} 00:00:10" for date in dates]
        (tmp_path / "events.csv").write_text("\n".join(["drive,start,end", *rows]))
        return [event.start / 86400 for event in read_events(tmp_path / "events.csv")]

    assert starts("1/2/1970", "1/15/1970") == starts("2/1/1970", "15/1/1970") == [1, 14]
    with pytest.raises(SpeedcastError, match=r"line 2: start .* the day or the month first"):
        starts("1/2/1970", "1/3/1970")


def test_a_name_in_another_code_page_gets_that_as_its_cause(tmp_path):
    name = "\u0442\u0435\u0441\u0442"
    (path := tmp_path / "events.csv").write_text(f"drive,start,end\n{name},1,2", "cp1251")
    with pytest.raises(SpeedcastError, match="save the table as UTF-8"):
        by_drive(read_events(path), {name: Path(f"{name}.csv")}, path)


def test_a_column_that_may_be_the_deadline_is_not_passed_over_in_silence(tmp_path, caplog):
    (tmp_path / "events.csv").write_text("drive,start,end,warning deadline\na,1,3,2")
    assert read_events(tmp_path / "events.csv") == [Event("a", 1, 3)]
    assert "'warning deadline' is not used" in caplog.text


def test_no_row_is_left_out_in_silence(tmp_path, caplog):
    lines = ["drive,start,end,wind", "#1,1,2,3", "# b,3,4,0", "c,,,", "# a remark", "Total,4,6,"]
    (tmp_path / "events.csv").write_text("\n".join(lines))
    assert read_events(tmp_path / "events.csv") == [Event("#1", 1, 2)]
    assert [message.partition("events.csv, ")[2] for message in caplog.messages] == [
        "line 3: left out, as a leading '#' marks a comment",
        "line 4: left out, as there is no time for a start or an end",
        "line 6: left out, as a total or a footnote is no event",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("\0\1\2\3", "binary data"),
        ("drive,start,end\n", "no events"),
        ("a,1,2\n", "no column 'drive'"),
        ("drive,start\na,1\n", "no column 'end'"),
        ("drive,start,end,dedline\na,1,2,2\n", "is 'dedline' meant"),
        ("drive,start,end,start\na,1,2,1\n", "2 columns are called 'start'"),
        ("drive,start,end\na,1,2\na,soon,2\n", "line 3: start 'soon' is not a number"),
        ("drive,start,end\na,1,inf\n", "line 2: end 'inf' is not a finite"),
        ("drive,start,end (h)\na,1,1e308\n", "line 2: end '1e308' is too large"),
        ("drive,start,end\na,-1e308,2\n", "line 2: start '-1e308' is too large"),
        ("drive,start (hh:mm),end\na,0:10,900\n", "line 2: start '0:10' is in 'hh:mm'"),
        ("drive,start,end\n,frames,frames\na,1,2\n", "line 3: start '1' is in 'frames'"),
        ("drive,start,end\nday 1,1,2\nday 2,3,\n", "line 3: an event needs"),
        ("drive,start,end\na,nan,2\n", "line 2: an event needs"),
        ("drive,start,end\n,1,2\n", "line 2: an event needs"),
        ("drive,start,end\na,5,2\n", "line 2: end 2 is before start 5"),
        ("drive,start,end\na,1,5,2,5\n", "line 2: 5 cells in a table of 3"),
        ("drive,start (m),end\na,1,5\n", "no unit of time"),
        ('drive,start,end,kind\na,1,2,"x\nb,3,4,y\n', "line 2: a quote is left open"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "events.csv").write_text(text)
    with pytest.raises(SpeedcastError, match=r"events\.csv") as refusal:
        read_events(tmp_path / "events.csv")
    assert message in str(refusal.value)


def test_a_drive_goes_by_its_name_or_by_its_file(caplog):
    drives = {"trip": Path("mon/trip.csv"), "trip-2": Path("tue/trip.csv"), "b": Path("b.mcap")}

    def owners(*names):
        found = by_drive([Event(name, 0, 1) for name in names], drives, Path("events.csv"))
        return [event.drive for events in found.values() for event in events]

    assert owners("Trip", "trip-2", r"tue\trip.csv", "b.mcap") == ["trip", "trip-2", "trip-2", "b"]
    assert not caplog.text
    assert owners("b", "c") == ["b"]
    assert "left out, being of other drives: 1 of the 2 events" in caplog.text
    with pytest.raises(SpeedcastError, match="may be trip or trip-2"):
        owners("trip.csv")
    with pytest.raises(SpeedcastError, match=r"none of the drives.*did you mean 'trip'"):
        owners("tirp")
