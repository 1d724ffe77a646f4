"""Recordings in which only the data tells which number is which: the public ones, and others."""

import numpy as np
import pytest
from cantools.database import load_string
from rosbags.typesys import get_types_from_msg

from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive

# A simulated electric car of 1,900 kg with two motors, for 100 s at 5 Hz.
TIME = np.arange(500) / 5
SPEED = 14 + 8 * np.sin(TIME / 7) + 2 * np.sin(TIME / 2.3)
ACCEL = np.gradient(SPEED, TIME)
FORCE = 1900 * (ACCEL + 0.11) + 0.4 * SPEED**2
WHEELS = FORCE * SPEED
PACK = np.where(WHEELS > 0, WHEELS / 0.88, 0.6 * WHEELS) + 900
VOLTS = 392 - TIME / 50 - PACK / 4000
AMPS = PACK / VOLTS
FUEL = WHEELS.clip(min=0) / 0.28 + 7000
PEDAL, BRAKE = (FORCE / 9000).clip(min=0), (-FORCE / 12_000).clip(min=0)
NOISE = np.random.default_rng(3).normal(size=(3, len(TIME)))


@pytest.fixture
def record(tmp_path, messages, drafted):
    """Drafts these numbers, and a speed and a time unless they have their own.

    A name is a column, "topic field", or "MESSAGE SIGNAL unit".
    """

    def table(numbers):
        rows = np.column_stack(np.broadcast_arrays(*numbers.values()))
        np.savetxt(tmp_path / "a.csv", rows, "%.15g", ";", header=";".join(numbers), comments="")
        return drafted(tmp_path / "a.csv")

    def bag(numbers):
        written = []
        for topic, fields in grouped(numbers).items():
            kind = f"sim_msgs/msg/Of{''.join(fields).title().replace('_', '')}"
            text = "\n".join(f"float64 {field}" for field in fields)
            messages.store.register(get_types_from_msg(text, kind))
            for row, time in enumerate(TIME):
                values = {field: column[row] for field, column in fields.items()}
                written.append((topic, 50 + time, messages.new(kind, None, values)))
        return drafted(messages.write(tmp_path / "run", sorted(written, key=lambda m: m[1])))

    def can(numbers):
        text, lines = "", []
        for frame_id, (message, signals) in enumerate(grouped(numbers).items(), 1):
            text += f"BO_ {frame_id} {message}: 8 X\n"
            for place, (signal, column) in enumerate(signals.items()):
                name, _, unit = signal.partition(" ")
                layout = f"{16 * place}|16@1- ({abs(column).max() / 32_000:.12f},0)"
                text += f' SG_ {name} : {layout} [0|0] "{unit}" X\n'
        (dbc := tmp_path / "car.dbc").write_text(text)
        database = load_string(text, "dbc")
        for row, time in enumerate(TIME):
            for message, signals in zip(database.messages, grouped(numbers).values(), strict=True):
                values = {name.split()[0]: column[row] for name, column in signals.items()}
                data = message.encode(values, strict=False).hex()
                lines.append(f"({50 + time:.3f}) can0 {message.frame_id:03X}#{data}\n")
        (tmp_path / "a.log").write_text("".join(lines))
        return drafted(tmp_path / "a.log", [dbc])

    def draft(numbers, *, speed=True, time=True):
        first = next(iter(numbers))
        if first.startswith("/"):
            return bag({"/car speed": SPEED} | numbers if speed else numbers)
        if first.startswith("CAN_"):
            return can({"CAN_ESP VehSpd km/h": 3.6 * SPEED} | numbers if speed else numbers)
        usual = ({"t": TIME} if time else {}) | ({"Speed (km/h)": 3.6 * SPEED} if speed else {})
        return table(usual | numbers)

    return draft


def grouped(numbers):
    groups = {}
    for name, column in numbers.items():
        group, rest = name.split(" ", 1)
        groups.setdefault(group, {})[rest] = column + 0 * TIME
    return groups


def cases(names, *rows):
    return pytest.mark.parametrize(
        names, rows, ids=lambda v: next(iter(v)) if type(v) is dict else ""
    )


def scale_in(offer):
    return float(offer.split("'scale: ")[1].split("'")[0])


def assert_reads(drive, signal, expected, share=0.01):
    values = drive.column(signal)
    np.testing.assert_allclose(values[~np.isnan(values)], expected, atol=share * expected.max())


@pytest.mark.parametrize(
    "case",
    [
        "power_of_one_motor_table",
        "power_factors_unseen_dyno",
        "pedal_as_accel_autoware",
        "unit_in_words_km_h",
        "clock_of_the_fix_ms",
    ],
)
def test_a_public_case_reads_as_with_its_right_profile(data, drafted, case):
    path = next((data / "car_cases" / case).glob("drive.*"))
    draft, drive = drafted(path)
    clean = read_drive(path, load_profile(path.with_name("clean.yaml")))
    np.testing.assert_allclose(drive.table, clean.table)
    assert not draft.trial.findings


