"""What the checks say. Each text names the symptom, and after a colon the cure."""

from __future__ import annotations

from typing import Any

from speedcast.findings import Finding
from speedcast.limits import SLOWEST_SPEED_PERIOD
from speedcast.signals import SIGNALS


def _finding(signal: str, kind: str, text: str, **remedy: Any) -> Finding:
    return Finding(signal, kind, f"{signal} {text}", remedy)


def _curable(signal: str, kind: str, symptom: str, **remedy: Any) -> Finding:
    keys = " and ".join(f"'{key}: {value}'" for key, value in remedy.items())
    return _finding(signal, kind, f"{symptom}: set {keys} in the profile", **remedy)


# The clock


def too_slow(period: float) -> Finding:
    limit = f"where the limit is {SLOWEST_SPEED_PERIOD:g} s"
    text = f"comes too slowly to forecast: every {period:.3g} s, {limit}"
    return _finding("ego_speed", "slow", text)


def time_in(unit: str, step: float) -> Finding:
    text = f"steps by {step:g} s: is it in {unit}? If not, the speed comes too slowly"
    return _finding("time", "unit", text, unit=unit)


def time_runs_backwards() -> Finding:
    return _finding("time", "order", "runs backwards: sort the rows, oldest first")


# The speed and the position


def _speed_in_kmh(cause: str) -> Finding:
    return _curable("ego_speed", "unit", f"looks like km/h, not m/s ({cause})", unit="km/h")


def too_fast(speed: float) -> Finding:
    return _speed_in_kmh(f"it reads {speed:.0f}")


def too_brisk(gain: float, speed: float) -> Finding:
    return _speed_in_kmh(f"it gains {gain:.1f} a second at {speed:.0f}")


def outruns_accel(ratio: float) -> Finding:
    return _speed_in_kmh(f"it changes {ratio:.1f} times as fast as ego_accel says")


def speed_reversed(speed: float) -> Finding:
    text = f"reads {speed:.0f}, too fast for reversing: flip its sign with 'scale'"
    return _finding("ego_speed", "sign", text, scale=-1)


def accel_reversed() -> Finding:
    return _curable("ego_accel", "sign", "has the opposite sign to the speed's change", scale=-1)


def never_moves() -> Finding:
    text = "is never above 0: unless the car stood still, check its source in the profile"
    return _finding("ego_speed", "absent", text)


def speed_beside_position(unit: str) -> Finding:
    return _curable("ego_speed", "unit", f"looks like {unit} beside the position", unit=unit)


def in_radians(signal: str) -> Finding:
    return _curable(signal, "unit", "looks like radians beside the speed", unit="rad")


def position_disagrees(ratio: float) -> Finding:
    text = (
        f"and longitude move {ratio:.2f} times as far as ego_speed says: "
        "check the units of all three, and that the receiver has a fix"
    )
    return _finding("latitude", "motion", text)


# The leads


def contradicts_gap(signal: str) -> Finding:
    if signal == "lead_speed":
        return _finding(signal, "sign", "disagrees with the gap's change: is it the lead's own?")
    symptom = "has the opposite sign to the gap's change (it must be lead minus ego)"
    return _curable(signal, "sign", symptom, scale=-1)


def kmh_beside_gap(signal: str) -> Finding:
    return _curable(signal, "unit", "looks like km/h beside the gap's change", unit="km/h")


def gap_too_small(gap: float, speed: float) -> Finding:
    return _finding("gap", "unit", f"stays near {gap:.1f} m at {speed:.0f} m/s: check its unit")


def second_lead_is_nearer() -> Finding:
    text = "is no longer than gap: measure it from the ego's bumper, not from the lead"
    return _finding("lead2_gap", "order", text)


def sentinel(signal: str, gap: float) -> Finding:
    text = f"holds at {gap:g}, which may mean no lead: exclude it with 'valid' in the profile"
    return _finding(signal, "sentinel", text, valid=[0, int(gap) - 1] if gap > 0 else [0.01, 1000])


def never_a_lead() -> Finding:
    text = "never shows a lead: unless the road was empty, check its source and 'valid'"
    return _finding("gap", "absent", text)


# The brake, the power and the yaw rate


def brake_inverted() -> Finding:
    return _curable("brake", "sign", "is pressed whenever the car speeds up", scale=-1, offset=1)


def power_reversed() -> Finding:
    return _curable("power", "sign", "is negative whenever the car speeds up", scale=-1)


def power_in_kw() -> Finding:
    return _curable("power", "unit", "looks like kW", unit="kW")


def yaw_rate_in_degrees() -> Finding:
    return _curable("yaw_rate", "unit", "looks like deg/s", unit="deg/s")


# Any signal


def stuck(signal: str, value: float, start: float, duration: float) -> Finding:
    text = f"looks stuck: exactly {value:g} for {duration:.0f} s from {start:.1f} s"
    return _finding(signal, "stuck", text)


def out_of_range(signal: str, value: float, cure: str = "check its unit", **remedy: Any) -> Finding:
    low, high = SIGNALS[signal].limits
    text = f"reads {value:g}, outside {low:g} to {high:g}: {cure}"
    return _finding(signal, "limits", text, **remedy)


def in_percent(signal: str, value: float) -> Finding:
    return out_of_range(signal, value, "set 'unit: \"%\"' in the profile", unit="%")


def in_degrees_and_minutes(latitude: float) -> Finding:
    cure = "if that is ddmm.mmmm, set 'unit: ddmm' for it and longitude in the profile"
    return out_of_range("latitude", latitude, cure)
