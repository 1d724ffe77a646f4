import gc
import os
from pathlib import Path

import pytest

if os.environ.get("COLCON"):
    # `colcon test` uses the system's Python, which lacks the test tools: it only tries the build.
    BUILT = Path(__file__).parent / "install/test_built.py"
    collect_ignore = [
        str(p) for p in Path(__file__).parent.rglob("*") if not BUILT.is_relative_to(p)
    ]
else:
    from hypothesis import settings

    settings.register_profile(
        "seeded", derandomize=True, deadline=None, max_examples=40, database=None
    )
    settings.load_profile("seeded")
    pytest_plugins = ["tests.recording_fixtures"]

# What needs one of these is slow: the public data, ROS, a build, a fit, a cluster or a browser.
SLOW_FIXTURES = {"data", "ros", "outside", "quickly", "cluster", "browser"}
TRAINING = Path(__file__).parent / "training"

# The garbage collector would spend its time on the objects of libraries, which live to the end.
gc.set_threshold(10_000)


def pytest_collection_finish():
    gc.freeze()


def pytest_itemcollected(item):
    if SLOW_FIXTURES.intersection(item.fixturenames) or item.path.is_relative_to(TRAINING):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    """The folder of public drives, bags and CAN logs."""
    folder = Path(os.environ.get("SPEEDCAST_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        reason = f"no public data at {folder}: set SPEEDCAST_DATA"
        required = os.environ.get("SPEEDCAST_REQUIRE_DATA") == "1"
        (pytest.fail if required else pytest.skip)(reason)
    return folder.resolve()


@pytest.fixture(scope="session")
def simulated():
    """Five simulated drives of five minutes each; those that see a lead most come first."""
    import numpy as np

    from speedcast_training.simulation.drives import generate

    return sorted(generate(0.4, seed=5), key=lambda drive: np.isnan(drive.column("gap")).mean())


@pytest.fixture(scope="session")
def forecasts():
    """Feeds samples to a Forecaster, or to a fresh one for a model, and lists the forecasts."""
    from speedcast import Forecaster

    def feed(model, samples):
        forecaster = model if isinstance(model, Forecaster) else Forecaster(model)
        return [f for sample in samples if (f := forecaster.update(*sample)) is not None]

    return feed


@pytest.fixture(scope="session")
def released():
    """The names that earlier releases documented."""
    from ruamel.yaml import YAML

    return YAML(typ="safe").load(Path(__file__).parent / "released.yaml")
