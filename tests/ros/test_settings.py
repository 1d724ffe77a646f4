"""The parameters, and the files that list them. No ROS is needed."""

import re
from pathlib import Path

import pytest

from speedcast.errors import SpeedcastError
from speedcast.ros.parameter_files import cleaned_arguments
from speedcast.ros.settings import PARAMETERS, Settings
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
        (name, str(field.default), "no" if field.frozen else "yes", field.description)
        for name, field in PARAMETERS.items()
    ]


def test_whole_numbers_count_as_real_ones():
    settings = Settings().changed({"horizon_step": 2, "warning.hold": 3})
    assert (settings.horizon_step, settings.warning.hold) == (2.0, 3.0)


@pytest.mark.parametrize("value", [True, "1", float("nan"), 0, [1.0], None])
def test_other_values_are_refused_by_name(value):
    with pytest.raises(SpeedcastError, match="parameter 'input_timeout' should"):
        Settings().changed({"input_timeout": value})


def clean(path):
    with cleaned_arguments(["--ros-args", "--params-file", str(path)]) as arguments:
        return read_yaml(arguments[-1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_are_decoded_and_flattened(tmp_path, encoding):
    text = "car:\n  speedcast:\n    ros__parameters:\n      model: é\n      warning: {hold: 2}\n"
    (tmp_path / "p.yaml").write_text(text, encoding)
    expected = {"/car/speedcast": {"ros__parameters": {"model": "é", "warning.hold": 2}}}
    assert clean(tmp_path / "p.yaml") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("speedcast:\n  ros_parameters:\n    model: cs\n", "did you mean 'ros__parameters'"),
        ("speedcats:\n  ros__parameters:\n    model: cs\n", "did you mean 'speedcast'"),
        ("model: cs\n", "'model' is out of place"),
        ("speedcast:\n\tros__parameters:\n", "line 2: YAML does not allow a tab"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(SpeedcastError, match=f"p.yaml.*{cause}"):
        clean(tmp_path / "p.yaml")
