"""The node on a car's computer: its executor, its caches, its namespace and its QoS."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from speedcast import compile_cache
from speedcast.signals import Sample

# Loading a model takes as long as the file `gate` is missing.
WITH_SLOW_LOADING = """
import os, sys, time
gate, executor = sys.argv[1:3]
if executor == "humble":
    sys.modules["rclpy.experimental"] = None
from speedcast.cli.main import main
from speedcast.ros import pipeline, runtime
assert executor == "default" or runtime.Executor is runtime.SingleThreadedExecutor

def prepare_slowly(*arguments, prepare=pipeline.prepare_model):
    print("loading")
    while not os.path.exists(gate):
        time.sleep(0.02)
    if arguments[0] == "broken":
        raise MemoryError("none left")
    return prepare(*arguments)

pipeline.prepare_model = prepare_slowly
main(sys.argv[3:])
"""


@pytest.mark.parametrize("executor", ["default", "humble"])
def test_it_forecasts_on_each_executor_and_goes_on_while_a_model_loads(
    rig, following, forecasts, tmp_path, executor
):
    (gate := tmp_path / "gate").touch()
    process = rig.start(program=("-c", WITH_SLOW_LOADING, gate, executor), model="idm")
    samples = following(1, 4)
    rig.forecasts_of(samples)
    np.testing.assert_allclose(rig.speeds, [f.speed for f in forecasts("idm", samples)], atol=0.01)
    assert rig.set("model", "cs").successful
    gate.unlink()
    answer = rig.ask_to_set("model", "ca")
    rig.until(lambda: process.output().count("loading") == 2)
    meanwhile = rig.forecasts_of(following(5, 4))
    assert ["lead" in message.joint_names for message in meanwhile] == [True] * 20
    assert (rig.status("forecast")["model"], answer.done()) == ("cs", False)
    gate.touch()
    rig.until(answer.done, 90)
    assert answer.result().results[0].successful
    assert "MemoryError: none left" in rig.set("model", "broken").reason
    assert len(rig.forecasts_of(following(9, 2))) == 10
    assert np.ptp(rig.speeds[-1]) > 1

    gate.unlink()
    rig.ask_to_set("model", "cs")
    rig.until(lambda: process.output().count("loading") == 4)
    assert rig.stop() == 0


def test_with_a_cache_file_cut_and_no_home_it_says_that_it_compiles(rig, following, tmp_path):
    from speedcast.forecaster import prepare_model

    prepare_model("cs")
    cache = shutil.copytree(
        compile_cache.folder(), tmp_path / "speedcast" / compile_cache.folder().name
    )
    for file in cache.glob("_draw-*"):  # It is quick to compile again.
        os.truncate(file, file.stat().st_size // 2)
    dropped = ("HOME", "ROS_HOME", "ROS_LOG_DIR", "NUMBA_CACHE_DIR")
    env = {name: value for name, value in os.environ.items() if name not in dropped}
    process = rig.start(model="cs", env=env | {"XDG_CACHE_HOME": str(tmp_path)})
    assert len(rig.forecasts_of(following(5, 1))) == 5
    assert "compiling" in process.output().splitlines()[0]


def test_in_a_namespace_it_reads_the_plain_topics_until_its_own_are_published(make_rig):
    from speedcast.ros.player import Player

    with make_rig(remap_inputs=False) as rig:
        rig.start(model="cs")
        rig.forecasts_of([Sample(1 + k / 10, 10.0) for k in range(10)])
        assert rig.speeds[-1] == pytest.approx([10] * 10)

        own = Player(rig.node, namespace=rig.namespace)
        assert own.wait_for_listener(20)
        rig.forecasts.clear()
        for k in range(10):
            rig.send([Sample(9 + k / 10, 10.0, gap=10.0)])
            own.send(Sample(9 + k / 10, 20.0, gap=50.0))
        rig.until(lambda: len(rig.forecasts) == 5)
        np.testing.assert_allclose(rig.speeds, 20)
        assert rig.forecasts[-1].points[0].positions[3] == pytest.approx(70, abs=1)
        rig.status("ego_speed", f"it is read from {rig.namespace}/can/speed", level=2)


def test_qos_overrides_take_effect_or_are_named(rig):
    speed, forecast = f"{rig.namespace}/can/speed", f"{rig.namespace}/speedcast/warning"
    overrides = {
        f"qos_overrides.{speed}.subscription.reliability": "reliable",
        f"qos_overrides.{forecast}.publisher.durability": "transient_local",
        "qos_overrides./elsewhere.publisher.depth": 1,
    }
    file = rig.folder / "qos.yaml"
    lines = (f"    {name}: {value}\n" for name, value in overrides.items())
    file.write_text("/**:\n  ros__parameters:\n    base_frame_id: car\n" + "".join(lines))
    process = rig.start("--params-file", file, model="cs")
    reliability = {
        topic: rig.node.get_subscriptions_info_by_topic(topic)[0].qos_profile.reliability.name
        for topic in (speed, f"{rig.namespace}/radar/gap")
    }
    assert list(reliability.values()) == ["RELIABLE", "BEST_EFFORT"]
    (publisher,) = rig.node.get_publishers_info_by_topic(forecast)
    assert publisher.qos_profile.durability.name == "TRANSIENT_LOCAL"
    assert process.output().count("ignoring 'qos_overrides") == 1
    assert "/elsewhere" in process.output()

    file.write_text(file.read_text().replace("reliable\n", "sometimes\n"))
    process = rig.start("--params-file", file, model="cs", wait=False)
    assert process.wait(60) == 2
    assert "sometimes" in process.output().splitlines()[-1]


# Numba cannot be imported until the file `gate` is there. At the end, it lists what was loaded.
WITH_SLOW_NUMBA = """
import os, sys, time

