import shutil

import can
import pytest
from cantools.database import load_string
from hypothesis import assume, given
from hypothesis import strategies as st

from speedcast.errors import ProfileError
from speedcast.inputs.can.decoder import CanDecoder
from speedcast.inputs.can.message_reader import MessageReader
from speedcast.inputs.profile.schema import load_profile, parse_profile
from speedcast.signals import NO_LEAD, Sample

DBC = """VERSION ""
BO_ 256 PAGED: 4 X
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" X
 SG_ SPEED : 8|8@1+ (1,0) [0|0] "m/s" X
 SG_ GAP m1 : 16|8@1+ (1,0) [0|0] "m" X
 SG_ RATE m2 : 16|8@1- (1,0) [0|0] "m/s" X
 SG_ SEEN m2 : 24|1@1+ (1,0) [0|0] "" X
BO_ 257 VECTOR: 2 X
 SG_ EAST : 0|8@1- (1,0) [0|0] "m/s" X
 SG_ NORTH : 8|8@1- (1,0) [0|0] "m/s" X
BO_ 258 OBJECTS: 4 X
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" X
 SG_ X_1 m0 : 8|8@1+ (1,0) [0|0] "m" X
 SG_ Y_1 m0 : 16|8@1- (1,0) [0|0] "m" X
 SG_ X_2 m1 : 8|8@1+ (1,0) [0|0] "m" X
 SG_ Y_2 m1 : 16|8@1- (1,0) [0|0] "m" X
BO_ 2566844672 CCVS: 8 X
 SG_ SPEED : 8|16@1+ (0.00390625,0) [0|0] "km/h" X
BO_ 2433691690 ACC: 8 X
 SG_ GAP : 8|8@1+ (1,0) [0|0] "m" X
BO_ 2349072384 PEDAL: 8 X
 SG_ TRAVEL : 8|8@1+ (0.4,0) [0|0] "%" X
BA_DEF_ "ProtocolType" STRING;
BA_ "ProtocolType" "J1939";
"""
TRUCK_SPEED = {"message": "CCVS", "signal": "SPEED", "unit": "km/h"}


@pytest.fixture
def decoder(tmp_path):
    (dbc := tmp_path / "car.dbc").write_text(DBC)

    def make(**signals):
        signals = {"ego_speed": {"message": "PAGED", "signal": "SPEED"}} | signals
        return CanDecoder(parse_profile({n: {"dbc": dbc} | keys for n, keys in signals.items()}))

    return make


def decoded(decoder, *frames, step=0.25):
    """The sample of each frame, which is written as candump does."""
    samples = []
    for index, text in enumerate(frames):
        name, data = text.split("#")
        extended = len(name) == 8
        data = bytes.fromhex(data).ljust(8 * extended, b"\xff")
        frame = can.Message(arbitration_id=int(name, 16), is_extended_id=extended, data=data)
        samples.append(decoder.decode_frame("can0", step * index, frame))
    return samples


def reader_of(text):
    database = load_string(text, "dbc")
    reader = MessageReader(database, *database.messages)
    reader.choose("S")
    return reader


@given(
    start=st.integers(0, 511),
    length=st.integers(1, 64),
    kind=st.sampled_from(["0+", "0-", "1+", "1-"]),
    data=st.binary(min_size=64, max_size=64),
)
def test_any_signal_reads_as_cantools_reads_it(start, length, kind, data):
    assume((start if kind[0] == "1" else start ^ 7) + length <= 512)
    text = f'BO_ 1 M: 64 X\n SG_ S : {start}|{length}@{kind} (0.5,-3) [0|0] "" X\n'
    reader = reader_of(text)
    assert reader.read(1, 0, data) == reader.message.decode(data)


@pytest.mark.parametrize("kind", ["7|32@0-", "0|32@1-"])
def test_a_float_signal(kind):
    text = f'BO_ 1 M: 4 X\n SG_ S : {kind} (2,1) [0|0] "" X\nSIG_VALTYPE_ 1 S : 1;\n'
    reader = reader_of(text)
    assert reader.read(1, 0, reader.message.encode({"S": -4.5})) == {"S": -4.5}


def test_each_page_gives_its_own_signals_and_says_nothing_of_the_others(decoder):
    paged = decoder(
        gap={"message": "PAGED", "signal": "GAP", "only_if": "SEEN"},
        rel_speed={"message": "PAGED", "signal": "RATE"},
    )
    frames = "100#020AFE01", "100#010A1E00", "100#090B0000", "100#020A0000", "100#010A1E00"
    assert decoded(paged, *frames) == [
        Sample(0, 10, rel_speed=-2),
        Sample(0.25, 10, gap=30),
        Sample(0.5, 11),  # A page that the DBC file does not list.
        Sample(0.75, 10, rel_speed=0),
        Sample(1, 10, gap=NO_LEAD),
    ]


