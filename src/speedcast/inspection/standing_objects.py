"""Suggests conditions under which a standing object can be trusted to be a road user."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from speedcast.inspection.names import words
from speedcast.inspection.survey import Candidate, Keys
from speedcast.samples import Array

if TYPE_CHECKING:
    from cantools.database.can import Signal

Trait = Literal["class", "probability", "height"]

_CLASS = {"class", "classification", "label", "type", "category"}
_PROBABILITY = {"probability", "prob", "exist", "existence", "confidence", "score"}
_HEIGHT = {"z", "height"}
# Beside these, such a word means something else: the z of a velocity, or the type of a shape.
_OTHER_THINGS = {
    *("speed", "velocity", "vel", "accel", "acceleration", "angular", "orientation"),
    *(
        "range",
        "distance",
        "dist",
        "size",
        "dimensions",
        "scale",
        "shape",
        "rms",
        "std",
        "sigma",
        "variance",
        "covariance",
    ),
}
_ROAD_USERS = {
    *("car", "truck", "bus", "van", "trailer", "vehicle"),
    *("motorcycle", "motorbike", "bicycle", "bike", "pedestrian"),
}
_ROAD_USER_SPEED = 3.0  # m/s. What is faster shows how the sensor describes a road user.
_OVERHEAD = [4, 99]  # m. No vehicle is taller than the first.
_PROBABILITY_SCALES = (1, 100, 255)
_SURE_SHARE = 0.7  # Of the highest probability. The suggested bound is never above it.
_UNSURE_PERCENTILE = 10  # So many of the moving objects may fall short of the suggested bound.


def trait_of(name: str) -> Trait | None:
    """What a field or signal of an object tells, by its name."""
    found = words(name)
    if found & _OTHER_THINGS:
        return None
    if found & _PROBABILITY:
        return "probability"
    if found & _CLASS:
        return "class"
    return "height" if found & _HEIGHT else None


def described_by_dbc(pattern: str, signal: Signal) -> Candidate:
    """A trait on CAN, whose keys are a condition from its table of values or from its range."""
    test: Keys = {"valid": _OVERHEAD}
    if trait_of(pattern) == "class":
        choices = signal.choices.items() if signal.choices else ()
        test = {"values": [value for value, text in choices if words(str(text)) & _ROAD_USERS]}
    elif trait_of(pattern) == "probability":
        highest = signal.maximum or (2**signal.length - 1) * signal.scale + signal.offset
        test = {"valid": [_SURE_SHARE * highest, highest]}
    return Candidate(pattern, {"signal": pattern, **test})


def suggestions(
    numbers: Mapping[str, Candidate], objects: Sequence[Mapping[str, float]], speeds: Array
) -> list[str]:
    """Notes for a draft. `speeds` are those of the recorded `objects` over ground."""
    trusted: list[str] = []
    ignored: list[str] = []
    for name, number in numbers.items():
        if not (trait := trait_of(name)):
            continue
        condition = number.keys
        if "field" in condition:
            values = np.array([item[name] for item in objects])
            known = np.isfinite(values)
            if len(np.unique(values[known])) < 2 and (trait != "class" or not values[known].any()):
                continue  # The sensor does not fill it in.
            condition = condition | _test(trait, values[known], speeds[known] > _ROAD_USER_SPEED)
        (ignored if trait == "height" else trusted).append(_written(condition))
    notes = []
    if trusted:
        notes.append(
            "A car that was never seen moving raises no warning. If the sensor's manual agrees "
            f"that this tells one from a bridge, add: trust_stationary: [{', '.join(trusted)}]"
        )
    if ignored:
        notes.append(f"To leave out what is overhead, add: ignore: [{', '.join(ignored)}]")
    return notes


def _test(trait: Trait, values: Array, moving: Array) -> Keys:
    """What the recording's moving objects have in common."""
    if trait == "height":
        return {"valid": _OVERHEAD}
    if trait == "class":
        classes = np.unique(values[moving & (values != 0)]).tolist()  # 0 is nearly always unknown.
        return {"values": [c for c in classes if moving[values == c].mean() >= moving.mean()]}
    highest = values.max()
    lowest = np.percentile(values[moving], _UNSURE_PERCENTILE) if moving.any() else highest
    top = next((scale for scale in _PROBABILITY_SCALES if highest <= scale), highest)
    return {"valid": [min(lowest, _SURE_SHARE * highest), top]}


def _written(condition: Keys) -> str:
    (key, name), (test, numbers) = condition.items()
    listed = ", ".join(f"{number:.5g}" for number in numbers) or "the classes of road users"
    quote = '"' if "[" in name else ""
    return f"{{{key}: {quote}{name}{quote}, {test}: [{listed}]}}"
