"""The same frames in each log format, under a suffix that says nothing."""

import gzip
import os
from collections import Counter

import can
import numpy as np
import pytest
from asammdf import MDF, Signal
from hypothesis import given
from hypothesis import strategies as st

from speedcast.errors import DriveError, SpeedcastError
from speedcast.recordings.can_logs.logs import bus_name, read_frames
from speedcast.signals import Sample

# Time, bus, identifier, whether it is extended, and data: a speed on can0 and a gap on can1.
FRAMES = [
    frame
    for i in range(40)
    for frame in (
        (i / 8, 0, 0x100, False, (3600 + 90 * i).to_bytes(4, "little")),
        (i / 8 + 1 / 32, 1, 0x200, True, bytes([30 + i, 1])),
    )
]
STEPS = np.diff([frame[0] for frame in FRAMES], prepend=0)


def lines(template, header="", frames=FRAMES):
    text = header
    for number, ((time, bus, ident, extended, data), step) in enumerate(
        zip(frames, STEPS, strict=False)
    ):
        text += template.format(
            n=number + 1,
            t=time,
            early=time - 2,
            epoch=1.7e9 + time,
            ms=time * 1e3,
            us=round(time * 1e6),
            ns=round((1.7e9 + time) * 1e9),
            numbers=",".join(map(str, data.ljust(4, b"\0"))),
            step=step,
            half=step / 2,
            bus=bus,
            channel=bus + 1,
            id=ident,
            hex=f"{ident:08X}" if extended else f"{ident:03X}",
            trc=f"{ident:08X}" if extended else f"{ident:04X}",
            x="x" * extended,
            ide=int(extended),
            flagged=ident | extended << 31,
            extended=str(extended).lower(),
            size=len(data),
            data=data.hex(),
            spaced=data.hex(" ").upper(),
            cells=data.ljust(8, b"\0").hex(",").upper(),
            decimal=" ".join(map(str, data)),
        )
        text += "\n"
    return text


ASC = "date Mon Mar 4 09:00:00 am 2024\nbase {} timestamps {}\nno internal events logged\n"
ASC_FRAME = "{channel} {id:X}{x} Rx d {size} {spaced}"
TRC = ";$FILEVERSION={}\n;$STARTTIME=45355.375;\n{}; a comment\n"
TEXTS = {
    "ASC, relative, with other events between": lines(
        "{half:.6f} 1 Statistic: D 0 R 0\n{half:.6f} " + ASC_FRAME, ASC.format("hex", "relative")
    ),
    "ASC, negative": lines("{early:11.6f} " + ASC_FRAME, ASC.format("hex", "absolute")),
    "ASC, decimal": lines(
        "{t:.6f} {channel} {id}{x} Rx d {size} {decimal}", ASC.format("dec", "absolute")
    ),
    "ASC, no header": lines("{t:.6f} " + ASC_FRAME),
    "ASC, symbolic": lines(
        "{t:.6f} {channel} Face Rx d {size} {spaced} Length = 0 BitCount = 0 ID = {id}{x}",
        ASC.format("hex", "absolute"),
    ),
    "ASC, FD": lines("{t:.6f} CANFD {channel} Rx {id:X}{x} 1 0 {size} {size} {spaced} 0 0 3000"),
    "candump -L": lines("({epoch:.6f}) can{bus} {hex}#{data}"),
    "candump -ta -a": lines(" ({epoch:.6f})  can{bus}  {hex}   [{size}]  {spaced}   'ab cd'"),
    "candump -tz -x": lines(" ({t:010.6f})  can{bus}  RX - -  {hex}   [{size}]  {spaced}"),
    "candump -td": lines(" ({step:010.6f})  can{bus}  {hex}  [0{size}]  {spaced}"),
    "candump -tA": lines(" (2024-03-04 09:00:{t:09.6f})  can{bus}  {hex}   [{size}]  {spaced}"),
    "TRC 1.2": lines("{n:6}) {ms:.3f} {channel} Rx {trc} {size} {spaced} ", TRC.format(1.2, "")),
    "TRC 1.3": lines("{n:6}) {ms:.3f} {channel} Rx {trc} - {size} {spaced}", TRC.format(1.3, "")),
    "TRC 3.0": lines(
        "{n} {ms:.3f} ST 1 - Rx - 4 00 00 00 08\n"
        "{n} {ms:.3f} FD {channel} {trc} Rx {size} {spaced}",
        TRC.format(3.0, ";$COLUMNS=N,O,T,B,I,d,l,D\n"),
    ),
    "SavvyCAN": lines(
        "{us},{id:08X},{extended},Rx,{bus},{size},{cells},",
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
    ),
    "CANedge": lines(
        "{epoch:.6f};{channel};{id:X};{ide};{size};{size};0;0;0;{data}",
        "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n",
    ),
    "cabana": lines("{t},0x{flagged:x},{bus},0x{data}", "time,addr,bus,data\n"),
    "asammdf's export": lines(
        '{t},{channel},{id},{ide},"[{decimal}]"',
        "timestamps,CAN_DataFrame.BusChannel,CAN_DataFrame.ID,CAN_DataFrame.IDE,"
        "CAN_DataFrame.DataBytes\n",
    ),
    "a title, dates and tabs": lines(
        "4/3/2024 09:00:{t:09.6f}\tcan{bus}\t{id}\t{ide}\t{spaced}",
        "Logger 7\nTime\tInterface\tCAN ID\tIDE\tPayload\n",
    ),
    "pandas": lines("{t},{bus}.0,{flagged}.0,{data},{size}.0", "Time,Bus,MessageID,Message,Len\n"),
    "rostopic echo -p": lines(
        "{ns},base,{bus},{id},{ide},{size},{numbers}",
        "%time,field.header.frame_id,field.bus,field.id,field.is_extended,field.dlc,"
        "field.data0,field.data1,field.data2,field.data3\n",
    ),
    "times in ms": lines("{ms},{bus},{hex},{ide},{data}", "Time (ms),Bus,ID,Ext,Data\n"),
}


