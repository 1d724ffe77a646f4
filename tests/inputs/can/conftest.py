import can
import pytest

from speedcast.inputs.profile.schema import parse_profile

DBC = """VERSION ""
BO_ 256 MOTION: 4 CAR
 SG_ SPEED : 0|16@1+ (0.01,0) [0|300] "km/h" X
BO_ 2147484160 AHEAD: 2 RADAR
 SG_ DISTANCE : 0|8@1+ (1,0) [0|255] "m" X
 SG_ SEEN : 8|1@1+ (1,0) [0|1] "" X
BO_ 768 OBJECT: 4 RADAR
 SG_ NUMBER : 0|8@1+ (1,0) [0|255] "" X
 SG_ X : 8|8@1+ (1,0) [0|255] "m" X
 SG_ Y : 16|8@1- (1,0) [-128|127] "m" X
 SG_ VX : 24|8@1- (1,0) [-128|127] "m/s" X
"""


@pytest.fixture
def small_car(tmp_path):
    """A profile for a made-up car with speed on can0 and a gap on can1."""
    (dbc := tmp_path / "car.dbc").write_text(DBC)

    def profile(speed=None, **keys):
        speed = {"message": "MOTION", "signal": "SPEED", "unit": "km/h"} | (speed or {})
        gap = {"bus": "can1", "message": "AHEAD", "signal": "DISTANCE", "only_if": "SEEN"}
        lead = {} if "tracks" in keys else {"gap": {"dbc": dbc} | gap}
        keys = {"ego_speed": {"dbc": dbc, "bus": "can0"} | speed} | lead | keys
        return parse_profile(keys, folder=tmp_path)

    return profile


@pytest.fixture(scope="session")
def rav4_frames(data):
    return list(can.LogReader(data / "can/rav4_highway.log"))


@pytest.fixture(scope="session")
def rav4(data, read):
    return read(data / "can/rav4_highway.log", data / "can/rav4.yaml")
