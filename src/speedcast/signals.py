"""The table of signals. Samples, validation, profiles, topics and writers all derive from it."""

# Compiled code reads this module.
from __future__ import annotations

from dataclasses import dataclass
from math import inf, pi
from typing import Annotated, NamedTuple, get_type_hints

NO_LEAD = inf
"""The gap that a working radar reports for an empty road."""
TOO_CLOSE = -inf
"""The gap for an object that is nearer than the sensor can measure, as in REP 117."""

FOOT = 0.3048
# Each quantity's units with their factors to SI, the SI unit first.
TIME = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": FOOT}
SPEED = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": FOOT,
    "cm/s": 0.01,
    "mm/s": 0.001,
    "kn": 1852 / 3600,
}
ACCELERATION = {"m/s^2": 1.0, "ft/s^2": FOOT, "g": 9.80665}
TURN_RATE = {"rad/s": 1.0, "deg/s": pi / 180}
POWER = {"W": 1.0, "kW": 1e3}
FRACTION = {"1": 1.0, "%": 0.01}
DEGREES = {"deg": 1.0, "rad": 180 / pi}


class Topic(NamedTuple):
    """Where a signal is in bags and in the node, unless a profile says otherwise."""

    topic: str
    type: str
    field: str


@dataclass(frozen=True)
class Signal:
    units: dict[str, float]
    limits: tuple[float, float]
    """Values outside are dropped. They are far beyond any road vehicle or automotive radar."""
    topic: Topic | None = None
    hold: float = 0.0
    """If not 0, no filter runs: the state carries the last value for this many seconds."""
    averaged: bool = False
    """The state carries its mean over each tick instead."""
    speeds: tuple[str, ...] = ()
    """For a gap: the signals that give the speed of the same car."""
    label: str = ""
    """Its name in words. `evaluate` reports what each signal that has one gains."""
    words: str = ""
    """What loggers call it, for `inspect`, unless that has a finer rule of its own."""
    control: bool = False
    """A held signal that the driver works, from 0 to 1. `adaptive` learns what it announces."""


def _twist(topic: str) -> Topic:
    return Topic(topic, "geometry_msgs/msg/TwistStamped", "twist.linear.x")


def _range(topic: str) -> Topic:
    return Topic(topic, "sensor_msgs/msg/Range", "range")


def _number(topic: str) -> Topic:
    return Topic(topic, "std_msgs/msg/Float64", "data")


def _fix(field: str) -> Topic:
    return Topic("/gnss/fix", "sensor_msgs/msg/NavSatFix", field)


_ACCEL = Topic("/can/accel", "geometry_msgs/msg/AccelStamped", "accel.linear.x")
_TRAVEL = (-0.05, 1.05)
Value = float | None

PLAN = "plan"
"""The planned speed. It is an input like the signals, but has many values."""
PLAN_COLUMNS = tuple(f"plan_{second}s" for second in range(11))
PLAN_HOLD = 2.0
"""s. A plan holds until the next, but no longer than this."""
PLAN_TOPIC = Topic("/plan/speed", "trajectory_msgs/msg/JointTrajectory", "points")
Plan = tuple[float, ...]
"""The m/s planned for 0 to 10 s after a sample's time; NaN where the plan does not say."""


class Sample(NamedTuple):
    """What was measured at one time, in SI units; None is no measurement.

    This is the table. Its order is that of `Forecaster.update`, and a new signal goes just
    before `plan`.
    """

    time: float
    ego_speed: Annotated[Value, Signal(SPEED, (-30, 120), _twist("/can/speed"))] = None
    ego_accel: Annotated[Value, Signal(ACCELERATION, (-20, 20), _ACCEL, label="accelerometer")] = (
        None
    )
    gap: Annotated[
        Value, Signal(LENGTH, (0, 500), _range("/radar/gap"), speeds=("rel_speed", "lead_speed"))
    ] = None
    rel_speed: Annotated[Value, Signal(SPEED, (-120, 120), _twist("/radar/rel_speed"))] = None
    lead_speed: Annotated[Value, Signal(SPEED, (-30, 120))] = None
    accel_pedal: Annotated[
        Value,
        Signal(
            FRACTION, _TRAVEL, _number("/can/accel_pedal"), hold=2.5, label="pedal", control=True
        ),
    ] = None
    lead2_gap: Annotated[
        Value,
        Signal(
            LENGTH,
            (0, 500),
            _range("/radar/lead2_gap"),
            speeds=("lead2_rel_speed",),
            label="second lead",
        ),
    ] = None
    lead2_rel_speed: Annotated[
        Value, Signal(SPEED, (-120, 120), _twist("/radar/lead2_rel_speed"))
    ] = None
    latitude: Annotated[Value, Signal(DEGREES, (-90, 90), _fix("latitude"), label="position")] = (
        None
    )
    longitude: Annotated[Value, Signal(DEGREES, (-180, 360), _fix("longitude"))] = None
    brake: Annotated[
        Value,
        Signal(
            FRACTION,
            _TRAVEL,
            _number("/can/brake"),
            hold=2.5,
            label="brake",
            words="brake brk",
            control=True,
        ),
    ] = None
    power: Annotated[
        Value,
        Signal(
            POWER, (-5e6, 5e6), _number("/can/power"), hold=2.5, averaged=True, words="power pwr"
        ),
    ] = None
    yaw_rate: Annotated[Value, Signal(TURN_RATE, (-3, 3), hold=1.0)] = None
    plan: Plan | None = None


SIGNALS: dict[str, Signal] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Sample, include_extras=True).items()
    if name not in ("time", PLAN)
}
INPUTS = (*SIGNALS, PLAN)
GAPS = tuple(name for name, signal in SIGNALS.items() if signal.speeds)
HELD = tuple(name for name, signal in SIGNALS.items() if signal.hold)
CONTROLS = tuple(name for name, signal in SIGNALS.items() if signal.control)

DEFAULT_TOPICS = {
    name: topic
    for name in sorted(SIGNALS, key=lambda name: name == "ego_speed")
    if (topic := SIGNALS[name].topic)
}
"""By signal, in the order to publish one sample: speed triggers the forecast, so it is last."""
