import numpy as np
import pytest

from speedcast.core.samples import Drive


@pytest.fixture
def drive_of():
    """Build a drive from columns."""

    def build(time, ego_speed, gap=np.nan, rel_speed=np.nan):
        columns = np.broadcast_arrays(time, ego_speed, np.nan, gap, rel_speed, np.nan)
        return Drive("made up", np.column_stack(columns).astype(float))

    return build
