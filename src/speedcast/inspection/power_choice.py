"""Chooses the car's power among all that follows its effort, and says what the rest is."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from speedcast.control.road_load import RoadLoad
from speedcast.findings import Finding
from speedcast.inputs.profile.units import standard_unit, unit_in_name
from speedcast.inspection.candidates import combined_keys, factor_of, keys_of
from speedcast.inspection.effort import Following, following
from speedcast.inspection.electric import (
    Circuit,
    can_multiply,
    find_circuits,
    is_current,
    may_be_voltage,
)
from speedcast.inspection.evidence import Motion
from speedcast.inspection.names import NOT_MEASURED, Hint, hint, words
from speedcast.inspection.survey import Candidate, Keys, Series
from speedcast.signals import POWER, SIGNALS

_FOLLOWS = 0.4  # The least correlation with the effort. Hills and a heater lower it so far.
_FOLLOWS_UNNAMED = 0.75  # The same, where no name or unit speaks of a power.
_FEWEST_SECONDS = 20  # Over fewer, some number of many follows the effort by chance.
_LEAST_PEAK = 2000.0  # W. Any drive needs more at times, and a 12 V battery's load is less.
_LIGHTEST = 700.0  # kg. A power that would only move less is a part of a car's.
_HEAVIEST = 100_000.0  # kg: a full lorry, over its efficiency.
_SAME = 0.02  # Two sensors of one power differ by this share of the mean power drawn.
_NOT_DRAWN = NOT_MEASURED - words("avg average mean") | words("demand target available")
_PARTS = words("motor mot engine inverter inv front rear axle wheel shaft traction mg")

_ENGINE_EFFICIENCY = 0.3  # The share of the fuel's energy that reaches the wheels.
_ENGINE = f"'road_load: {{drive_efficiency: {_ENGINE_EFFICIENCY}, regen_efficiency: 0}}'"
_PETROL_LITRE = 31.8e6  # J, the lower heating value.
_DIESEL_LITRE = 35.8e6  # J
_FUEL_GRAM = 43e3  # J, of either.
_AIR_TO_PETROL = 14.7  # By mass.
_HORSEPOWER = {"hp": 745.7, "bhp": 745.7, "ps": 735.5}  # W
_LITRES = {"l": 1.0, "lit": 1.0, "ml": 1e-3, "cc": 1e-3, "ul": 1e-6, "mm3": 1e-6, "gal": 3.785}
_GRAMS = {"mg": 1e-3, "g": 1.0, "kg": 1e3, "lb": 453.6}
_SECONDS = {"s": 1.0, "m": 60.0, "h": 3600.0}
_FLOW = re.compile(
    rf"(?<![a-z])({'|'.join(_LITRES | _GRAMS)})(?:ers?|res?|lons?|rams?)?[\W_]*(?:per|p)?[\W_]*"
    r"(s|sec\w*|min\w*|h|hr|hours?)\W*$"
)


class _Power(NamedTuple):
    """A number in watts, or a product."""

    label: str
    keys: Keys
    watts: Following
    is_exact: bool = False


def choose_power(
    numbers: list[Candidate], motion: Motion, doubts: dict[str, str], findings: list[Finding]
) -> Keys:
    """The keys of the power that contains the others. `doubts` gets a line for each of the rest."""
    numbers = [n for n in numbers if len(n.series.values) and not n.words & _NOT_DRAWN]
    fits = {number: following(number.series, motion) for number in numbers}
    followers = {n: fit.sign for n, fit in fits.items() if fit.fit >= _FOLLOWS}
    circuits = {circuit.current: circuit for circuit in find_circuits(followers, numbers, motion)}
    powers: list[_Power] = []
    offers, misfits = {}, {}
    for number in sorted(numbers, key=lambda number: -fits[number].fit):
        fit, circuit = fits[number], circuits.get(number)
        if circuit and can_multiply(circuit.voltage, number):
            powers += filter(None, [_product(circuit, motion)])
        elif power := _in_watts(number, fit):
            doubt = _doubt(power.watts)
            if doubt and not power.is_exact:
                misfits[number.label] = doubt
            else:
                powers.append(power)
        elif offer := _offer(number, fit, circuit):
            offers[number.label] = offer
        elif _is_named(number) and np.ptp(number.series.values):
            misfits[number.label] = "does not go with the car's effort"
    if not powers:
        doubts |= offers | misfits
        return {}
    whole = _containing(powers)
    doubts |= {p.label: _part_of(p, whole) for p in powers if p is not whole} | offers
    findings += filter(None, [_partial(whole)])
    return whole.keys


def _is_named(number: Candidate) -> bool:
    return bool(hint("power", number.name) or factor_of("power", number))


def _in_watts(number: Candidate, fit: Following) -> _Power | None:
    """A number that is named as a power, if its unit is known or can be told from its size."""
    keys, factor = keys_of(number), factor_of("power", number)
    # On CAN a number is seldom in SI, so the unit cannot be assumed.
    unknown = number.unit or "dbc" in keys or _horsepower(number)
    if not _is_named(number) or (unknown and not factor):
        return None
    is_exact = hint("power", number.name) is Hint.EXACT
    if is_exact and fit.fit < _FOLLOWS:
        return _Power(number.label, keys, Following(fit.seconds), is_exact)
    if not factor and fit.peak < _LEAST_PEAK / 2:
        keys["unit"], factor = "kW", POWER["kW"]
    keys |= {"scale": -1} if fit.sign < 0 else {}
    return _Power(number.label, keys, _scaled(fit, factor or 1.0), is_exact)


def _product(circuit: Circuit, motion: Motion) -> _Power | None:
    (times, currents), voltage, series = circuit.current.series.points, circuit.voltage, Series()
    series.extend(times, circuit.scale * currents * voltage.series.at(times))
    watts = following(series, motion)
    if _doubt(watts) or not watts.is_power_like or watts.gain > _HEAVIEST:
        return None
    keys, scale = combined_keys("product_of", [voltage, circuit.current]), circuit.scale
    if watts.sign * scale != 1:
        keys["scale"] = -1 if scale == 1 else watts.sign * scale
    return _Power(f"{voltage.label} times {circuit.current.label}", keys, watts)


def _scaled(fit: Following, factor: float) -> Following:
    return fit._replace(drawn=factor * fit.drawn, gain=factor * fit.gain, peak=factor * fit.peak)


def _doubt(watts: Following) -> str | None:
    if watts.fit < _FOLLOWS:
        return "does not go with the car's effort"
    return "is too small to drive a car" if watts.peak < _LEAST_PEAK else None


def _containing(powers: list[_Power]) -> _Power:
    """The whole draws the most energy: it has every motor, their losses and the auxiliary load.

    Of two readings of it, one that shows what is recovered too is taken, and then the simpler.
    """
    most = max(powers, key=lambda power: (power.watts.fit >= _FOLLOWS, power.watts.drawn))
    same = [power for power in powers if _is_same(power, most)]
    return max(same, key=lambda p: (p.is_exact, p.watts.recovers, "product_of" not in p.keys))


def _is_same(power: _Power, other: _Power) -> bool:
    return abs(power.watts.drawn - other.watts.drawn) <= _SAME * other.watts.drawn


def _part_of(power: _Power, whole: _Power) -> str:
    if _is_same(power, whole):
        return f"draws the same as {whole.label}"
    means = f"{power.watts.drawn / 1e3:.1f} kW on average, against {whole.watts.drawn / 1e3:.1f}"
    return _doubt(power.watts) or f"draws less than {whole.label}: {means}"


def _partial(power: _Power) -> Finding | None:
    """A doubt that the largest power in the recording is all that the car draws."""
    if not power.is_exact and words(power.label) & _PARTS and "batt" not in power.label.lower():
        cause = "is named for a part of the drive"
    elif 0 < power.watts.gain < _LIGHTEST:
        cause = f"would move only about {power.watts.gain:.0f} kg"
    else:
        return None
    text = f"power may not be all that the car draws, since {power.label} {cause}"
    return Finding("power", "partial", f"{text}: the energy would then be too low")


def _offer(number: Candidate, fit: Following, circuit: Circuit | None) -> str | None:
    """For a number that follows the effort but is not in watts: how to make it the power."""
    is_fuel, flow = "fuel" in words(number.label), _flow(number)
    if is_fuel or flow or circuit or is_current(number) or _is_named(number):
        follows = fit.fit >= _FOLLOWS
    else:
        is_clear = fit.fit >= _FOLLOWS_UNNAMED and fit.seconds >= _FEWEST_SECONDS
        follows = is_clear and fit.is_power_like and not _is_something_else(number)
    if not follows or fit.gain <= 0:
        return None
    if flow:
        how = f"{flow}, and {_ENGINE}"
    elif circuit:
        how = f"{_scale(fit, circuit.watts_for_each)} at the usual value of {circuit.voltage.label}"
    elif watts := _horsepower(number):
        how = _scale(fit, watts)
    else:
        how = _estimate(number, fit, is_fuel)
    return f"follows the car's effort, but is not known to be in watts. To take it, give {how}"


def _estimate(number: Candidate, fit: Following, is_fuel: bool) -> str:
    """The scale at which a number of unknown unit would move the default car."""
    car = RoadLoad()
    burns = is_fuel or not (fit.recovers or is_current(number))
    scale = car.mass / (_ENGINE_EFFICIENCY if burns else car.drive_efficiency) / fit.gain
    for unit, watts in POWER.items():
        if not (burns or is_current(number)) and 0.5 < scale / watts < 2:
            return f"{_scale(fit, watts)}, if it is in {unit} as its size suggests"
    text = f"its watts for each unit: about {_scale(fit, scale, 2)} for a car of {car.mass:.0f} kg"
    return f"{text}, with {_ENGINE} if it is fuel" if burns else text


def _is_something_else(number: Candidate) -> bool:
    has_unit = standard_unit(number.unit or "") or unit_in_name(number.name)
    is_signal = any(hint(signal, number.name) for signal in SIGNALS)
    return bool(has_unit or is_signal or "percent" in number.words) or may_be_voltage(number)


def _scale(fit: Following, watts: float, digits: int = 4) -> str:
    return f"'scale: {float(f'{fit.sign * watts:.{digits}g}'):.10g}'"


def _unit_text(number: Candidate) -> str:
    """Its label as lower-case words, which end with its unit if it has one."""
    label = number.label.removesuffix(" data")
    has_unit = "column" in number.keys and (number.unit or "") in label
    text = label if has_unit else f"{label} {number.unit or ''}"
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower().strip()


def _horsepower(number: Candidate) -> float | None:
    return _HORSEPOWER.get(re.split(r"[\W_]+", _unit_text(number).rstrip(")]"))[-1])


def _flow(number: Candidate) -> str | None:
    """The scale of a flow of fuel or of intake air, if its unit says that it is one."""
    if not (match := _FLOW.search(_unit_text(number).replace("gph", "gal/h"))):
        return None
    amount, seconds = match[1], _SECONDS[match[2][0]]
    if amount in _LITRES:
        petrol, diesel = (_LITRES[amount] * j / seconds for j in (_PETROL_LITRE, _DIESEL_LITRE))
        return f"'scale: {petrol:.0f}' for petrol or {diesel:.0f} for diesel"
    watts = _GRAMS[amount] * _FUEL_GRAM / seconds
    if words(number.label) & {"air", "maf"}:
        return f"'scale: {watts / _AIR_TO_PETROL:.0f}' for a petrol engine's air"
    return f"'scale: {watts:.0f}' if it is fuel"
