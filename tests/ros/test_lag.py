"""The real node when it is held up, overloaded, or meets a signal for the first time."""

import signal
import time
from math import inf

import numpy as np
import pytest

from speedcast.ros.stamps import SimClock, seconds_of, split
from speedcast.signals import Sample

PROFILE = """
ego_speed: {topic: speed, field: data}
tracks:
  topic: objects
  field: poses
  forward: {field: position.x}
  left: {field: position.y}
  speed: {field: position.z}
"""
# A scan takes as many seconds to read as its first object's `orientation.x` says.
WITH_SLOW_SCANS = """
import time
from speedcast.inputs.topics.objects import TopicObjects

def slowly(self, stamp, message, sample=TopicObjects.sample):
    time.sleep(message.poses[0].orientation.x)
    return sample(self, stamp, message)

TopicObjects.sample = slowly
"""
# Numba takes its compiler's lock to compile a function, and also to load one from the cache.
NOTING_COMPILATION = """
from numba.core import event
from speedcast.cli.main import main

class Listener(event.Listener):
    def on_start(self, _):
        print("compiler at work")
    def on_end(self, _):
        pass

event.register("numba:compiler_lock", Listener())
main()
"""


class Road:
    """Sends an unstamped speed at 50 Hz and a lead at 10 Hz, and notes how old each status is."""

    def __init__(self, rig):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseArray
        from std_msgs.msg import Float64

        self.rig, self.statuses = rig, []
        self.began, self.first_speed, self.accel = time.time(), 35.0, 0.0
        self.speeds = rig.node.create_publisher(Float64, "speed", 10)
        self.scans = rig.node.create_publisher(PoseArray, "objects", 10)
        rig.node.create_subscription(DiagnosticArray, "speedcast/status", self._on_status, 1000)

    def _on_status(self, message):
        status, now = message.status[0], time.time()
        values = {pair.key: pair.value for pair in status.values}
        is_trusted = not ord(status.level) or values["warning_ready"] == "true"
        self.statuses.append((now, now - seconds_of(message.header.stamp), is_trusted))

    def speed(self):
        """It goes on changing between two calls of `drive`, or the node would see a jolt."""
        return self.first_speed + self.accel * (time.time() - self.began)

    def drive(self, seconds, accel=0.0, scan_cost=0.0):
        from geometry_msgs.msg import Pose, PoseArray
        from std_msgs.msg import Float64

        began, scanned = time.time(), -inf
        self.first_speed += self.accel * (began - self.began)
        self.began, self.accel = began, accel
        while (now := time.time()) < began + seconds:
            if now - scanned > 0.095:
                scan, scanned = PoseArray(poses=[lead := Pose()]), now
                lead.position.x, lead.position.z = 50 + 0.1 * np.sin(now), self.speed()
                lead.orientation.x, scan.header.frame_id = float(scan_cost), "base_link"
                scan.header.stamp.sec, scan.header.stamp.nanosec = split(now)
                self.scans.publish(scan)
            self.speeds.publish(Float64(data=self.speed()))
            self.rig.spin(0.02)

    def since(self, start):
        """The age of each status, and whether it is OK or ready."""
        return np.array([row[1:] for row in self.statuses if row[0] >= start]).T

    def said_of_forecasts(self):
        return [array.status[0] for array in self.rig.diagnostics]


@pytest.fixture(scope="module")
def road(make_rig, tmp_path_factory):
    (profile := tmp_path_factory.mktemp("lag") / "car.yaml").write_text(PROFILE)
    with make_rig() as rig:
        road = Road(rig)
        rig.start(program=("-c", WITH_SLOW_SCANS + NOTING_COMPILATION), vehicle=profile, model="ca")
        rig.until(
            lambda: road.scans.get_subscription_count() * road.speeds.get_subscription_count()
        )
        yield road


def stop_for(road, seconds):
    road.rig.process.send_signal(signal.SIGSTOP)
    try:
        road.drive(seconds, accel=-1.5)
    finally:
        road.rig.process.send_signal(signal.SIGCONT)


def block_for(road, seconds):
    road.drive(0.01, accel=-1.5, scan_cost=seconds)
    road.drive(seconds, accel=-1.5)


