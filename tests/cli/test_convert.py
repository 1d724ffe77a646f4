import numpy as np
import pytest
from rosbags.highlevel import AnyReader

NGSIM_HEADER = (
    "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y,v_length,"
    "v_Width,v_Class,v_Vel,v_Acc,Lane_ID,Preceding,Following,Space_Headway,Time_Headway"
)


def load(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.mark.parametrize("out", ["a.mcap", "a.db3", "a", "a --storage sqlite3"])
def test_a_bag_and_a_csv_of_one_drive_give_the_same_forecasts(run, data, tmp_path, out):
    # It starts at time 0, and has empty gap cells.
    lines = (data / "drives/i24/test/trip04_0.csv").read_text().splitlines(keepends=True)[:1500]
    (tmp_path / "table.csv").write_text("".join(lines))
    run("convert", "table.csv", "--out", *out.split())
    run("convert", out.split()[0], "--out", "back.csv")
    run("predict", "table.csv", out.split()[0], "back.csv", "--out", "forecasts")
    table, *others = (
        np.loadtxt(f"forecasts/{name}.csv", delimiter=",", skiprows=1, usecols=range(32))
        for name in ("table", "a", "back")
    )
    assert table[0, 0] == 0
    for other in others:
        np.testing.assert_allclose(other, table, rtol=0, atol=0.01)


def test_another_reader_finds_the_default_topics(run, write_drive, tmp_path):
    run("convert", write_drive("a.csv", 5, start=1.7e9), "--out", "bag")
    with AnyReader([tmp_path / "bag"]) as reader:
        counts = {name: topic.msgcount for name, topic in reader.topics.items()}
    assert counts == {"/can/speed": 51, "/radar/gap": 51, "/radar/rel_speed": 51}


def test_lead_speed_becomes_rel_speed_and_a_clock_jump_keeps_its_order(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,ego_speed,gap,lead_speed\n9,5,20,7\n1,6,21,5\n2,7,,\n")
    run("convert", "a.csv", "--out", "a.db3")
    run("convert", "a.db3", "--out", "b.csv")
    rows = ["9.0,5.0,,20.0,2.0", "1.0,6.0,,21.0,-1.0", "2.0,7.0,,,"]
    assert (tmp_path / "b.csv").read_text().split() == [
        "time,ego_speed,ego_accel,gap,rel_speed",
        *rows,
    ]


def test_nothing_is_lost_or_left_behind_by_a_refusal(run, write_drive, tmp_path):
    write_drive("a.csv", 5)
    write_drive("negative.csv", 5, start=-1)
    run("convert", "a.csv", "--out", "bag")
    (tmp_path / "link.csv").symlink_to("a.csv")
    (tmp_path / "bad.csv").write_text("time,ego_speed\n0,1\n1,fast\n")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    for source, out, cause in (
        ("a.csv", "a.csv", "would change an input"),
        ("a.csv", "link.csv", "would change an input"),
        ("bag", "bag/bag.mcap", "would change an input"),
        ("a.csv", "bag", "not empty"),
        ("a.csv", "a.xlsx", "end the name in"),
        ("a.csv", "bad.csv/a.csv", "cannot write"),
        ("bad.csv", "a.csv", "line 3"),
        ("bad.csv", "new", "line 3"),
        ("negative.csv", "new.mcap", "cannot hold the time -1"),
    ):
        assert cause in run("convert", source, "--out", out, status=2)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("layout", ["csv", "txt"])
def test_ngsim_s_table_gives_a_drive_for_each_pair(run, tmp_path, layout):
    """Simulated: 3 follows 1 for 20 s, then the lorry 2 for 20 s; 4's lead is not in the table."""
    rows = []
    for frame in range(400):
        for car, length, speed, lead in (
            (1, 15, 40, 0),
            (2, 40, 25, 0),
            (3, 14, 30, 1 if frame < 200 else 2),
            (4, 14, 30, 9),
        ):
            time, spacing = 1113433135300 + 100 * frame, 90 * bool(lead)
            rows.append(
                [car, frame, 400, time, 0, 0, 0, 0, length, 6, 2, speed, 0, 1, lead, 0, spacing, 0]
            )
    rows = np.random.default_rng(0).permutation(rows + rows[:50])
    delimiter, header = (",", NGSIM_HEADER) if layout == "csv" else ("   ", "")
    np.savetxt(tmp_path / f"i80.{layout}", rows, "%d", delimiter, header=header, comments="")

    assert "Wrote 2 drives" in run("convert", f"i80.{layout}", "--ngsim", "--out", "pairs")
    for lead, start, gap, rel_speed in ((1, 0, 75, 10), (2, 20, 50, -5)):
        pair = load(f"pairs/ego3_lead{lead}.csv")
        np.testing.assert_allclose(
            pair["time"] - 1113433135.3, start + np.arange(200) / 10, atol=1e-6
        )
        for name, feet in (("ego_speed", 30), ("gap", gap), ("rel_speed", rel_speed)):
            np.testing.assert_allclose(pair[name], feet * 0.3048)
    assert "looks ahead" in run("convert", f"i80.{layout}", "--ngsim", "--clean", "--out", "clean")
    np.testing.assert_allclose(load("clean/ego3_lead1_1.csv")["gap"], 75 * 0.3048)


def test_ngsim_and_clean_say_when_nothing_fits(run, write_drive):
    write_drive("a.csv", 5)
    assert "not NGSIM's layout" in run("convert", "a.csv", "--ngsim", "--out", "x", status=2)
    assert "no stretch of 15 s" in run("convert", "a.csv", "--clean", "--out", "x", status=2)


@pytest.mark.parametrize("between", ["b.csv", "b.mcap"])
def test_every_signal_and_both_infinite_gaps_come_back(run, tmp_path, between):
    text = (
        "time,ego_speed,ego_accel,gap,rel_speed,accel_pedal,lead2_gap,lead2_rel_speed,"
        "latitude,longitude\n"
        "1.0,5.0,0.5,20.0,1.0,0.25,45.0,-2.0,48.12345678901234,-11.987654321098766\n"
        "2.0,5.0,,inf,,,inf,,,\n3.0,5.0,,-inf,,0.0,,,,\n4.0,5.0,,,,,,,,\n"
    )
    (tmp_path / "a.csv").write_text(text)
    run("convert", "a.csv", "--out", between)
    run("convert", between, "--out", "c.csv")
    assert (tmp_path / "c.csv").read_text() == text