def frames_of(path, bad_frames=None):
    frames = list(read_frames(path, Counter() if bad_frames is None else bad_frames, {256, 512}))
    return [
        (
            round(frame.timestamp - frames[0].timestamp, 5),
            int(bus_name(frame.channel)[3:]),
            frame.arbitration_id,
            frame.is_extended_id,
            bytes(frame.data),
        )
        for frame in frames
    ]


def write_with_python_can(path, first_channel=0):
    with can.Logger(path) as writer:
        for time, bus, ident, extended, data in FRAMES:
            keys = {"is_extended_id": extended, "channel": first_channel + bus, "data": data}
            writer.on_message_received(can.Message(1.7e9 + time, ident, **keys))
    return path


@pytest.mark.parametrize("form", TEXTS)
def test_each_text_format_gives_the_frames(tmp_path, form, caplog):
    (path := tmp_path / "a.txt").write_text(TEXTS[form])
    assert frames_of(path, bad_frames := Counter()) == FRAMES
    assert not +bad_frames
    assert not caplog.messages


@pytest.mark.slow
@pytest.mark.parametrize("form", TEXTS)
def test_a_log_cut_anywhere_in_a_line_gives_no_wrong_value(tmp_path, form, read, small_car):
    text, path, profile = TEXTS[form], tmp_path / "a.txt", small_car()
    path.write_text(text)
    whole = read(path, profile)
    assert [sample.gap for sample in whole[1::2]] == list(range(30, 70))
    for end in (*range(-40, -8, 4), *range(-8, 0)):
        path.write_text(text[:end])
        survivors = read(path, profile)
        assert len(survivors) >= 77
        assert survivors == whole[: len(survivors)]