def test_objects_on_pages_are_named_by_patterns(decoder):
    tracks = {"messages": "OBJECTS", "forward": {"signal": "X_?"}, "left": {"signal": "Y_?"}}
    frames = ["100#000A0000", *["102#00140400", "102#011E0000"] * 10]
    assert decoded(decoder(tracks=tracks), *frames, step=0.025)[-1].gap == 30
    with pytest.raises(ProfileError, match=r"'\?_\?' matches 4 signals, but 'X_\?' matches 2"):
        decoder(tracks=tracks | {"left": {"signal": "?_?"}})


def test_a_speed_can_be_the_length_of_a_vector(decoder):
    vector = decoder(ego_speed={"message": "VECTOR", "length_of": ["EAST", "NORTH"]})
    assert decoded(vector, "101#FD04") == [Sample(0, 5)]


def test_j1939_is_matched_whatever_the_priority_and_addresses(decoder):
    truck = decoder(ego_speed=TRUCK_SPEED, accel_pedal={"message": "PEDAL", "signal": "TRAVEL"})
    frames = "0CFEF117#FF0024", "18FEF217#FF0048", "19FEF117#FF0048", "18042103#FF01"
    assert decoded(truck, *frames) == [Sample(0, 10), None, None, Sample(0.75, accel_pedal=0.4)]
    bus = can.Bus("j1939", "virtual", can_filters=truck.can_filters("can0"))
    with bus, can.Bus("j1939", "virtual") as sender:
        for frame in frames:
            sender.send(can.Message(arbitration_id=int(frame[:8], 16)))
        assert [bus.recv(1).arbitration_id for _ in range(2)] == [0x0CFEF117, 0x18042103]


def test_j1939_errors_and_not_available_are_no_measurement(decoder):
    gap = {"message": "ACC", "signal": "GAP"}
    frames = "18FEF100#FFFFFF", "18FEF100#FF00FE", "110F2C2A#FFFE", "110F2C2A#FFFF", "110F2C2A#FFFA"
    *nothing, seen = decoded(decoder(ego_speed=TRUCK_SPEED, gap=gap), *frames)
    assert (nothing, seen.gap) == ([None] * 4, 250)
    limited = decoder(ego_speed=TRUCK_SPEED, gap=gap | {"valid": [0, 250]})
    assert decoded(limited, *frames)[2:4] == [None, Sample(0.75, gap=NO_LEAD)]


def test_of_several_j1939_senders_one_is_kept_while_it_speaks(decoder):
    silent, cab, brakes = "18FEF121#FFFFFF", "18FEF131#FF0024", "18FEF10B#FF0048"
    samples = decoded(decoder(ego_speed=TRUCK_SPEED), silent, cab, *[brakes] * 5)
    assert [s and s.ego_speed for s in samples] == [None, 10, None, None, None, None, 20]


def test_the_toyota_profile_takes_opendbc_s_names_and_their_pedal(
    data, read, tmp_path, monkeypatch
):
    pedal = '\nBO_ 705 GAS_PEDAL: 8 X\n SG_ GAS_PEDAL : 55|8@0+ (0.5,0) [0|0] "%" X\n\nBO_ '
    text = (data / "can/toyota_powertrain.dbc").read_text().replace("\nBO_ ", pedal, 1)
    (tmp_path / "toyota_new_mc_pt_generated.dbc").write_text(text)
    shutil.copy(data / "can/toyota_radar.dbc", tmp_path / "toyota_adas.dbc")
    monkeypatch.chdir(tmp_path)
    samples = read(data / "can/rav4_highway.log", load_profile("toyota"))
    assert 0.1 < max(sample.accel_pedal or 0 for sample in samples) < 0.6
    assert sum(sample.gap is not None for sample in samples) > 1100


def test_a_j1939_sender_that_has_no_gap_does_not_hide_one_that_has(decoder):
    truck = decoder(
        ego_speed=TRUCK_SPEED, gap={"message": "ACC", "signal": "GAP", "valid": [0, 250]}
    )
    samples = decoded(truck, *["110F2C11#FFFF", "110F2C22#FF1E"] * 2)
    assert [s and s.gap for s in samples] == [NO_LEAD, 30, None, 30]


def test_a_product_s_factors_may_come_in_different_messages(decoder):
    power = {"message": ["PAGED", "VECTOR"], "product_of": ["GAP", "EAST"], "scale": -1}
    volts, amperes, other_page = "100#0109C800", "101#FD00", "100#02090000"
    samples = decoded(decoder(power=power), amperes, volts, "101#0400", other_page, step=0.25)
    assert [sample and sample.power for sample in samples] == [None, 600, -800, None]
    assert decoded(decoder(power=power), volts, amperes, step=3)[1] is None


def test_a_signal_is_read_from_the_first_message_that_has_it(decoder):
    brake = {"message": ["NEWER", "VECTOR", "PAGED"], "signal": "SEEN"}
    assert decoded(decoder(brake=brake), "100#02090001")[0].brake == 1
    brake["message"].pop()
    with pytest.raises(ProfileError, match="no signal 'SEEN' in VECTOR"):
        decoder(brake=brake)
    assert decoded(decoder(brake=brake | {"optional": True}), "100#02090001")[0].brake is None
