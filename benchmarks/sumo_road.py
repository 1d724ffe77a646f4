"""Two cars on a straight road in real SUMO: the peer for `idm` and `krauss`."""

from __future__ import annotations

import tempfile
from pathlib import Path

import libsumo

_NETWORK = """<net version="1.20">
<edge id="road" from="a" to="b">
  <lane id="road_0" index="0" speed="60" length="5000" shape="0,0 5000,0"/>
</edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0"/>
<junction id="b" type="dead_end" x="5000" y="0" incLanes="road_0" intLanes="" shape="5000,0"/>
</net>"""
_ROUTES = """<routes>
<vType id="car" carFollowModel="{model}" length="5" minGap="{min_gap}" accel="1.5" decel="4"
  tau="1.2" sigma="0" maxSpeed="33" speedDev="0" delta="4" stepping="0.2"/>
<route id="along" edges="road"/>
<vehicle id="lead" type="car" route="along" depart="0" departPos="500"/>
<vehicle id="ego" type="car" route="along" depart="0" departPos="100"/>
</routes>"""


class SumoRoad:
    def __init__(self, model: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            network, routes = Path(folder, "road.net.xml"), Path(folder, "cars.rou.xml")
            network.write_text(_NETWORK)
            routes.write_text(_ROUTES.format(model=model, min_gap=2 if model == "IDM" else 0))
            flags = "--step-length 0.2 --no-step-log --no-warnings"
            # Ballistic steps are our transition, but with them KraussOrig1 drops its own formula.
            flags += f" --step-method.ballistic {model == 'IDM'}"
            flags += " --xml-validation never --time-to-teleport -1"
            libsumo.start(["sumo", "-n", str(network), "-r", str(routes), *flags.split()])
            libsumo.simulationStep()
        libsumo.vehicle.setSpeedMode("lead", 0)

    def follow(self, speed: float, gap: float, lead_speed: float) -> list[tuple[float, float]]:
        """The ego's speed and place now and after each of 50 steps behind a steady lead."""
        cars = libsumo.vehicle
        cars.moveTo("ego", "road_0", 100.0)
        cars.moveTo("lead", "road_0", 105.0 + gap)
        cars.setPreviousSpeed("ego", speed, 0.0)
        cars.setPreviousSpeed("lead", lead_speed, 0.0)
        cars.setSpeed("lead", lead_speed)
        rows = [(speed, 0.0)]
        for _ in range(50):
            libsumo.simulationStep()
            rows.append((cars.getSpeed("ego"), cars.getLanePosition("ego") - 100.0))
        return rows
