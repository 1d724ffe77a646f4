import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public drives, bags and CAN logs."""
    folder = Path(os.environ.get("SPEEDCAST_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        reason = f"no public data at {folder}: set SPEEDCAST_DATA"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder.resolve()
