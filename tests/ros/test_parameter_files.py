import pytest

from speedcast.errors import SpeedcastError
from speedcast.ros.parameter_files import cleaned_arguments
from speedcast.storage.yaml_file import read_yaml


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


def section(node, *lines):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


def overrides(ros, arguments):
    node = ros.create_node("speedcast", cli_args=["--ros-args", *arguments])
    values = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    node.destroy_node()
    return values


@pytest.mark.parametrize(
    "text",
    [
        section("/**", "use_sim_time: yes", "a: Off", "b: y", "c: 'yes'", "d: [on, no]"),
        section("/**", "a: 1e-3", "b: .inf", "c: 010", "d: !!str 5", "e: 2024-01-01", "f: ''"),
        section("/**", "a: 1", "a: 2") + section("speedcast", "b: 1") + section("/**", "b: 2"),
        section("speedcast", "a: 1") + section("/**", "a: 2", "b: ['x, y', z]", "c: |", "  12"),
        "---\n" + section("/**", "a: 1") + "---\n" + section("/*", "b: 1"),
        section("/**", "a: 1") + section("planner", f"path: {[0.5] * 12_000}"),
    ],
    ids=["booleans", "types", "repeats", "order", "documents", "large"],
)
def test_a_file_that_rclpy_accepts_gives_the_same_values(ros, tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    arguments = ["--params-file", str(tmp_path / "p.yaml")]
    with cleaned_arguments(arguments) as cleaned:
        assert overrides(ros, cleaned) == overrides(ros, arguments) != {}


@pytest.mark.parametrize("later", [["-p", "model:=idm"], ["--params-file", "later.yaml"]])
def test_a_later_argument_beats_every_section_of_a_file(ros, tmp_path, monkeypatch, later):
    monkeypatch.chdir(tmp_path)
    both = section("/**", "model: cs") + section("speedcast", "model: ca", "lead: decay")
    (tmp_path / "first.yaml").write_text(both)
    (tmp_path / "later.yaml").write_text(section("/**", "model: idm"))
    with cleaned_arguments(["--params-file", "first.yaml", *later]) as cleaned:
        assert overrides(ros, cleaned) == {"model": "idm", "lead": "decay"}
    with cleaned_arguments([*later, "--params-file", "first.yaml"]) as cleaned:
        assert overrides(ros, cleaned)["model"] == "ca"


def test_anchors_are_merged(tmp_path):
    text = section("other", "&shared {model: cs, lead: decay}")
    (tmp_path / "p.yaml").write_text(text + section("speedcast", "model: idm", "<<: *shared"))
    expected = {"model": "idm", "lead": "decay"}
    assert clean(tmp_path / "p.yaml")["/speedcast"]["ros__parameters"] == expected


def test_other_nodes_parameters_are_dropped_but_a_slip_is_left_to_be_refused(tmp_path):
    others = ["base_frame_id", "frame", "mode", "models", "vehicle_id", "load"]
    slips = ["modle", "Model", "horizon_stp", "frameid", "warning_hold"]
    (tmp_path / "p.yaml").write_text(section("/**", *(f"{name}: 1" for name in others + slips)))
    assert list(clean(tmp_path / "p.yaml")["/**"]["ros__parameters"]) == slips
