"""What released.yaml lists of the node, tried over DDS."""

from importlib import import_module
from pathlib import Path

from speedcast.ros.settings import Settings

ROOT = Path(__file__).parents[2]


def test_topics_diagnostics_and_parameters(released, rig, following, tmp_path):
    heard = {}
    for topic, kind in released["output_topics"].items():
        package, _, name = kind.split("/")
        message = getattr(import_module(f"{package}.msg"), name)
        heard[topic] = rig.listen(message, topic if topic == "/diagnostics" else topic[1:])
    rig.start(adaptation_file=tmp_path / "learned", lead="decay")
    namespace = rig.node.get_namespace()
    subscribed = dict(rig.node.get_subscriber_names_and_types_by_node("speedcast", namespace))
    for topic, kind in released["input_topics"].items():
        assert subscribed[namespace + topic] == [kind]

    rig.until(lambda: all(rig.node.count_publishers(namespace + topic) for topic in heard))
    rig.forecasts_of(following(100, 16))
    rig.until(lambda: all(heard.values()))
    assert list(rig.forecasts[-1].joint_names)[:4] == released["joints"]
    values = {pair.key: pair.value for pair in heard["/speedcast/status"][-1].status[0].values}
    assert values.keys() >= set(released["status_values"])
    assert values["lead"] in released["lead_statuses"]
    assert rig.status("forecast").keys() >= {f"running_error_{n}s" for n in range(1, 11)}
    for status, keys in released["diagnostics"].items():
        assert set(keys) - set(rig.status(status)) == set()
    for name, value in released["changeable_parameters"].items():
        assert rig.set(name, value).successful, name


def test_parameters_keep_their_defaults(released):
    defaults = released["fixed_parameters"] | released["changeable_parameters"]
    assert {name: Settings().by_name()[name] for name in defaults} == defaults


def test_launch_files_name_their_arguments(released):
    for file, arguments in released["launch_arguments"].items():
        text = (ROOT / "launch" / file).read_text()
        assert [name for name in arguments if f'"{name}"' not in text] == []