# Fast DDS may throw away what is sent to a process that stays stopped, but not to a busy one.
@pytest.mark.parametrize("stall", [stop_for, block_for])
def test_after_a_stall_nothing_old_is_ok_and_all_is_soon_current(road, stall):
    rig = road.rig
    road.drive(2.5, accel=-1.5)
    rig.forecasts.clear()
    rig.diagnostics.clear()
    began = time.time()
    stall(road, 3)
    resumed = time.time()
    road.drive(2.5, accel=-1.5)

    ages, is_trusted = road.since(began)
    assert not is_trusted[ages > 0.8].any()
    later_ages, is_trusted = road.since(resumed + 1.5)
    assert (later_ages.max() < 0.5, is_trusted.all()) == (True, True)
    assert road.said_of_forecasts()[-1].message == "forecasting"
    if stall is block_for:
        assert (ages > 0.8).sum() >= 10
        lagging = next(s for s in road.said_of_forecasts() if "lagging" in s.message)
        assert float({pair.key: pair.value for pair in lagging.values}["lag_max_ms"]) > 2000
        # Timed as they are handled, the speeds of the stall would all fall in one instant.
        accels = [message.points[0].accelerations[0] for message in rig.forecasts]
        assert accels == pytest.approx([-1.5] * len(accels), abs=0.5)


@pytest.mark.parametrize("scan_cost", [0.15, 0.9])
def test_under_overload_old_scans_are_skipped_and_nothing_old_is_ok(road, scan_cost):
    road.drive(1)
    skipped, began = int(road.rig.status("forecast")["skipped_scans"]), time.time()
    road.drive(4, scan_cost=scan_cost)
    ages, is_trusted = road.since(began)
    assert not is_trusted[ages > 0.8].any()
    assert ages.max() < 0.8 + 2 * scan_cost
    assert int(road.rig.status("forecast")["skipped_scans"]) > skipped


def test_nothing_is_compiled_for_objects_once_the_node_is_ready(road):
    road.drive(1.0)
    road.rig.until(lambda: road.statuses)
    before, after = road.rig.process.output().split("ready, with the model")
    assert ("compiler at work" in before, "compiler at work" in after) == (True, False)


def test_a_message_that_waited_gets_the_sim_time_of_its_sending():
    clock = SimClock()
    for step in range(20):  # At twice the real pace.
        assert clock.at(50 + step / 4, step / 8, lag=0.001) == 50 + step / 4
    assert clock.at(sim_time=55.0, now=6.0, lag=2.0) == pytest.approx(58.0)


def test_nothing_is_compiled_once_the_node_is_ready(make_rig, tmp_path):
    from trajectory_msgs.msg import JointTrajectory
    from visualization_msgs.msg import MarkerArray

    from speedcast.inputs.routes import write_gpx

    write_gpx(np.array([[48.0, 11.0], [48.1, 11.0]]), route := tmp_path / "route.gpx")
    with make_rig() as rig:
        heard = [rig.listen(JointTrajectory, f"speedcast/{t}") for t in ("power", "scenarios")]
        heard.append(rig.listen(MarkerArray, "speedcast/markers"))
        process = rig.start(program=("-c", NOTING_COMPILATION))
        assert rig.set("horizon_step", 2.0).successful
        assert rig.set("route_file", str(route)).successful
        cars = {"gap": 30.0, "rel_speed": 0.0, "lead2_gap": 60.0, "lead2_rel_speed": 0.0}
        others = {"accel_pedal": 0.3, "brake": 0.0, "power": 9e3, "longitude": 11.0}
        rig.forecasts_of(
            [
                Sample(
                    1 + k / 5, 15 + np.sin(k / 5), 0.1, latitude=48 + k * 2.7e-5, **cars, **others
                )
                for k in range(150)
            ]
        )
    before, after = process.output().split("ready, with the model")
    assert ("compiler at work" in before, "compiler at work" in after) == (True, False)
    assert all(heard)


def test_the_clock_is_read_before_the_messages_that_waited_with_it(rig):
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import Float64

    from speedcast.ros.inbox import Inbox, Queue
    from speedcast.ros.subscriptions import INPUT_QOS

    heard, node = [], rig.node
    queue = Queue(lambda *_: heard.append("speed"), holds_scans=False)
    Inbox(node).subscribe(queue, Float64, "speed", INPUT_QOS)
    node.create_subscription(Clock, "/clock", lambda _: heard.append("clock"), 1)
    speeds, clock = (node.create_publisher(*t, 1) for t in ((Float64, "speed"), (Clock, "/clock")))
    rig.until(lambda: speeds.get_subscription_count() and clock.get_subscription_count())
    speeds.publish(Float64())
    clock.publish(Clock())
    time.sleep(0.2)
    rig.until(lambda: len(heard) == 2)
    assert heard == ["clock", "speed"]
