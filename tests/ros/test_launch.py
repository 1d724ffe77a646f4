"""The launch files, under ROS 2's own `launch`, which is not among the wheels."""

import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest

from speedcast.recordings.bags.writer import write_bag
from speedcast.signals import Sample

# Not imported here: `launch` would keep every later logger's records from pytest.
pytestmark = pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is not installed")
ROS2 = shutil.which("ros2")
needs_ros2 = pytest.mark.skipif(not ROS2, reason="the ros2 command is not installed")
WITHOUT_ROS2 = """
import sys, launch
from ament_index_python import get_package_share_directory
file = f"{get_package_share_directory(sys.argv[2])}/launch/{sys.argv[3]}"
include = launch.actions.IncludeLaunchDescription(
    launch.launch_description_sources.PythonLaunchDescriptionSource(file),
    launch_arguments=[word.split(":=", 1) for word in sys.argv[4:]],
)
service = launch.LaunchService()
service.include_launch_description(launch.LaunchDescription([include]))
sys.exit(service.run())
"""

ROOT = Path(__file__).parents[2]
# Stands in for `ros2 bag play`, which is C++ and may be absent: it publishes the stored bytes.
BAG_PLAYER = """
import argparse, time
from pathlib import Path
import rclpy
from rosbags.highlevel import AnyReader
from speedcast.ros.subscriptions import message_class

parser = argparse.ArgumentParser()
parser.add_argument("words", nargs=3)
for name in ("--clock", "--rate", "--delay"):
    parser.add_argument(name, type=float)
parser.add_argument("--remap", nargs="+", default=[])
given = parser.parse_args()
names = dict(rule.split(":=") for rule in given.remap)
rclpy.init(args=[])
node = rclpy.create_node("player")
with AnyReader([Path(given.words[2])]) as reader:
    publishers = {
        c.id: node.create_publisher(message_class(c.msgtype, ""), names.get(c.topic, c.topic), 1000)
        for c in reader.connections
    }
    time.sleep(given.delay)
    began = time.monotonic()
    for connection, received, data in reader.messages():
        due = began + (received - reader.start_time) / 1e9 / given.rate
        time.sleep(max(due - time.monotonic(), 0))
        publishers[connection.id].publish(bytes(data))
time.sleep(0.2)
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The checkout, laid out as colcon installs it."""
    prefix = tmp_path_factory.mktemp("prefix")
    files = {
        "share/ament_index/resource_index/packages/speedcast": "",
        "lib/speedcast/speedcast": "from speedcast.__main__ import main; main()",
        "bin/ros2": BAG_PLAYER,
    }
    for name, code in files.items():
        (prefix / name).parent.mkdir(parents=True)
        (prefix / name).write_text(f"#!{sys.executable}\n{code}")
        (prefix / name).chmod(0o755)
    for folder in ("launch", "config"):
        shutil.copytree(ROOT / folder, prefix / "share/speedcast" / folder)
    return prefix


@pytest.fixture
def rig(make_rig, prefix):
    with make_rig(remap_inputs=False) as rig:
        started, command = [], [ROS2] if ROS2 else [sys.executable, "-c", WITHOUT_ROS2]

        def ros2(*arguments, **variables):
            env = os.environ | {"PYTHONUNBUFFERED": "1", "ROS_LOG_DIR": str(rig.folder)} | variables
            env["PATH"] = f"{prefix / 'bin'}:{env['PATH']}"
            env["AMENT_PREFIX_PATH"] = f"{prefix}:{env.get('AMENT_PREFIX_PATH', prefix)}"
            log = rig.folder / f"ros2_{len(started)}.log"
            with log.open("w") as file:
                process = subprocess.Popen(
                    [*command, *arguments],
                    stdout=file,
                    stderr=file,
                    env=env,
                    start_new_session=True,
                )
            process.output = log.read_text
            started.append(process)
            rig.processes.append(process)
            return process

        rig.ros2 = ros2
        rig.launch = lambda name, *more, **variables: ros2(
            "launch", "speedcast", f"{name}.launch.py", *more, **variables
        )
        yield rig
        for process in started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
                process.wait(30)


def wait_until_ready(rig, process, times=1):
    rig.until(lambda: process.output().count("ready, with") >= times or process.poll(), 120)
    assert process.poll() is None, process.output()


