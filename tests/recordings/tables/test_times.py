from datetime import datetime, timezone

import numpy as np
import pytest

from speedcast.errors import DriveError

TUESDAY = datetime(2024, 3, 5, 20, 7, 9, tzinfo=timezone.utc).timestamp()


@pytest.fixture
def times(tmp_path, read):
    def of(*cells):
        rows = "".join(f'"{cell}",3\n' if "," in cell else f"{cell},3\n" for cell in cells)
        (tmp_path / "a.csv").write_text("time,ego_speed\n" + rows, encoding="utf-8")
        return [sample.time for sample in read(tmp_path / "a.csv")]

    return of


@pytest.mark.parametrize(
    "cell",
    [
        "05-Mar-2024 20:07:09.000",
        "5 March 2024 20:07:09",
        "Mar 5, 2024 8:07:09 PM",
        "Tue Mar 05 21:07:09 GMT+01:00 2024",
        "Tue Mar  5 15:07:09 EST 2024",
        "Tue, 05 Mar 2024 20:07:09 +0000",
        "05-M\u00e4rz-2024 20:07:09,000",
        "05-mars-24 20:07:09",
        "2024-Mar-05 20:07:09",
        "2024/03/05 20:07:09",
        "2024.03.05_20:07:09:000",
        "20240305 20:07:09",
        "05/03/2024 20:07:09",
        "3/5/24 8:07:09 pm",
        "2304:245247.000",
    ],
)
def test_dates_and_gps_time(times, cell):
    assert times(cell) == [TUESDAY]


@pytest.mark.parametrize(
    "cells",
    [
        ("31/03/2024 23:59:59.5", "01/04/2024 00:00:00.0"),
        ("04/12/2024 11:59:59.5 PM", "04/13/2024 12:00:00.0 AM"),
        ("31-Dec-2023 23:59:59.5", "01-Jan-2024 00:00:00.0"),
        ("23:59:59.5", "00:00:00.0"),
        ("59:59.5", "00:00.0"),
        ("2304:604799.5", "2305:0.0"),
        ("604799.5", "0.0"),
        ("86399.5", "0.0"),
    ],
)
def test_time_runs_on_through_midnight(times, cells, caplog):
    assert np.diff(times(*cells)) == [0.5]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("next_day", "first"), [("04/04/24", "day"), ("03/05/24", "month"), ("03/04/25", "year")]
)
def test_midnight_shows_the_order_and_that_is_said(times, next_day, first, caplog):
    assert np.diff(times("03/04/24 23:59:59.5", f"{next_day} 00:00:00.0")) == [0.5]
    assert f"with the {first} first" in caplog.text


def test_a_later_row_settles_the_order_for_all(times):
    first, *_, last = times(*["03/05/2024 20:07:09"] * 300, "03/13/2024 20:07:09")
    assert (first, last) == (TUESDAY, TUESDAY + 8 * 86_400)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("13/03/2024 10:00:00", "03/14/2024 10:00:00"), "the day or the month first"),
        (("05/03/2024 10:00",), "has no seconds"),
        (("2024-02-28 10:00:00", "2024-02-30 10:00:00"), "no such date"),
    ],
)
def test_times_that_cannot_be_used_are_refused(times, cells, cause):
    with pytest.raises(DriveError, match=cause):
        times(*cells)


@pytest.mark.parametrize(("day", "step"), [(45_356, 1 / 86_400), (739_316, 1e-6), (45_356, 0.001)])
def test_a_time_in_days_is_pointed_out(times, day, step, caplog):
    times(*(str(day + i * step) for i in range(20)))
    assert ("looks like days" in caplog.text) == (step < 0.001)