class Gate:
    def find_spec(self, name, *_):
        while name == "numba" and not os.path.exists(sys.argv[1]):
            time.sleep(0.02)

sys.meta_path.insert(0, Gate())
from speedcast.cli.main import main
main(sys.argv[2:], standalone_mode=False)
print(*sys.modules)
"""


def test_it_says_starting_before_numba_is_loaded_and_loads_nothing_that_reads_files(rig, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray

    heard, gate = rig.listen(DiagnosticArray, "speedcast/status"), tmp_path / "gate"
    process = rig.start(
        *("--params-file", Path(__file__).parents[2] / "config/speedcast.yaml"),
        program=("-c", WITH_SLOW_NUMBA, gate),
        wait=False,
        vehicle="float64",
        adaptation_file=tmp_path / "learned",
    )
    rig.until(lambda: len(heard) >= 3, 60)
    assert {(ord(m.status[0].level), m.status[0].message[:8]) for m in heard} == {(3, "starting")}
    gate.touch()
    rig.until(lambda: "no speed" in heard[-1].status[0].message, 120)

    assert rig.set("model", "cs").successful
    assert rig.stop() == 0
    packages = {".".join(name.split(".")[:2]) for name in process.output().split()}
    assert {"speedcast.inputs", "speedcast.tracking"} <= packages
    assert not packages & {"speedcast.recordings", "speedcast.inspection", "rosbags"}


def test_diagnostics_carry_no_namespace_in_their_names_if_there_is_none(rig):
    """`Rig.status` holds every other node to the name with its namespace."""
    rig.start("-r", "__ns:=/", model="cs")
    assert rig.diagnostics[-1].status[0].name == "speedcast: forecast"


WITHOUT_SCENARIOS = """
from speedcast.cli.main import main
from speedcast.ros import messages

messages.scenarios_of = messages.power_of = lambda *_: exit("built")
main()
"""


def test_scenarios_and_power_are_built_only_for_a_subscriber(rig, following):
    from trajectory_msgs.msg import JointTrajectory

    process = rig.start(program=("-c", WITHOUT_SCENARIOS), model="cs")
    assert len(rig.forecasts_of(following(5, 2))) == 10
    rig.listen(JointTrajectory, "speedcast/scenarios")
    rig.spin(1)
    rig.send(following(7, 2), pause=0.05)
    rig.until(lambda: "built" in process.output())