def test_the_public_fuel_rate_is_offered_with_its_scale(data, drafted):
    draft, _ = drafted(data / "car_cases/fuel_rate_unseen_litres/drive.csv")
    assert "'scale: 8833' for petrol" in draft.doubts["power"]["Fuel Rate[L/hr]"]


@pytest.mark.slow
@cases(
    ("numbers", "parts"),
    (
        {
            "Rear power [kW]": 0.6e-3 * WHEELS,
            "Front power [kW]": 0.4e-3 * WHEELS,
            "P [kW]": -PACK / 1e3,
        },
        2,
    ),
    ({"power": WHEELS / 1e3, "pack_V": VOLTS, "pack_A": AMPS}, 1),
    ({"Discharge power (W)": PACK.clip(min=0), "Battery power (W)": PACK}, 1),
    ({"CAN_MCU Drive_Pwr kW": WHEELS.clip(min=0) / 1e3, "CAN_ESS Pwr kW": -PACK / 1e3}, 1),
    ({"/ess/state dc_volts": VOLTS, "/ess/state dc_amps": AMPS, "/mg1 power_w": WHEELS / 3}, 1),
    ({"inv_V": VOLTS - 1, "inv_A": (AMPS - 3) / 2, "bms_V": VOLTS, "bms_A": -AMPS}, 1),
    ({"U boost (V)": 650, "U (V)": VOLTS, "U lv (V)": 13.8, "I (A)": AMPS, "I lv (A)": 20}, 0),
    (
        {
            "Phase current (A)": abs(FORCE) / 9,
            "Torque current (A)": FORCE / 9,
            "HV (V)": VOLTS,
            "HV (A)": AMPS,
        },
        None,
    ),
    ({"vBat": 380, "iBat": PACK / 380, "power_demand (W)": 1.1 * PACK}, 0),
    ({"Spannung": VOLTS.round(1), "Strom": AMPS + NOISE[0], "Moment": FORCE / 30}, 0),
    ({"battVoltage_mV": 1e3 * VOLTS, "battCurrent_mA": -1e3 * AMPS, "current_gear": 1}, 0),
    ({"Battery power (W)": PACK, "Battery voltage": VOLTS, "Battery current": AMPS}, 1),
    ({"/motor power": WHEELS / 2, "/bms voltage": VOLTS, "/bms current": -AMPS}, 1),
    ({"/bms pack_v": VOLTS, "/bms pack_i": AMPS, "/bms soc": 80 - TIME / 50}, 0),
    ({"CAN_DI RearPower kW": WHEELS / 2e3, "CAN_BMS1 Ibat A": AMPS, "CAN_BMS2 Ubat V": VOLTS}, 1),
    ({"CAN_BMS HV_Volt": VOLTS, "CAN_BMS HV_Curr": -AMPS, "CAN_LV Aux_Volt": 14}, 0),
    ({"CAN_BMS BMS_Spannung Unit_Volt": VOLTS, "CAN_BMS BMS_Strom Unit_Amper": AMPS}, 0),
)
def test_the_power_that_contains_the_others_is_drafted_and_they_are_named(record, numbers, parts):
    draft, drive = record(numbers)
    assert_reads(drive, "power", PACK, 0.03)
    assert_reads(drive, "ego_speed", SPEED)
    assert parts in (None, len(draft.doubts.get("power", ())))
    assert not draft.trial.findings


@cases(
    ("numbers", "cause"),
    ({"Motor power (kW)": WHEELS / 1e3}, "named for a part"),
    ({"P1 (kW)": WHEELS / 4e3}, "would move only about"),
)
def test_a_power_that_may_be_only_a_part_is_suspect(record, numbers, cause):
    assert [cause in finding.text for finding in record(numbers)[0].trial.findings] == [True]


@cases(
    ("numbers", "error"),
    ({"Verbrauch (l/h)": FUEL / 8833}, 0.001),
    ({"fuel_flow_ml_per_min": FUEL / 530}, 0.001),
    ({"Fuel rate (gal/hr)": FUEL / 33_435}, 0.001),
    ({"Fuel rate (lb/h)": FUEL / 5418}, 0.001),
    ({"Mass air flow (g/s)": FUEL / 2925}, 0.001),
    ({"injected": FUEL / 77}, 0.25),  # For the default car, which is lighter.
    ({"/obd fuel_rate_lph": FUEL / 8833}, 0.001),
    ({"CAN_ECM FuelFlow g/s": FUEL / 43_000}, 0.001),
    ({"Engine power (hp)": FUEL / 745.7}, 0.001),
)
def test_what_follows_the_effort_is_offered_with_its_scale(record, numbers, error):
    draft, _ = record(numbers)
    assert "power" not in draft.keys
    (offer,) = draft.doubts["power"].values()
    np.testing.assert_allclose(scale_in(offer) * next(iter(numbers.values())), FUEL, rtol=error)


def test_a_current_on_another_topic_than_its_voltage_is_offered(record):
    draft, _ = record({"/hv/voltage data": VOLTS, "/hv/current data": -AMPS})
    assert scale_in(draft.doubts["power"]["/hv/current data"]) == pytest.approx(-389, abs=1)


