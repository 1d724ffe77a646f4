"""The parameters, and the files that list them. No ROS is needed."""

import re
from pathlib import Path

import pytest

from speedcast.errors import SpeedcastError
from speedcast.ros.settings import PARAMETERS, Settings
from speedcast.signals import DEFAULT_TOPICS
from speedcast.storage.yaml_file import read_yaml

ROOT = Path(__file__).parents[2]


def test_the_config_file_lists_every_parameter_with_its_default_and_description():
    path = ROOT / "config/speedcast.yaml"
    assert read_yaml(path)["/**"]["ros__parameters"] == Settings().by_name()
    for name, field in PARAMETERS.items():
        assert f"    # {field.description}\n    {name}: " in path.read_text("utf-8")


def test_the_manual_lists_every_parameter():
    page = (ROOT / "docs/node.md").read_text("utf-8").split("## Parameters")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(.+?)` \| `?(.*?)`? \| (yes|no) \| (.+) \|$", page, re.MULTILINE)
    assert rows == [
        (name, str(field.default).lower(), "no" if field.frozen else "yes", field.description)
        for name, field in PARAMETERS.items()
        if not name.startswith("warning.")
    ]


def test_the_manual_lists_every_default_topic():
    page = (ROOT / "docs/node.md").read_text("utf-8")
    for signal, (topic, kind, _) in DEFAULT_TOPICS.items():
        assert re.search(rf"`{signal}`.* \| `{topic}` \| `{kind.replace('/msg', '')}` ", page)


def test_whole_numbers_count_as_real_ones():
    settings = Settings().changed({"horizon_step": 2, "warning.hold": 3})
    assert (settings.horizon_step, settings.warning.hold) == (2.0, 3.0)


@pytest.mark.parametrize("value", [True, "1", float("nan"), 0, [1.0], None])
def test_other_values_are_refused_by_name(value):
    with pytest.raises(SpeedcastError, match="parameter 'input_timeout' should"):
        Settings().changed({"input_timeout": value})
