"""The simulated recordings that the tutorials run on."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from struct import pack

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from speedcast.demo.traffic import FREEWAY, TOWN, simulate_drive
from speedcast.inputs.routes import driven_route, write_gpx
from speedcast.recordings.tables.writer import write_table
from speedcast.samples import Drive
from speedcast.signals import Sample

CONTENTS = {
    "freeway": "four drive CSVs behind one lead",
    "town": "six drive CSVs of one route, with pedals, position and second lead",
    "simulated_town_route.gpx": "the route of those drives, as a navigator would give it",
    "simulated_bag": "a ROS 2 bag with a car's own topics and units",
    "simulated_logger.csv": "a table with a logger's own columns and units",
    "simulated_can.log": "raw CAN frames, as candump -L writes them",
    "simulated_can.dbc": "the DBC file for those frames",
}

_DBC = """VERSION "simulated"

NS_ :

BS_:

BU_: CAR

BO_ 256 MOTION: 8 CAR
 SG_ VehicleSpeed : 0|16@1+ (0.01,0) [0|300] "km/h" Vector__XXX

BO_ 512 ACC_TARGET: 8 CAR
 SG_ LeadDistance : 0|16@1+ (0.01,0) [0|250] "m" Vector__XXX
 SG_ LeadRelSpeed : 16|16@1- (0.01,0) [-100|100] "m/s" Vector__XXX
"""
_SENTINEL = 255.0  # m: the gap that the simulated radar gives for no lead.


def write_recordings(folder: Path, seed: int) -> None:
    """Fill the empty `folder` with `CONTENTS`."""

    def freeway(name: str, day: int = 0) -> list[Sample]:
        drive = simulate_drive(FREEWAY, f"{seed} {name}", day)
        return [Sample(s.time, s.ego_speed, gap=s.gap, rel_speed=s.rel_speed) for s in drive]

    for day in range(1, 5):
        name = f"simulated_freeway_{day}"
        write_table(freeway(name, day), folder / f"freeway/{name}.csv")
    for day in range(1, 7):
        name = f"simulated_town_{day}"
        write_table(simulate_drive(TOWN, f"{seed} {name}", day), folder / f"town/{name}.csv")
    route = driven_route(Drive.of("survey", simulate_drive(TOWN, f"{seed} survey")))
    assert route is not None
    write_gpx(route, folder / "simulated_town_route.gpx")
    own = freeway("own car")
    _write_bag(own, folder / "simulated_bag")
    _write_lines(_logger_lines(own), folder / "simulated_logger.csv")
    _write_lines(_can_lines(own), folder / "simulated_can.log")
    _write_lines(_DBC.splitlines(), folder / "simulated_can.dbc")


def _write_lines(lines: Iterable[str], path: Path) -> None:
    path.write_text("".join(line + "\n" for line in lines), encoding="ascii")


def _readings(samples: list[Sample]) -> Iterable[tuple[float, float, float, float]]:
    """Time, speed in km/h, gap and relative speed, from a radar that always reports something."""
    for sample in samples:
        gap = min(sample.gap or _SENTINEL, _SENTINEL)
        yield sample.time, 3.6 * (sample.ego_speed or 0.0), gap, sample.rel_speed or 0.0


def _logger_lines(samples: list[Sample]) -> Iterable[str]:
    yield "Time [ms];Vehicle speed [km/h];Lead distance [m];Relative speed [m/s]"
    for time, speed, gap, rel_speed in _readings(samples):
        yield f"{1000 * (time - samples[0].time):.0f};{speed:.2f};{gap:.2f};{rel_speed:.2f}"


def _can_lines(samples: list[Sample]) -> Iterable[str]:
    for time, speed, gap, rel_speed in _readings(samples):
        target = pack("<Hh4x", round(100 * gap), round(100 * rel_speed))
        yield f"({time:.6f}) can0 200#{target.hex().upper()}"
        yield f"({time:.6f}) can0 100#{pack('<H6x', round(100 * speed)).hex().upper()}"


def _write_bag(samples: list[Sample], path: Path) -> None:
    store, kind = get_typestore(Stores.ROS2_JAZZY), "std_msgs/msg/Float64"
    topics = ("/acc/lead_distance", "/acc/relative_speed", "/vehicle/speed_kmh")
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        links = [writer.add_connection(topic, kind, typestore=store) for topic in topics]
        for time, speed, gap, rel_speed in _readings(samples):
            for link, value in zip(links, (gap, rel_speed, speed), strict=True):
                message = store.serialize_cdr(store.types[kind](value), kind)
                writer.write(link, round(1000 * time) * 10**6, message)