def test_what_is_no_power_is_neither_drafted_nor_offered(record):
    numbers = {"torque": FORCE / 30, "rpm": 400 * SPEED, "temperature": 60 + NOISE[0]}
    draft, _ = record(numbers | {"pack_V": VOLTS, "throttle_A": 100 * PEDAL})
    assert (list(draft.keys), draft.doubts) == (["time", "ego_speed", "accel_pedal"], {})


@cases(
    "numbers",
    {
        "/pacmod/accel_rpt output": PEDAL,
        "/pacmod/accel_rpt manual_input": 0,
        "/pacmod/accel_rpt command": 1.2 * PEDAL,
    },
    {"/status accel_status": PEDAL, "/status brake_status": BRAKE},
    {"ego_accel_pos": 100 * PEDAL},
    {"ego_accel": PEDAL},
    {"/dbw/report acceleration_input": PEDAL},
    {"accel (%)": 100 * PEDAL},
    {"CAN_ACCEL_RPT OUTPUT_VALUE": PEDAL},
)
def test_a_pedal_that_is_called_accel_is_the_pedal(record, numbers):
    draft, drive = record(numbers)
    assert "ego_accel" not in draft.keys
    assert_reads(drive, "accel_pedal", PEDAL)


@cases(
    ("numbers", "reason"),
    ({"/car accel": ACCEL + 0.4 * NOISE[0] + 0.2}, None),
    ({"/car accel_x": ACCEL / 9.80665}, None),
    ({"/car accel_effort": FORCE / 12_000}, "not as large as the speed's change"),
    ({"/car accel_drive": 1.2 * ACCEL.clip(min=0)}, "never goes below 0"),
)
def test_an_acceleration_is_as_large_as_the_speed_s_change_both_ways(record, numbers, reason):
    draft, drive = record(numbers)
    assert "accel_pedal" not in draft.keys
    if reason:
        assert reason in draft.doubts["ego_accel"][next(iter(numbers))]
    else:
        assert_reads(drive, "ego_accel", ACCEL, 1.0)
        assert np.nanstd(drive.column("ego_accel")) == pytest.approx(ACCEL.std(), rel=0.15)


def test_an_acceleration_still_shows_a_speed_in_km_h(record):
    _, drive = record({"/car speed": 1.8 * SPEED, "/car accel": ACCEL / 2}, speed=False)
    assert_reads(drive, "ego_speed", SPEED / 2)


FIXES = TIME // 1


@cases(
    "clocks",
    {"utc_time": 43_200 + FIXES, "timestamp": 100 * TIME + 7},
    {"gps_time": 43_200 + FIXES, "uptime_ms": 7300 + 1e3 * TIME},
    {"time": 1.7e9 + FIXES, "micros": 5e6 + 1e6 * TIME + (300 * NOISE[0]).round()},
    {"utc": 120_000 + FIXES // 60 * 100 + FIXES % 60, "ticks": 100 * TIME + 7},
    {"fix_time": np.where(TIME % 1, np.nan, 500 + TIME), "logger": 1.7e12 + 1e3 * TIME},
    {"gnss_time": np.where(TIME < 9, 0, 1e3 * (900 + FIXES)), "clk": 1e3 * TIME},
    {"time (s)": FIXES, "row": 5 * TIME, "Strecke": SPEED.cumsum() / 5, "Zeit": TIME},
)
def test_of_clocks_that_agree_the_finest_is_drafted_with_its_unit(record, clocks):
    draft, drive = record(clocks, time=False)
    np.testing.assert_allclose(drive.column("time") - drive.column("time")[0], TIME, atol=0.01)
    assert not draft.trial.findings


def test_a_number_that_only_rises_is_no_finer_clock(record):
    draft, _ = record({"time": FIXES, "used": FUEL.cumsum() / 1e5}, time=False)
    assert draft.keys["time"] == {"column": "time"}


@pytest.mark.slow
@cases(
    "numbers",
    {"speed_m_s": SPEED},
    {"speed_ms": SPEED},
    {"speedkmh": 3.6 * SPEED},
    {"speed_kmhr": 3.6 * SPEED},
    {"speed [m_s]": SPEED},
    {"speed_meters_per_sec": SPEED},
    {"Vehicle speed in km per hour": 3.6 * SPEED},
    {"speedMilesPerHour": SPEED / 0.44704},
    {"vel_ft_s_filtered": SPEED / 0.3048},
    {"snelheid_km_u": 3.6 * SPEED},
    {"/car/speed_km_h data": 3.6 * SPEED},
    {"/wheels speed_cm_s": 100 * SPEED},
    {"CAN_ESP VEH_SPEED_KM_H": 3.6 * SPEED},
)
def test_a_unit_in_words_is_taken(record, numbers):
    draft, drive = record(numbers, speed=False)
    assert_reads(drive, "ego_speed", SPEED)
    assert not (draft.speed_unit_assumed or draft.corrected)
