"""The topics for controllers, and the example subscribers."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from speedcast.ros.stamps import seconds_of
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
    drive = [Sample(k / 10, 20.0, gap=140.0 - 2 * k, rel_speed=-20.0) for k in range(60)]
    drive += [Sample(6 + k / 10, 20.0) for k in range(60)]
    lines = "BRAKE: 2.0 s to collision", "clear"
    for start in range(1, 300, 12):  # Go on until DDS has matched the example.
        for heard in (warnings, seconds, decels):
            heard.clear()
        node.send([sample._replace(time=start + sample.time) for sample in drive], pause=0.01)
        node.until(lambda: len(warnings) == len(decels) == len(seconds) == 60)
        if all(line in example.output() for line in lines):
            break

    first = [message.data for message in warnings].index(True)
    assert 2.1 < seconds[first].data == pytest.approx(7 - first / 5, abs=0.1)
    assert decels[first].data == pytest.approx(10 / seconds[first].data, rel=0.05)
    assert seconds[-1].data == 100
    assert all(line in example.output() for line in lines)


def test_cruising_draws_the_road_load(node):
    from geometry_msgs.msg import Vector3Stamped

    from speedcast.control.road_load import RoadLoad

    energies = node.listen(Vector3Stamped, "speedcast/energy")
    example = run_example(node, "energy_listener.py", "speedcast/energy", 2)
    car = RoadLoad()
    force = car.mass * 9.81 * car.rolling_resistance + 0.6 * car.drag_area * 20**2
    joules = force * 200 / car.drive_efficiency
    line = "stay electric"
    for start in range(500, 700, 2):  # Go on until DDS has matched the example.
        node.forecasts_of([Sample(start + k / 10, 20.0) for k in range(20)])
        if start > 504 and line in example.output():
            break
    vector = energies[-1].vector
    line = f"draw {vector.x / 1e3:.1f} kJ, recover {vector.y / 1e3:.1f} kJ: {line}"
    node.until(lambda: line in example.output())
    # The two parts and the peak allow for the unevenness of real driving; the net does not.
    assert vector.x - vector.y == pytest.approx(joules, abs=1)
    assert vector.y >= 0
    assert vector.z >= joules / 10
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


def statuses_of(node, heard, samples, start):
    """The values of each status that the samples bring, by its time from `start`."""
    node.until(lambda: heard)
    last = node.forecasts_of(samples)[-1].header
    node.until(lambda: any(message.header == last for message in heard))
    by_time = {round(seconds_of(m.header.stamp) - start, 1): m.status[0].values for m in heard}
    return {t: {p.key: p.value for p in pairs} for t, pairs in by_time.items() if 0 <= t < 10}


@pytest.mark.parametrize("delay", [0.2, 0.6, 1.0])
def test_a_late_radar_warns_in_time_and_shows_its_delay(node, delay):
    from diagnostic_msgs.msg import DiagnosticArray

    statuses, start = node.listen(DiagnosticArray, "speedcast/status"), 1000 + 1000 * delay
    samples = []
    for time in np.arange(0, 8.5, 0.1):  # A stopped car is hit at 9 s.
        gap = 20 * (9 - (time - delay))
        samples += [
            Sample(start + time - delay, gap=gap, rel_speed=-20.0),
            Sample(start + time, 20.0),
        ]
    values = statuses_of(node, statuses, samples, start)
    first = min(time for time, status in values.items() if status["warning"] == "true")
    assert 9 - first >= 2.1
    assert float(values[first]["time_to_collision"]) == pytest.approx(9 - first, abs=0.1)
    assert (values[8.4]["warning"], values[8.4]["warning_ready"]) == ("true", "true")
    assert float(node.status("gap")["delay_s"]) == pytest.approx(delay, abs=0.11)


def test_the_sensitivity_can_be_changed(node):
    from diagnostic_msgs.msg import DiagnosticArray

    statuses = node.listen(DiagnosticArray, "speedcast/status")

    def first_warning(start):
        approach = [Sample(start + k / 10, 20.0, None, 160.0 - 2 * k, -20.0) for k in range(70)]
        values = statuses_of(node, statuses, approach, start)
        return min(time for time, status in values.items() if status["warning"] == "true")

    assert "warning.sensitivity" in node.set("warning.sensitivity", "eager").reason
    normal = first_warning(3000)
    assert node.set("warning.sensitivity", "early").successful
    early = first_warning(3100)
    assert node.set("warning.sensitivity", "normal").successful
    assert normal - early == pytest.approx(0.4, abs=0.01)


def test_the_capacitor_takes_a_step_of_the_measured_power(node):
    """It comes last, since the node learns the car from that power."""
    example = node.run(EXAMPLES / "power_split_listener.py")
    ticks = itertools.count(20_000)

    def battery_and_charge_at(kilowatts):
        """Drive a tick at a time until the example, once DDS has matched it, has heard that."""
        line = rf"demand {kilowatts:.1f} kW, battery (\S+) kW, stored (\d+)"
        for tick in itertools.islice(ticks, 300):
            node.send([Sample(tick / 5, 20.0, power=1e3 * kilowatts)], pause=0.1)
            if found := re.search(line, example.output()):
                return map(float, found.groups())
        pytest.fail(example.output())

    _, charge_before = battery_and_charge_at(12.3)
    battery, charge = battery_and_charge_at(40)
    assert battery < 30
    assert 0 < charge < charge_before
