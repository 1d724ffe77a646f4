"""A rig that talks over DDS to the node in a process of its own."""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from math import cos, sin

import numpy as np
import pytest
from click.testing import CliRunner

from speedcast.cli.main import main
from speedcast.signals import Sample

_namespaces = itertools.count()


@pytest.fixture(scope="session")
def ros():
    rclpy = pytest.importorskip("rclpy")
    from rclpy.signals import SignalHandlerOptions

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        patch.delenv("ROS_STATIC_PEERS", raising=False)
        patch.setenv("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        yield rclpy
        rclpy.shutdown()


class Rig:
    """Each rig has a namespace of its own, so that no test hears another's node."""

    def __init__(self, rclpy, folder, remap_inputs):
        from diagnostic_msgs.msg import DiagnosticArray
        from rcl_interfaces.srv import SetParameters
        from rclpy.executors import SingleThreadedExecutor
        from trajectory_msgs.msg import JointTrajectory

        from speedcast.ros.player import Player
        from speedcast.signals import DEFAULT_TOPICS, PLAN_TOPIC

        self.namespace = namespace = f"/test_{os.getpid()}_{next(_namespaces)}"
        inputs = [d.topic for d in (*DEFAULT_TOPICS.values(), PLAN_TOPIC) if remap_inputs]
        topics = [*inputs, "/diagnostics", "/clock"]
        self.ros_args = ["--ros-args", "-r", f"__ns:={namespace}"]
        for topic in topics:
            self.ros_args += ["-r", f"{topic}:={namespace}{topic}"]
        # Each spin looks at every service and publisher of `node`, so it has as few as can be.
        options = {"cli_args": self.ros_args, "start_parameter_services": False}
        self.node = rclpy.create_node("rig", enable_rosout=False, **options)
        self.player_node = rclpy.create_node("rig_player", enable_rosout=False, **options)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.player = Player(self.player_node)
        self.forecasts = self.listen(JointTrajectory, "speedcast/forecast")
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        # Made early, since DDS drops the answer to a client that the node has not yet matched.
        self.setter = self.node.create_client(SetParameters, "speedcast/set_parameters")
        self.folder, self.processes = folder, []

    def listen(self, kind, topic):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, 5000)
        return messages

    def run(self, *arguments, **options):
        """Start Python in this rig's namespace. `.output()` reads what it has printed."""
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-u", *map(str, arguments), *self.ros_args]
            process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        process.output = log.read_text
        self.processes.append(process)
        return process

    def start(self, *arguments, program=("-m", "speedcast"), wait=True, env=None, **parameters):
        given = [word for item in parameters.items() for word in ("-p", "{}:={}".format(*item))]
        self.diagnostics.clear()
        self.process = self.run(*program, "node", "--ros-args", *arguments, *given, env=env)
        if wait:
            self.until(lambda: len(self.diagnostics) > 1 or self.process.poll() is not None, 90)
            assert self.process.poll() is None, self.process.output()
        return self.process

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        status = self.process.wait(20)
        self.spin(0.2)
        return status

    def spin(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)

    def until(self, condition, timeout=20):
        deadline = time.monotonic() + timeout
        while not condition():
            last = [(s.name, s.message) for d in self.diagnostics[-1:] for s in d.status]
            assert time.monotonic() < deadline, (last, [p.output() for p in self.processes])
            self.executor.spin_once(timeout_sec=0.02)

    def send(self, samples, pause=0.002):
        for sample in samples:
            self.player.send(sample)
            self.spin(pause)

    def forecasts_of(self, samples, last=None):
        """Send the samples, and return the forecasts up to the one stamped `last` or later."""
        self.forecasts.clear()
        self.send(samples)
        last = samples[-1].time - 0.2 if last is None else last
        self.until(lambda: self.forecasts and 0 <= self.times[-1] - last + 1e-3 < 1)
        self.spin(0.1)
        return list(self.forecasts)

    @property
    def times(self):
        return [m.header.stamp.sec + m.header.stamp.nanosec / 1e9 for m in self.forecasts]

    @property
    def speeds(self):
        return [[point.velocities[0] for point in m.points] for m in self.forecasts]

    def assert_forecasts_are(self, table):
        """Wait for the forecasts of a table from `predict`: the same times, speeds and bands."""
        self.until(lambda: len(self.forecasts) >= len(table), 60)
        expected = np.array(table.tolist())
        assert self.times == pytest.approx(expected[:, 0], abs=1e-3)
        got = np.array([[point.velocities[:3] for point in m.points] for m in self.forecasts])
        got = got.transpose(0, 2, 1).reshape(-1, 30)
        np.testing.assert_allclose(got, expected[:, 1:31], atol=0.01)

    def status(self, name, text="", level=None):
        """Wait for a fresh diagnostic status that holds `text`. Its values come as a dict."""

        def found():
            for status in (s for array in self.diagnostics for s in array.status):
                fits = text in status.message and level in (None, ord(status.level))
                if fits and status.name == f"{self.namespace}/speedcast: {name}":
                    return {pair.key: pair.value for pair in status.values}
            return None

        self.diagnostics.clear()
        self.until(lambda: found() is not None)
        return found()

    def set(self, name, value):
        answer = self.ask_to_set(name, value)
        self.until(answer.done, 90)
        return answer.result().results[0]

    def ask_to_set(self, name, value):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        assert self.setter.wait_for_service(20)
        change = Parameter(name, value=value).to_parameter_msg()
        return self.setter.call_async(SetParameters.Request(parameters=[change]))


@pytest.fixture(scope="session")
def make_rig(ros, tmp_path_factory):
    @contextmanager
    def make(remap_inputs=True):
        rig = Rig(ros, tmp_path_factory.mktemp("rig"), remap_inputs)
        try:
            yield rig
        finally:
            for process in rig.processes:
                process.terminate()
                try:
                    process.wait(10)
                finally:
                    process.kill()
            rig.executor.shutdown()
            rig.node.destroy_node()
            rig.player_node.destroy_node()

    return make


@pytest.fixture
def rig(make_rig):
    with make_rig() as rig:
        yield rig


@pytest.fixture(scope="session")
def predict(tmp_path_factory):
    """Runs `speedcast predict` on one recording, and returns its table, with named columns."""

    def run(recording, *options):
        out = tmp_path_factory.mktemp("predict")
        arguments = ["predict", *map(str, (recording, "--out", out, *options))]
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, result.output
        return np.genfromtxt(out / f"{recording.stem}.csv", delimiter=",", names=True)

    return run


@pytest.fixture(scope="session")
def following():
    """Samples at 10 Hz of a car that follows another at about 15 m/s."""

    def make(start, seconds):
        times = [start + step / 10 for step in range(round(10 * seconds))]
        return [
            Sample(t, 15 + 2 * sin(t / 4), gap=30 + 4 * sin(t / 4), rel_speed=cos(t / 4))
            for t in times
        ]

    return make
