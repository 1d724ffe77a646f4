import numpy as np
import pytest

from speedcast.samples import Drive


@pytest.fixture
def drive_of():
    """Build a drive from columns."""

    def build(time, ego_speed, gap=np.nan, rel_speed=np.nan):
        return Drive.of_columns("made up", time, ego_speed=ego_speed, gap=gap, rel_speed=rel_speed)

    return build
