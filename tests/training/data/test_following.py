import numpy as np
import pytest

from speedcast.samples import Drive
from speedcast_training.data.following import runs

TIME = np.arange(600) / 10


def behind(gap):
    return Drive.of_columns("drive", TIME, ego_speed=np.full(600, 20.0), gap=gap)


@pytest.mark.parametrize(
    ("gap", "spans"),
    [
        (np.where(TIME < 25, 40.0, 15.0), [(0, 24.9), (25, 59.9)]),
        (np.where((TIME >= 25) & (TIME < 30), np.nan, 40), [(0, 24.9), (30, 59.9)]),
        (np.where((TIME >= 25) & (TIME < 26), np.nan, 40), [(0, 59.9)]),
    ],
    ids=["cut-in", "long dropout", "short dropout"],
)
def test_a_run_is_behind_one_lead(gap, spans):
    np.testing.assert_allclose([run.time[[0, -1]] for run in runs(behind(gap))], spans, atol=1e-6)


def test_the_leads_speed_comes_from_the_gap_where_nothing_else_gives_it():
    (run,) = runs(behind(50 - 0.5 * TIME))
    assert run.lead_speed == pytest.approx(19.5)
