import numpy as np

from speedcast import Forecaster
from speedcast.evaluation.replay import replay
from speedcast.evaluation.timeline import timeline
from speedcast.evaluation.truth import Truth


def test_a_lead_at_1_hz_is_an_unbroken_line_that_ends_with_the_lead(drive_of):
    time = np.arange(60.0)
    drive = drive_of(time, 20.0, np.where(time < 30, 40.0, np.nan), np.where(time < 30, 0, np.nan))
    gap = timeline(Truth(drive), None, replay(Forecaster("cs"), drive), {}).gap
    np.testing.assert_allclose(gap[10:58], 40, atol=0.1)
    assert np.isnan(gap[66:]).all()