@pytest.mark.parametrize("form", TEXTS)
def test_a_damaged_line_costs_only_itself(tmp_path, form):
    rows = TEXTS[form].splitlines(keepends=True)
    index = len(rows) - 9
    rows.insert(index, rows[index][: len(rows[index]) * 2 // 3] + "?!\n")
    (path := tmp_path / "a.txt").write_text("".join(rows))
    found = [frame[1:] for frame in frames_of(path)]
    assert {frame[1:] for frame in FRAMES} <= set(found)
    assert len(found) <= len(FRAMES) + 1


@pytest.mark.parametrize(
    ("name", "first"), [("a.mf4", 0), ("a.mf4", 1), ("a.trc", 0), ("a.blf", 0)]
)
def test_python_can_s_files_under_another_name(tmp_path, name, first):
    path = write_with_python_can(tmp_path / name, first).rename(tmp_path / "a.dat")
    assert frames_of(path) == FRAMES


def test_python_can_s_csv_has_no_buses(tmp_path):
    path = write_with_python_can(tmp_path / "a.csv")
    assert frames_of(path) == [(time, 0, *rest) for time, _, *rest in FRAMES]


@pytest.mark.parametrize(
    ("template", "header"),
    [
        ("{n:6}) {ms:.2f} {trc} {size} {spaced}", ";####\n"),
        ("{n:6}) {ms:.2f} Rx {trc} {size} {spaced}", TRC.format(1.1, "")),
        ("{n} {ms:.3f} DT {trc} Rx {size} {spaced}", TRC.format(2.0, ";$COLUMNS=N,O,T,I,d,l,D\n")),
    ],
)
def test_a_trace_of_one_bus_is_can0(tmp_path, template, header):
    (path := tmp_path / "a.txt").write_text(lines(template, header))
    assert frames_of(path) == [(time, 0, *rest) for time, _, *rest in FRAMES]


def test_asc_times_that_are_only_called_relative(tmp_path, caplog):
    (path := tmp_path / "a.asc").write_text(
        lines("{t:.6f} " + ASC_FRAME, ASC.format("hex", "relative"))
    )
    assert frames_of(path) == FRAMES
    assert "read as absolute" in caplog.text


def test_a_frame_with_no_time_is_counted_and_left_out(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        TEXTS["cabana"] + "NaN,0x100,0,0x00\ninf,0x100,0,0x00\n"
    )
    assert frames_of(path, bad_frames := Counter()) == FRAMES
    assert bad_frames == {"unreadable": 2}


def test_a_cut_gzip_log_gives_what_survives(tmp_path, caplog):
    (path := tmp_path / "a").write_bytes(gzip.compress(TEXTS["candump -L"].encode() * 200)[:-200])
    assert frames_of(path)[:8000] == FRAMES * 100
    assert "lines that survive" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("  can{bus}  {hex}   [{size}]  {spaced}"), "no times; record with `candump -L`"),
        (lines("{us},{hex},{data}", "time,id,data\n"), r"unknown unit.*'time \(ms\)'"),
        (lines("{hex},{data}", "id,data\n"), "need a time"),
        ("time,id,data\n0.1,100,00\n0.2,256,00\n", "both as decimal and as hexadecimal"),
        (TRC.format(4.0, "") + "1 2 3\n", "version 4.0"),
    ],
    ids=range(5),
)
def test_what_a_log_leaves_open_is_refused(tmp_path, text, cause):
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.raises(DriveError, match=cause):
        frames_of(path)


def test_the_profile_chooses_between_an_mdf_file_s_frames_and_channels(tmp_path, read, small_car):
    with MDF(write_with_python_can(tmp_path / "raw.mf4")) as mdf:
        mdf.append([Signal(np.array([7.0, 8.0]), np.array([0.0, 1.0]), name="ego_speed")])
        path = mdf.save(tmp_path / "both.mf4")
    assert read(path) == [Sample(0, 7), Sample(1, 8)]
    assert [sample.ego_speed for sample in read(path, small_car())[:4:2]] == [10, 10.25]


@pytest.mark.slow
def test_a_cut_mdf_file_says_why_nothing_survives(tmp_path, read, small_car, capfd):
    path = write_with_python_can(tmp_path / "a.mf4")
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(DriveError, match=r"a\.mf4: cut off or damaged"):
        read(path, small_car())
    assert capfd.readouterr() == ("", "")


@given(st.sampled_from(sorted(TEXTS)), st.floats(0, 1), st.text('019AFx ,;.#()[]"\n-', max_size=9))
def test_damage_anywhere_gives_frames_or_a_message(tmp_path_factory, form, place, damage):
    text = TEXTS[form][:600]
    start = int(place * len(text))
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_text(text[:start] + damage + text[start + len(damage) :])
    try:
        assert list(read_frames(path, Counter()))
    except SpeedcastError as error:
        assert str(error).startswith(str(path))
