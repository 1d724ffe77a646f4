"""The topics for controllers, and the example subscribers."""

from pathlib import Path

import pytest

from speedcast.signals import Sample

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def node(make_rig):
    with make_rig() as rig:
        rig.start(model="cs")
        yield rig


def run_example(node, name, topic, subscribers):
    example = node.run(EXAMPLES / name)
    topic = node.node.resolve_topic_name(topic)
    node.until(lambda: node.node.count_subscribers(topic) == subscribers)
    node.spin(1)
    return example


def test_a_stopped_car_ahead_sets_off_the_warning(node):
    from std_msgs.msg import Bool, Float64

    warnings = node.listen(Bool, "speedcast/warning")
    seconds = node.listen(Float64, "speedcast/time_to_collision")
    decels = node.listen(Float64, "speedcast/needed_decel")
    example = run_example(node, "warning_listener.py", "speedcast/time_to_collision", 2)
    approach = [Sample(1 + k / 10, 20.0, gap=140.0 - 2 * k, rel_speed=-20.0) for k in range(60)]
    node.send(approach + [Sample(7 + k / 10, 20.0) for k in range(60)], pause=0.01)
    node.until(lambda: "clear" in example.output() and len(decels) == len(seconds) == 60)

    first = [message.data for message in warnings].index(True)
    assert 2.1 < seconds[first].data == pytest.approx(7 - first / 5, abs=0.1)
    assert decels[first].data == pytest.approx(10 / seconds[first].data, rel=0.05)
    assert seconds[-1].data == 100
    assert "BRAKE: 2.0 s to collision" in example.output()


def test_cruising_draws_the_road_load(node):
    from geometry_msgs.msg import Vector3Stamped

    from speedcast.control.road_load import RoadLoad

    energies = node.listen(Vector3Stamped, "speedcast/energy")
    example = run_example(node, "energy_listener.py", "speedcast/energy", 2)
    car = RoadLoad()
    force = car.mass * 9.81 * car.rolling_resistance + 0.6 * car.drag_area * 20**2
    joules = force * 200 / car.drive_efficiency
    line = f"draw {joules / 1e3:.1f} kJ, recover 0.0 kJ: stay electric"
    for start in range(500, 700, 2):  # Go on until DDS has matched the example.
        node.forecasts_of([Sample(start + k / 10, 20.0) for k in range(20)])
        if line in example.output():
            break
    assert line in example.output()
    vector = energies[-1].vector
    assert (vector.x, vector.y, vector.z) == pytest.approx((joules, 0, joules / 10), abs=1)
    assert energies[-1].header == node.forecasts[-1].header


def test_a_warning_is_withdrawn_when_the_speed_stops(node):
    from std_msgs.msg import Bool, Float64

    warnings = node.listen(Bool, "speedcast/warning")
    decels = node.listen(Float64, "speedcast/needed_decel")
    node.spin(1)
    node.send([Sample(900 + k / 10, 20.0, gap=120.0 - 2 * k, rel_speed=-20.0) for k in range(50)])
    node.until(lambda: warnings and warnings[-1].data)
    node.until(lambda: not warnings[-1].data and decels[-1].data == 0)
    assert node.status("ego_speed", "silent", level=2)