def kill_the_node(launch):
    (node,) = psutil.Process(launch.pid).children()
    node.kill()


def test_two_cars_run_side_by_side(rig):
    from trajectory_msgs.msg import JointTrajectory

    from speedcast.ros.player import Player

    cars = {f"{rig.namespace}/car{number}": 10.0 * number for number in (1, 2)}
    heard = {car: rig.listen(JointTrajectory, f"{car}/speedcast/forecast") for car in cars}
    launches = [rig.launch("car", f"namespace:={car[1:]}", "model:=cs") for car in cars]
    for launch in launches:
        wait_until_ready(rig, launch)
    assert not rig.node.count_subscribers("/can/speed")
    players = {car: Player(rig.node, namespace=car) for car in cars}
    assert all(player.wait_for_listener(20) for player in players.values())
    for k in range(20):
        for car, speed in cars.items():
            players[car].send(Sample(1 + k / 10, speed, gap=2 * speed))
    rig.until(lambda: all(len(messages) == 10 for messages in heard.values()))
    for car, speed in cars.items():
        np.testing.assert_allclose([m.points[0].velocities[0] for m in heard[car]], speed)
        assert heard[car][-1].points[0].positions[3] == pytest.approx(3 * speed, abs=0.5)
    launches[0].send_signal(signal.SIGINT)
    assert launches[0].wait(30) == 0


def test_arguments_beat_the_file_and_the_file_beats_the_defaults(rig):
    file = rig.folder / "parameters.yaml"
    shared = "/**:\n  ros__parameters:\n    use_sim_time: yes\n"
    file.write_text(shared + "speedcast:\n  ros__parameters:\n    model: ca\n")
    launch = rig.launch("car", f"params_file:={file}", "model:=cs")
    wait_until_ready(rig, launch)
    assert "ready, with the model cs" in launch.output()
    rig.until(lambda: "use_sim_time is set" in launch.output())
    rig.until(lambda: rig.node.count_subscribers("/can/speed") == 1)
    rig.until(lambda: rig.node.count_publishers("/speedcast/forecast") == 1)

    kill_the_node(launch)
    assert launch.wait(30) == 1


def test_with_respawn_a_killed_node_comes_back(rig):
    launch = rig.launch("car", "respawn:=true", "model:=cs")
    wait_until_ready(rig, launch)
    kill_the_node(launch)
    wait_until_ready(rig, launch, times=2)
    kill_the_node(launch)
    wait_until_ready(rig, launch, times=3)
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["car", "model:=idn"], "did you mean 'idm'"),
        (["car", "model:=idn", "respawn:=true"], "did you mean 'idm'"),
        (["car", "params_file:=missing.yaml"], "there is no file missing.yaml"),
        (["car", "respawn:=maybe"], "respawn should be true or false"),
        (["replay", "bag:=missing"], "there is no file or folder missing"),
        (["replay", f"bag:={__file__}", "model:=idn"], "the replay is incomplete"),
        (["replay", f"bag:={__file__}", "model:=cs"], "the replay is incomplete"),
    ],
)
def test_a_failure_fails_the_launch(rig, arguments, cause):
    launch = rig.launch(*arguments)
    assert launch.wait(120) == 1
    assert cause in launch.output()


def test_a_replay_from_a_cold_cache_gives_every_forecast(rig, following):
    write_bag(following(5, 30), bag := rig.folder / "bag")
    arguments = f"bag:={bag}", "rate:=10", "delay:=3", f"namespace:={rig.namespace}"
    launch = rig.launch("replay", *arguments, NUMBA_CACHE_DIR=str(rig.folder))
    rig.until(lambda: launch.poll() is not None, 300)
    assert (launch.returncode, "compiling" in launch.output()) == (0, True), launch.output()
    assert ["lead" in message.joint_names for message in rig.forecasts] == [True] * 150


@needs_ros2
def test_every_argument_is_described(rig):
    listing = rig.launch("replay", "--show-args")
    assert listing.wait(60) == 0
    assert "'namespace'" in listing.output()
    assert "no description" not in listing.output()


@needs_ros2
def test_ros2_run_needs_no_command(rig):
    run = rig.ros2("run", "speedcast", "speedcast", "--ros-args", "-p", "model:=cs")
    wait_until_ready(rig, run)
