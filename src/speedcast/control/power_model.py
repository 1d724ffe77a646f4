"""The power that a car draws to go from one speed to another in a second.

A car is an array of the parameters below. They are in kW and tonnes, to keep the filter's numbers
small.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from speedcast.compiled import Number, formula
from speedcast.samples import Array
from speedcast.tracking.state import SECONDS

if TYPE_CHECKING:
    from speedcast.control.road_load import RoadLoad

GRAVITY = 9.81  # m/s²
AIR_DENSITY = 1.2  # kg/m³
KILO = 1e3

PARAMETERS = 15
# A saved adaptation holds the first `LEARNED` of them, in this order.
(
    DRIVE,  # t: the mass over the efficiency of driving.
    REGEN,  # t: the mass times the efficiency of regeneration.
    HARD_REGEN,  # t: the same for the braking beyond `_REGEN_DECEL`.
    ROLLING,  # m/s²
    DRAG,  # m/s² at 1 m/s
    AUXILIARY,  # kW: heating, lights or an idling engine.
    LAUNCH,  # kW for each m/s² of acceleration: the losses of high torque.
    SLOPE,  # m/s²: the pull of the present hill and wind, which fades.
    RESIDUAL,  # kW: what the others have just missed, which fades.
    LAG,  # s by which the measured power follows the speed. It is left out of forecasts.
    NOISE,  # kW: the model's error in the next second, at a standstill. See `error_growth`.
    DRIFT,  # kW: its mean error over the next 10 s.
    FLOOR,  # kW: 0 for a car that never charges, and otherwise -inf.
    UNSEEN,  # kW: the error that comes from not measuring the present hill and auxiliary load.
    BLEND,  # The share of the scenarios' mean in the expected power. The rest follows the forecast.
) = range(PARAMETERS)
FITTED = NOISE
"""The parameters before this one are the states of the Kalman filter."""
LEARNED = FLOOR
"""Those before this one are learned, and the rest follow from them."""

SLOPE_FADE = 15.0  # s, tuned on town/tum/train.
RESIDUAL_FADE = 6.0  # s, likewise.
# What is left of each, in the ten seconds of a forecast. The filter's last second is 0.4 s old.
_AGES = np.arange(SECONDS) + 1.4
_SLOPE_LEFT = np.exp(-_AGES / SLOPE_FADE)
_RESIDUAL_LEFT = np.exp(-_AGES / RESIDUAL_FADE)
_REGEN_DECEL = 1.5  # m/s². About here, an electric car's friction brakes join in.
_USUAL_NOISE = 0.15  # kW/t: NOISE, until it has been measured.
_USUAL_DRIFT = 0.3  # kW/t: DRIFT, likewise.
_ERROR_DOUBLES_AT = 10.0  # m/s
USUAL_UNSEEN = 1.0  # kW/t. With it, the bands cover 90 % on town/tum/train without the signal.


@lru_cache(maxsize=64)
def described_by(road_load: RoadLoad | None) -> Array:
    """The car that has these figures, or the default ones, on a level road."""
    if road_load is None:
        from speedcast.control.road_load import RoadLoad  # Pydantic would slow every start.

        road_load = RoadLoad()
    car, tonnes = np.zeros(PARAMETERS), road_load.mass / KILO
    car[DRIVE] = tonnes / road_load.drive_efficiency
    car[REGEN] = car[HARD_REGEN] = tonnes * road_load.regen_efficiency
    car[ROLLING] = GRAVITY * road_load.rolling_resistance
    car[DRAG] = AIR_DENSITY / 2 * road_load.drag_area / road_load.mass
    car[NOISE] = _USUAL_NOISE * car[DRIVE]
    car[DRIFT] = _USUAL_DRIFT * car[DRIVE]
    car[UNSEEN] = USUAL_UNSEEN * car[DRIVE]
    car[FLOOR] = -np.inf
    car.flags.writeable = False
    return car


@formula
def error_growth(speed: float) -> float:
    """Hills and wind cost more power the faster the car goes."""
    return 1.0 + speed / _ERROR_DOUBLES_AT


@formula
def work(car: Array, before: Number, after: Number, slope: float) -> Number:
    """The road load: kW/t at the wheels, for a second from the speed `before` to `after`."""
    drag = car[DRAG] * (before * before + after * after) / 2
    return (after - before + car[ROLLING] + drag + slope) * (before + after) / 2


@formula
def wheel_work(
    car: Array, before: float, after: float, slope: float
) -> tuple[float, float, float, float]:
    """What DRIVE, REGEN, HARD_REGEN and LAUNCH multiply. The first three add up to `work`."""
    speed, accel = (before + after) / 2, after - before
    total = work(car, before, after, slope)
    hard = min(total + _REGEN_DECEL * speed, 0.0)
    return max(total, 0.0), min(total, 0.0) - hard, hard, max(accel, 0.0) * min(speed, 1.0)


@formula
def power(car: Array, before: float, after: float, slope: float, residual: float) -> float:
    """Mean kW, before FLOOR is applied."""
    driving, braking, hard, launch = wheel_work(car, before, after, slope)
    wheels = car[DRIVE] * driving + car[REGEN] * braking + car[HARD_REGEN] * hard
    return float(wheels + car[LAUNCH] * launch + car[AUXILIARY] + residual)


@formula
def power_ahead(car: Array, before: float, after: float, second: int) -> float:
    """Mean kW in one of the ten seconds of a forecast."""
    slope, residual = car[SLOPE] * _SLOPE_LEFT[second], car[RESIDUAL] * _RESIDUAL_LEFT[second]
    return max(power(car, before, after, slope, residual), float(car[FLOOR]))
