import re
from pathlib import Path

from speedcast.signals import Sample

EXAMPLE = Path(__file__).parents[2] / "examples/power_split_listener.py"


def test_the_capacitor_takes_a_step_of_the_measured_power(make_rig):
    with make_rig() as rig:
        rig.start(model="cs")
        example = rig.run(EXAMPLE)
        for start in range(0, 200, 2):  # Go on until DDS has matched the example.
            rig.forecasts_of([Sample(1 + start + k / 10, 20.0, power=4e4) for k in range(20)])
            if lines := re.findall(
                r"demand 40.0 kW, battery (\S+) kW, stored (\d+)", example.output()
            ):
                break
        battery, stored = map(float, lines[0])
        assert battery < 30
        assert 0 < stored < 150
