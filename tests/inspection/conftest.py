import numpy as np
import pytest

from speedcast.inputs.profile.schema import load_profile
from speedcast.inspection.draft import draft_profile, survey_recording
from speedcast.recordings.drives import read_drive


@pytest.fixture(scope="session")
def truth():
    """A simulated 40 s at 10 Hz, in which the ego repeats the lead's speed 1.5 s later."""
    time = np.arange(400) / 10
    ego_speed, lead_speed = (
        20 + 4 * np.sin(t / 3) + 2 * np.sin(t / 7 + 1) for t in (time - 1.5, time)
    )
    rel_speed = lead_speed - ego_speed
    gap = 35 + (np.cumsum(rel_speed) - rel_speed / 2) / 10
    return {"time": time, "ego_speed": ego_speed, "gap": gap, "rel_speed": rel_speed}


@pytest.fixture
def drafted(tmp_path):
    """The draft of a recording, and the drive that it reads once it has been saved."""

    def draft(path, dbc_files=()):
        found = draft_profile(path, survey_recording(path, dbc_files=dbc_files))
        (tmp_path / "draft.yaml").write_text(found.text(tmp_path))
        return found, read_drive(
            path, load_profile(tmp_path / "draft.yaml")
        ) if found.keys else None

    return draft


@pytest.fixture(scope="session")
def assert_true():
    """Check that a drive has these signals nearly throughout, and that they are the truth's."""

    def check(drive, truth, signals, tolerance=0.02):
        time = drive.column("time") - drive.column("time").min()
        for signal in signals:
            values = drive.column(signal)
            if signal == "rel_speed" and np.isnan(values).all():
                values = drive.column("lead_speed") - np.interp(
                    time, truth["time"], truth["ego_speed"]
                )
            known = ~np.isnan(values)
            assert known.sum() >= len(truth["time"]) - 5, signal
            expected = np.interp(np.round(time[known], 1), truth["time"], truth[signal])
            np.testing.assert_allclose(values[known], expected, atol=tolerance, err_msg=signal)

    return check
