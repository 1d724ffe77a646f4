"""The package in a ROS workspace."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import speedcast

ROOT = Path(__file__).parents[2]
SOURCED = ["sh", "-c", '. install/setup.sh && exec "$@"', "sh"]
PROGRAM = "install/speedcast/lib/speedcast/speedcast"
ASK_FOR_A_FORECAST = """
import rclpy
from geometry_msgs.msg import TwistStamped
from rclpy.qos import qos_profile_sensor_data
from trajectory_msgs.msg import JointTrajectory

rclpy.init()
node, heard, speed = rclpy.create_node("car"), [], TwistStamped()
node.create_subscription(
    JointTrajectory, "/speedcast/forecast", heard.append, qos_profile_sensor_data
)
publisher = node.create_publisher(TwistStamped, "/can/speed", 10)
speed.twist.linear.x = 12.0
while not heard:
    speed.header.stamp = node.get_clock().now().to_msg()
    publisher.publish(speed)
    rclpy.spin_once(node, timeout_sec=0.05)
print(heard[0].points[0].velocities[0])
"""


@pytest.fixture(scope="module")
def system_colcon(environment_with):
    """colcon on a Python that lacks speedcast's libraries, as the system's does."""
    return environment_with("system", "colcon-ros") / "bin/colcon"


@pytest.fixture(scope="module")
def workspace(tmp_path_factory, call, copy_checkout, system_colcon):
    folder = tmp_path_factory.mktemp("workspace")
    copy_checkout(folder / "src/speedcast")
    call(system_colcon, "build", cwd=folder)
    call(system_colcon, "test", "--return-code-on-test-failure", cwd=folder)
    shutil.copy(folder / "build/speedcast/pytest.xml", folder)
    for name in ("src", "build"):
        shutil.rmtree(folder / name)
    return folder


def shipped_model(call, workspace):
    where = "from speedcast.storage.bundled import MODELS; print(MODELS / 'adaptive.model')"
    model = Path(call(*SOURCED, sys.executable, "-c", where, cwd=workspace).strip())
    assert model.is_file()
    return model


def test_the_manifest_has_the_packages_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == speedcast.__version__


def test_the_manifest_names_every_ros_package_that_the_code_imports():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "src").rglob("*.py"))
    imported = set(re.findall(r"^\s*from (rclpy|\w+_msgs|\w+_interfaces)\b", code, re.MULTILINE))
    named = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert "rosgraph_msgs" in imported <= named


def test_the_manifest_names_what_the_profiles_and_the_launch_files_need():
    named = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    storages = {"rosbag2_storage_default_plugins", "rosbag2_storage_mcap"}
    assert {"nav_msgs", "ros2launch", "ros2bag", *storages} <= named


def test_colcon_test_tries_the_built_program(workspace):
    suite = ElementTree.parse(workspace / "pytest.xml").find("testsuite").attrib
    assert [suite[count] for count in ("tests", "skipped", "failures")] == ["1", "0", "0"]


def test_install_holds_the_code_the_models_and_what_ros_looks_for(workspace, call):
    share = workspace / "install/speedcast/share"
    assert (share / "ament_index/resource_index/packages/speedcast").is_file()
    for path in (ROOT / "config/speedcast.yaml", *ROOT.glob("launch/*.*")):
        assert (share / "speedcast" / path.relative_to(ROOT)).read_bytes() == path.read_bytes()
    assert shipped_model(call, workspace).is_relative_to(workspace / "install")


def test_a_symlink_install_runs_from_the_sources(tmp_path, call, copy_checkout, system_colcon):
    source = copy_checkout(tmp_path / "src/speedcast")
    call(system_colcon, "build", "--symlink-install", cwd=tmp_path)
    assert shipped_model(call, tmp_path).is_relative_to(source)
    assert speedcast.__version__ in call(*SOURCED, PROGRAM, "--version", cwd=tmp_path)


@pytest.mark.skipif(not find_spec("rclpy"), reason="ROS 2 is not installed")
def test_the_node_starts_from_install_and_forecasts(workspace, outside):
    private = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(215 + os.getpid() % 15),
    }
    options = {"cwd": workspace, "env": outside | private}
    parameters = "install/speedcast/share/speedcast/config/speedcast.yaml"
    command = [*SOURCED, PROGRAM, "--ros-args", "--params-file", parameters]
    with subprocess.Popen(command, **options) as node:
        try:
            client = [sys.executable, "-c", ASK_FOR_A_FORECAST]
            speed = float(subprocess.check_output(client, timeout=120, **options))
        finally:
            node.terminate()
    assert speed == pytest.approx(12.0, abs=0.5)
    assert node.returncode == 0
