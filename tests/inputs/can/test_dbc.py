import pytest

from speedcast.inputs.can.dbc import load_dbc
from speedcast.signals import Sample

SPEED = ' SG_ SPEED : 0|16@1+ (0.01,0) [0|300] "km/h" X\n'
MOTION = "BO_ 256 MOTION: 4 CAR\n" + SPEED
DOORS = 'BO_ 300 DOORS: 1 CAR\n SG_ OPEN : 0|1@1+ (1,0) [0|1] "" X\n'
STRAY = 'VAL_ 999 GONE 0 "off"\n'


@pytest.fixture
def speed_from(tmp_path, read):
    """The speeds in a log of frames that hold 36 km/h, read with the given DBC text."""

    def speeds(dbc, frames=("100#100E0000",), message="MOTION", signal="SPEED"):
        (tmp_path / "car.dbc").write_text('VERSION ""\n' + dbc)
        (tmp_path / "a.log").write_text("".join(f"(1.0) can0 {frame}\n" for frame in frames))
        keys = {"dbc": tmp_path / "car.dbc", "message": message, "signal": signal, "unit": "km/h"}
        return read(tmp_path / "a.log", ego_speed=keys)

    return speeds


@pytest.mark.parametrize(
    ("dbc", "keys"),
    [
        (MOTION.replace("256", "419361024"), {"frames": ["18FEF100#100E0000"]}),
        (MOTION.replace("MOTION", "2017_MOTION"), {"message": "2017_MOTION"}),
        (MOTION.replace("SPEED", "4WD_SPEED"), {"signal": "4WD_SPEED"}),
        (MOTION.replace("(0.01,0) [0|300]", "(.01,-.0) [.5|300.]"), {}),
        (MOTION.replace(" X\n", "\n").replace("CAR", "4WD"), {}),
        (MOTION + ' SG_ ALL : 0|32@1+ (1,0) [0|0] "" X\n', {}),
        ('CM_ "no semicolon"\n' + MOTION, {}),
        (
            MOTION.replace("0|16@1+ (0.01", "0|32@1- (1") + "SIG_VALTYPE_ 256 SPEED : 1;\n" + STRAY,
            {"frames": ["100#00001042"]},
        ),
        (
            MOTION.replace("SPEED", "SPEED m1") + ' SG_ 0_PAGE M : 24|8@1+ (1,0) [0|0] "" X\n',
            {"frames": ["100#FFFF0002", "100#100E0001"]},
        ),
        (
            MOTION.replace("256", "2566844672") + 'BA_ "ProtocolType" "J1939";\n' + STRAY,
            {"frames": ["18FEF117#100E0000"]},
        ),
    ],
    ids=range(10),
)
def test_an_odd_message_is_repaired(speed_from, dbc, keys, caplog):
    assert speed_from(dbc + DOORS, **keys) == [Sample(1, 10)]
    assert "left out" not in caplog.text


@pytest.mark.parametrize(
    ("odd", "lost"),
    [
        (' SG_ ODD : 16|8@1+ (one,0) [0|0] "" X\n', "MOTION.ODD"),
        (' SG_ ODD : 16|0@1+ (1,0) [0|0] "" X\n', "MOTION.ODD"),
        (" SG_ ODD : 16|8@\n" + STRAY, "MOTION.ODD"),
        (
            ' SG_ PAGE M : 16|8@9\n SG_ ODD m1 : 24|8@1+ (1,0) [0|0] "" X\n',
            "MOTION.PAGE, MOTION.ODD",
        ),
        (DOORS.replace("300 DOORS", "1075054137 ODD"), "ODD"),
        (DOORS.replace("300 DOORS", "0x12C ODD"), "'BO_ 0x12C ODD: 1 CAR'"),
    ],
    ids=range(6),
)
def test_what_cannot_be_repaired_costs_only_itself(speed_from, tmp_path, odd, lost, caplog):
    assert speed_from(DOORS + MOTION + odd) == [Sample(1, 10)]
    assert caplog.messages[0].endswith(f"left out {lost}")
    messages = load_dbc(tmp_path / "car.dbc").messages
    assert [[signal.name for signal in m.signals] for m in messages] == [["OPEN"], ["SPEED"]]
