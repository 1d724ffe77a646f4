import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.recordings import drives


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="ascii")


def numbers(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(32))


def test_rows_are_the_forecasters_on_the_drives_own_clock(run, write_drive):
    drive = write_drive("trip.csv", 20, start=1.7e9)
    run("predict", drive, "--model", "idm", "--out", "out")
    rows = table("out/trip.csv")
    kinds = [f"{kind}_{h}s" for kind in ("speed", "lower", "upper") for h in range(1, 11)]
    others = ["warning", "lead", "warning_ready", "gap", "lead_speed"]
    assert list(rows.dtype.names) == ["time", *kinds, *others]
    forecaster = Forecaster("idm")
    made = [forecaster.update(t, v, None, gap, rel) for t, v, gap, rel in table(drive).tolist()]
    expected = [[f.time, *f.speed, *f.lower, *f.upper, 0] for f in made if f]
    assert len(rows) == 101
    assert rows["lead"].tolist() == [f.lead for f in made if f]
    np.testing.assert_allclose(numbers("out/trip.csv"), expected, atol=1e-4, rtol=0)


def test_a_bag_gives_the_forecasts_of_its_table(run, write_drive):
    run("convert", write_drive("trip.csv", 20, start=100), "--out", "bag")
    run("predict", "trip.csv", "bag", "--out", "out")
    np.testing.assert_allclose(numbers("out/bag.csv"), numbers("out/trip.csv"), atol=0.01)


def test_the_warning_column_rises_before_a_stopped_car(run, tmp_path):
    rows = [f"{k / 10},20,{160 - 2 * k},-20" for k in range(70)]
    (tmp_path / "wall.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    output = run("predict", "wall.csv", "--out", "out")
    forecasts = table("out/wall.csv")
    ready = 100 * forecasts["warning_ready"].mean()
    assert f"35 forecasts; 1 collision warning, ready {ready:.0f} % of the time" in output
    assert not forecasts["warning"][forecasts["time"] < 4].any()
    assert forecasts["warning"][forecasts["time"] > 5].all()


def test_the_last_columns_show_the_lead_and_are_empty_without_one(run, tmp_path):
    rows = [f"{k / 10},20,{f'{60 - k / 5},-2' if k < 50 else 'inf,'}" for k in range(100)]
    (tmp_path / "leaves.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    run("predict", "leaves.csv", "--out", "out")
    led = table("out/leaves.csv")[:25]
    np.testing.assert_allclose(led["gap"], 60 - 2 * led["time"], atol=0.01)
    np.testing.assert_allclose(led["lead_speed"], 18, atol=0.01)
    assert (tmp_path / "out/leaves.csv").read_text().endswith(",none,1,,\n")


def test_a_car_with_no_radar_is_not_told_of_0_warnings(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,ego_speed\n" + "".join(f"{t},9\n" for t in range(9)))
    assert "warning was never ready" in run("predict", "a.csv", "--out", "out")


def test_drives_with_one_stem_keep_apart(run, write_drive, tmp_path):
    for seconds, name in enumerate(["a/trip.csv", "b/Trip.csv", "c/trip-2.csv"], 1):
        write_drive(f"in/{name}", seconds)
    run("predict", "in", "--out", "out")
    lengths = {path.name: len(table(path)) for path in (tmp_path / "out").iterdir()}
    assert lengths == {"trip.csv": 6, "Trip-3.csv": 11, "trip-2.csv": 16}


@pytest.mark.parametrize("out", ["in", "link"])
def test_an_input_is_never_overwritten(run, write_drive, tmp_path, out):
    drive = write_drive("in/trip.csv", 2)
    before = drive.read_bytes()
    (tmp_path / "link").symlink_to("in")
    assert "would change an input" in run("predict", "in", "--out", out, status=2)
    assert drive.read_bytes() == before


def test_a_second_run_passes_over_the_first_ones_output(run, write_drive):
    write_drive("trip.csv", 2)
    assert run("predict", ".", "--out", "out") == run("predict", ".", "--out", "out")


def test_a_bad_drive_leaves_no_file_and_loses_no_other(run, write_drive, tmp_path):
    write_drive("good.csv", 2)
    (tmp_path / "bad.csv").write_text("time,colour\n0,red\n")
    assert "bad.csv" in run("predict", "bad.csv", "good.csv", "--out", "out", status=2)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good.csv"]


def test_a_file_in_the_place_of_the_folder_is_named(run, write_drive, tmp_path):
    (tmp_path / "out").touch()
    assert "is no folder" in run("predict", write_drive("trip.csv", 2), "--out", "out", status=2)


def test_the_lead_column_follows_a_radar_that_dies(run, tmp_path):
    rows = [f"{k / 10},20,{'40,0' if k < 100 else ','}" for k in range(200)]
    (tmp_path / "a.csv").write_text("\n".join(["time,ego_speed,gap,rel_speed", *rows, ""]))
    run("predict", "a.csv", "--out", "out")
    forecasts = table("out/a.csv")
    status = dict(zip(forecasts["time"].tolist(), forecasts["lead"], strict=True))
    assert [status[time] for time in (9, 11, 19)] == ["measured", "coasting", "silent"]


def test_carry_over_goes_in_the_order_of_the_names(run, write_drive):
    later, earlier = write_drive("x/b.csv"), write_drive("y/a.csv")
    run("predict", later, earlier, "--out", "fresh")
    run("predict", later, earlier, "--carry-over", "--out", "carried")
    fresh = numbers("fresh/a.csv")
    assert (numbers("fresh/b.csv") == fresh).all()
    assert (numbers("carried/a.csv") == fresh).all()
    assert np.abs(numbers("carried/b.csv") - fresh).max() > 0.05


def test_carry_over_keeps_days_apart_whose_drives_share_names(run, write_drive):
    for name in ("2/a.csv", "1/a.csv", "1/b.csv"):
        write_drive(name, 2)
    lines = run("predict", "2", "1", "--carry-over", "--out", "out").splitlines()
    assert [line.split()[0] for line in lines] == ["1/a.csv", "1/b.csv", "2/a.csv"]


def test_a_bad_adaptation_is_refused_before_any_drive(run, write_drive, tmp_path):
    write_drive("a.csv", 2)
    assert "absent" in run("predict", "a.csv", "--adaptation", "absent", "--out", "out", status=2)
    assert not (tmp_path / "out").exists()


def test_the_size_of_the_streamed_parts_changes_no_forecast(
    run, write_drive, monkeypatch, tmp_path
):
    drive = write_drive("trip.csv", 10)
    run("predict", drive, "--model", "idm", "--out", "whole")
    monkeypatch.setattr(drives, "_PART_ROWS", 7)
    run("predict", drive, "--model", "idm", "--out", "parts")
    assert (tmp_path / "parts/trip.csv").read_text() == (tmp_path / "whole/trip.csv").read_text()
