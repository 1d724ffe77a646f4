import numpy as np
import pytest

from speedcast import SpeedcastError
from speedcast_training.job import Job


def test_a_wrong_export_is_refused():
    with pytest.raises(SpeedcastError, match="export differs"):
        Job("gp", [], "accel", 0, 0.0, False).check_export(np.array([1.0]), np.array([1.01]))
