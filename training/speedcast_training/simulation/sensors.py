"""What the sensors of all kinds of cars would record of a simulated drive, faults included."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from speedcast.samples import Array
from speedcast.tracking.position import EARTH_RADIUS
from speedcast_training.simulation.drivers import STEP, between
from speedcast_training.simulation.platoon import Truth


def record(truth: Truth, rng: np.random.Generator) -> dict[str, Array]:
    """The columns of a drive."""
    columns = {"time": np.arange(len(truth.speed), dtype=np.float64) * STEP}
    columns |= _own_motion(truth.speed, rng) | _radar(truth, rng)
    alone = bool(np.isinf(truth.gap).all())
    if rng.random() < (0.75 if alone else 0.3):
        columns["accel_pedal"] = _pedal(truth.speed, rng)
    # A stream of its own leaves all other draws, and so the models without these, as they were.
    cues = rng.spawn(1)[0]
    if cues.random() < (0.5 if alone else 0.25):
        columns["brake"] = _brake(truth.speed, cues)
    if "ego_accel" not in columns and cues.random() < (0.3 if alone else 0.0):
        columns["ego_accel"] = _accelerometer(truth.speed, cues)
    if rng.random() < (0.35 if alone else 0.06):  # By OBD or GNSS.
        stride = rng.choice([2, 4, 5, 9, 10])
        columns = {name: values[::stride] for name, values in columns.items()}
    elif rng.random() < 0.02:  # Stamped on arrival, from a link that delivers in bursts.
        size, number = rng.integers(2, 6), np.arange(len(truth.speed))
        columns["time"] = (number - number % size) * STEP + number % size * 1e-3
    return columns


def _white(count: int, low: float, high: float, rng: np.random.Generator) -> Array:
    return rng.normal(0.0, between(rng, low, high), count)


def drift(count: int, seconds: float, rng: np.random.Generator) -> Array:
    """Noise of unit spread that stays correlated for about `seconds`."""
    kept = np.exp(-STEP / seconds)
    shocks = rng.normal(0.0, np.sqrt(1 - kept**2), count)
    shocks[0] = rng.normal()
    return np.asarray(lfilter([1.0], [1.0, -kept], shocks))


def _spells(count: int, seconds: float, rng: np.random.Generator) -> Array:
    """1 and 0 in turn, each for about `seconds`."""
    return np.cumsum(rng.random(count) < STEP / seconds, dtype=np.float64) % 2


def _late(values: Array, seconds: float) -> Array:
    return values[np.maximum(np.arange(len(values)) - round(seconds / STEP), 0)]


def _own_motion(speed: Array, rng: np.random.Generator) -> dict[str, Array]:
    count = len(speed)
    noise = _white(count, 0.001, 0.12 if rng.random() < 0.15 else 0.03, rng)
    columns = {"ego_speed": np.where(speed > 0, np.abs(speed + noise), 0.0)}
    if rng.random() < 0.1:
        columns["ego_speed"] = np.round(columns["ego_speed"] * 3.6) / 3.6
    if rng.random() < 0.15:
        accel = np.diff(speed, prepend=speed[0]) / STEP
        columns["ego_accel"] = accel + _white(count, 0.05, 0.3, rng) + rng.normal(0, 0.2)
    return columns


def _radar(truth: Truth, rng: np.random.Generator) -> dict[str, Array]:
    count, reach = len(truth.speed), rng.uniform(90.0, 200.0)
    if rng.random() < 0.05:  # No radar at all.
        return {}
    coarse = rng.random() < 0.3
    has_speed = not coarse and rng.random() < 0.9
    gap_noise, speed_noise = between(rng, 0.005, 0.2), between(rng, 0.003, 0.15)

    def see(gap: Array, speed: Array, hidden: Array, fault: float) -> tuple[Array, Array]:
        gap = np.where((gap < reach) & (hidden == 0), gap + rng.normal(0, gap_noise, count), np.nan)
        rel_speed = speed - truth.speed + rng.normal(0, speed_noise, count)
        if fault < 0.03:  # Another car than the one that the driver follows.
            gap, rel_speed = np.roll(gap, count // 2), np.roll(rel_speed, count // 2)
        elif fault < 0.05:
            delay = rng.uniform(0.3, 2.5)
            gap, rel_speed = _late(gap, delay), _late(rel_speed, delay)
        elif fault < 0.1:  # A mild error, of the kind that the tracker lets through.
            gap = gap * (1 + rng.uniform(0, 0.01) * drift(count, 2.0, rng))
            rel_speed = rel_speed + rng.uniform(0, 0.4) * drift(count, between(rng, 1, 30), rng)
        rel_speed[np.isnan(gap) | (not has_speed)] = np.nan
        return np.round(gap) if coarse else gap, rel_speed

    dropouts = np.zeros(count)
    if rng.random() < 0.3:
        for start in rng.integers(0, count, rng.integers(0, 150)):
            dropouts[start : start + round(between(rng, 1.0, 25.0))] = 1.0
    columns = {}
    columns["gap"], columns["rel_speed"] = see(truth.gap, truth.lead_speed, dropouts, rng.random())
    if has_speed and rng.random() < 0.7:
        hidden = dropouts + (rng.random() < 0.4) * _spells(count, between(rng, 3.0, 30.0), rng)
        seen = see(truth.lead2_gap, truth.lead2_speed, hidden, rng.random())
        columns["lead2_gap"], columns["lead2_rel_speed"] = seen
    return columns


def _pedal(speed: Array, rng: np.random.Generator) -> Array:
    """The pedal that would have brought this motion about, in a car of some kind."""
    count, electric = len(speed), rng.random() < 0.4
    accel = np.gradient(speed, STEP)
    # The drive train lags the pedal, so the pedal is the acceleration of a moment later.
    lag = between(rng, 0.1, 0.35) if electric else between(rng, 0.2, 0.7)
    ahead = np.interp(np.arange(count) + lag / STEP, np.arange(count), uniform_filter1d(accel, 3))
    resistance = 0.1 + 0.0004 * speed**2 + rng.uniform(0.03, 0.2) * drift(count, 25.0, rng)
    # What a released pedal gives: engine braking or regeneration, and creep at a walking pace.
    drag = rng.uniform(0.8, 1.9) if electric else rng.uniform(0.1, 0.5)
    released = -drag * np.minimum(speed / rng.uniform(1.5, 4.0), 1.0) + 0.15 * (speed < 1.0)
    gain = between(rng, 3.0, 8.0) * (15.0 / (speed + 10.0)) ** rng.uniform(0.2, 1.0)
    gain = gain * np.exp((0.05 if electric else 0.25) * drift(count, 6.0, rng))
    pedal = np.clip((ahead + resistance - released) / gain, 0.0, 1.0) ** rng.uniform(0.6, 1.1)
    pedal = np.where((speed < 0.05) & (ahead < 0.05), 0.0, pedal)
    pedal = np.clip(pedal * (1 + between(rng, 0.01, 0.1) * drift(count, 0.6, rng)), 0.0, 1.0)
    return _at_fault(pedal, rng)


def _brake(speed: Array, rng: np.random.Generator) -> Array:
    """A switch or a pressure. It comes on before the car slows, and holds it while it stands."""
    count = len(speed)
    ahead = np.arange(count) + between(rng, 0.25, 0.7) / STEP
    accel = np.interp(ahead, np.arange(count), uniform_filter1d(np.gradient(speed, STEP), 5))
    drag = rng.uniform(0.2, 0.6) if rng.random() < 0.75 else rng.uniform(0.6, 1.6)
    coasting = drag * np.minimum(speed / 4.0, 1.0) + 0.0004 * speed**2
    needed = -accel - coasting + rng.uniform(0.05, 0.2) * drift(count, 8.0, rng)
    soon = np.interp(np.arange(count) + between(rng, 0.4, 1.5) / STEP, np.arange(count), speed)
    needed = np.where(soon < 0.05, np.maximum(needed, 1.0), needed * (speed > 0.3))
    pressure = np.clip(needed / between(rng, 4.0, 10.0), 0.0, 1.0)
    return _at_fault(pressure if rng.random() < 0.3 else 1.0 * (pressure > 0), rng)


def _accelerometer(speed: Array, rng: np.random.Generator) -> Array:
    """One that feels the road's slope and the body's pitch, and may be filtered by its maker."""
    count, accel = len(speed), np.gradient(speed, STEP) * rng.uniform(0.95, 1.1)
    slope = rng.normal(0.0, 0.2) + between(rng, 0.03, 0.3) * drift(count, 20.0, rng)
    return _late(accel, between(rng, 0.02, 0.4)) + slope + _white(count, 0.03, 0.25, rng)


def _at_fault(pedal: Array, rng: np.random.Generator) -> Array:
    count, fault = len(pedal), rng.random()
    if fault < 0.08:  # Cruise control.
        return pedal * _spells(count, 60.0, rng)
    if fault < 0.13:
        return _late(pedal, rng.uniform(0.5, 2.5))
    if fault < 0.17:  # Frozen now and then.
        fresh = np.flatnonzero(np.r_[1.0, _spells(count - 1, 60.0, rng)])
        return pedal[fresh[np.searchsorted(fresh, np.arange(count), "right") - 1]]
    return rng.random(count) if fault < 0.19 else pedal


def as_degrees(places: Array) -> Array:
    """Metres east and north, as complex numbers, laid out in the ocean at the equator."""
    north, east = np.degrees(places.imag / EARTH_RADIUS), np.degrees(places.real / EARTH_RADIUS)
    return np.column_stack([north, east - 30.0])


def fixes(time: Array, places: Array, rng: np.random.Generator) -> dict[str, Array]:
    """The position at these times, by a receiver that is a little off and late."""
    error = drift(len(places), 60.0, rng) + 1j * drift(len(places), 60.0, rng)
    seen = _late(places, between(rng, 0.02, 0.6)) + between(rng, 0.5, 5.0) * error
    degrees = as_degrees(seen[np.rint(time / STEP).astype(int)])
    if rng.random() < 0.5:  # Once a second.
        degrees[np.diff(time // 1.0, prepend=-1.0) == 0] = np.nan
    return {"latitude": degrees[:, 0], "longitude": degrees[:, 1]}
