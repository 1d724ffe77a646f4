"""Every signal, from a drive and from a converted bag, gives the same forecasts live."""

from math import cos, pi, sin

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from speedcast.recordings.bags.writer import write_bag
from speedcast.recordings.tables.writer import write_table
from speedcast.signals import DEFAULT_TOPICS, Sample

LAP, RADIUS = 30, 60.0


def laps():
    """Simulated, at 5 Hz: three laps of a ring behind two cars, with a telling pedal."""
    pace, mean = 2 * pi / LAP, 2 * pi * RADIUS / LAP
    for step in range(3 * 5 * LAP):
        t = step / 5
        angle = (mean * t - 4 / pace * cos(pace * t) - 0.5 * cos(2 * t) / 2) / RADIUS
        fix = 48 + RADIUS * sin(angle) / 111_200, 11 + RADIUS * cos(angle) / 74_400
        seen = {"lead2_gap": 55 + 9 * sin(pace * t), "lead2_rel_speed": 9 * pace * cos(pace * t)}
        yield Sample(
            100 + t,
            mean + 4 * sin(pace * t) + 0.5 * sin(2 * t),
            4 * pace * cos(pace * t) + cos(2 * t),
            25 + 5 * sin(pace * t),
            5 * pace * cos(pace * t),
            accel_pedal=0.35 + 0.1 * cos(pace * t) + 0.15 * cos(2 * t + 1),
            brake=float(cos(pace * t) < -0.5),
            power=9000
            + 1800 * (mean + 4 * sin(pace * t)) * (4 * pace * cos(pace * t) + cos(2 * t)),
            **(seen if t % 20 < 14 else {}),
            **(dict(zip(("latitude", "longitude"), fix, strict=True)) if step % 5 == 0 else {}),
        )


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    write_table(laps(), folder / "drive.csv")
    return folder


@pytest.fixture(scope="module")
def table(drive, predict):
    return predict(drive / "drive.csv", "--energy")


def assert_as_predicted(rig, table):
    rig.assert_forecasts_are(table)
    assert all("lead" in message.joint_names for message in rig.forecasts[5:])
    rig.status("forecast")
    reports = {status.name: status.values for status in rig.diagnostics[-1].status}
    for signal in DEFAULT_TOPICS:
        values = {pair.key: pair.value for pair in reports[f"{rig.namespace}/speedcast: {signal}"]}
        assert (int(values["accepted"]) >= 3 * LAP, values["rejected"]) == (True, "0"), signal


def test_a_played_drive_with_its_energy_and_scenarios(rig, drive, table, forecasts):
    from geometry_msgs.msg import Vector3Stamped
    from trajectory_msgs.msg import JointTrajectory

    powers, scenarios = (
        rig.listen(JointTrajectory, f"speedcast/{n}") for n in ("power", "scenarios")
    )
    energies = rig.listen(Vector3Stamped, "speedcast/energy")
    rig.start()
    rig.run("-m", "speedcast", "play", drive / "drive.csv", "--rate", 25)
    assert_as_predicted(rig, table)
    rig.until(lambda: len(powers) == len(scenarios) == len(energies) == len(rig.forecasts))

    names = [f"power_{n}s" for n in range(1, 11)] + ["net", "net_lower", "net_upper"]
    names += ["traction", "recoverable", "peak_power"]
    got = [
        [
            *(p.effort[0] for p in m.points),
            *m.points[-1].positions,
            e.vector.x,
            e.vector.y,
            e.vector.z,
        ]
        for m, e in zip(powers, energies, strict=True)
    ]
    np.testing.assert_allclose(
        got, np.transpose([table[name] for name in names]), rtol=2e-3, atol=20
    )
    assert powers[-1].joint_names == ["power", "power_lower", "power_upper"]
    assert all(p.effort[1] < p.effort[0] < p.effort[2] for p in powers[-1].points)

    last = forecasts("adaptive", laps())[-1]
    assert (len(scenarios[-1].joint_names), scenarios[-1].header) == (20, rig.forecasts[-1].header)
    speeds = np.transpose([point.velocities for point in scenarios[-1].points])
    np.testing.assert_allclose(speeds, last.scenarios, atol=0.02)
    driven = speeds[:, :-1].sum(axis=1) + (last.state.ego_speed + speeds[:, -1]) / 2
    np.testing.assert_allclose(scenarios[-1].points[-1].positions, driven, atol=0.01)


def test_a_converted_bags_stored_bytes(rig, drive, table):
    from speedcast.ros.subscriptions import message_class

    write_bag(laps(), drive / "bag")
    with AnyReader([drive / "bag"]) as reader:
        publishers = {
            link.id: rig.node.create_publisher(message_class(link.msgtype, ""), link.topic, 1000)
            for link in reader.connections
        }
        rig.start()
        rig.until(lambda: all(p.get_subscription_count() for p in publishers.values()))
        for link, _, data in reader.messages():
            publishers[link.id].publish(bytes(data))
            rig.spin(0.001)
    assert_as_predicted(rig, table)


@pytest.mark.parametrize(("distro", "has_variance"), [("jazzy", True), ("humble", False)])
def test_a_bag_holds_the_range_of_the_distribution_asked_for(tmp_path, distro, has_variance):
    write_bag([Sample(1, 10.0, gap=20.0)], tmp_path / "bag", "sqlite3", distro)
    with AnyReader([tmp_path / "bag"]) as reader:
        link, _, data = next(reader.messages())
        message = reader.deserialize(data, link.msgtype)
    assert (message.range, hasattr(message, "variance")) == (20, has_variance)
