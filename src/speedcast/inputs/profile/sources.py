"""The parts of a vehicle profile: where one signal comes from, and how it becomes SI."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from speedcast.inputs.profile.units import unit_factor

ToSi = Callable[[float], float | None]


def _full_type(name: str) -> str:
    package, *_, message = name.split("/")
    return f"{package}/msg/{message}"


def _beside_profile(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return (folder / path.expanduser()).absolute()


def _column(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError("a column is a name or a number")
    if isinstance(value, int) and value < 1:
        raise ValueError("columns are numbered from 1")
    return value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Column = Annotated[int | str, BeforeValidator(_column)]
File = Annotated[Path, AfterValidator(_beside_profile)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
MessageType = Annotated[str, Field(pattern=r"^\w+/(msg/)?\w+$"), AfterValidator(_full_type)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    def _needs(self, reason: str, *keys: str) -> None:
        for key in keys:
            if not getattr(self, key):
                raise ValueError(f"'{key}' is needed with '{reason}'")

    def _excludes(self, reason: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key, None):
                raise ValueError(f"'{key}' does not go with '{reason}'")


class Value(Section):
    """A number in a message or a CAN frame, and its way to SI."""

    field: Name | None = None
    signal: Name | None = None
    valid: tuple[float, float] | None = None
    unit: str | None = None
    scale: FiniteFloat = 1.0
    offset: FiniteFloat = 0.0

    @field_validator("valid", mode="wrap")
    @classmethod
    def _ordered(cls, value: Any, parse: Callable[[Any], Any]) -> Any:
        if value is None:
            return None
        if len(as_list(value)) != 2 or not (limits := parse(value))[0] < limits[1]:
            raise ValueError("expected [lowest, highest]")
        return limits

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("a scale of 0 would erase the signal")
        return scale

    def to_si(self, signal: str, unit: str | None = None) -> ToSi:
        """A function from raw to SI: None outside `valid`. `unit` is used if none is set."""
        unit = self.unit or unit
        factor = self.scale * ((unit and unit_factor(signal, unit)) or 1.0)
        offset = self.offset
        low, high = self.valid or (-inf, inf)
        # NaN passes, so that the forecaster counts it as a fault and not as an empty road.
        return lambda raw: None if raw < low or raw > high else raw * factor + offset


class Origin(Section):
    """A topic or a CAN bus."""

    topic: Name | None = None
    type: MessageType | None = None
    stamp: Name | None = None
    dbc: File | None = None
    bus: Name | None = None
    only_if: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _frames_go_by_bus(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "topic" in keys and "dbc" in keys:
            raise ValueError(
                "give 'bus' here, and the topic of CAN frames as "
                f"'buses: {{{keys.get('bus', 'can0')}: {{topic: {keys['topic']}}}}}'"
            )
        return keys


class Source(Origin, Value):
    """One signal: a field of a topic, a column of a table, or a signal of a CAN message."""

    column: Column | None = None
    minus: Annotated[tuple[Column, ...], BeforeValidator(as_list)] = ()
    message: Name | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Source:
        keys = {
            "topic": ("topic", "field", "type", "stamp"),
            "dbc": ("dbc", "message", "signal", "bus"),
            "column": ("column", "minus"),
        }
        origin = next((key for key in keys if getattr(self, key)), None)
        if origin is None:
            raise ValueError("say where it comes from, with 'topic', 'column' or 'dbc'")
        self._excludes(origin, *(key for other in keys if other != origin for key in keys[other]))
        if origin == "column":
            self._excludes(origin, "only_if")
        else:
            self._needs(origin, *(("field",) if self.topic else ("message", "signal")))
        return self


class Tracks(Origin):
    """A radar's objects: an array in a topic's message, or one CAN message for each."""

    field: Name | None = None
    messages: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    id: Name | None = None
    forward: Value
    left: Value
    rel_speed: Value

    @property
    def values(self) -> dict[str, Value]:
        return {"forward": self.forward, "left": self.left, "rel_speed": self.rel_speed}

    @model_validator(mode="after")
    def _one_origin(self) -> Tracks:
        if self.topic:
            self._needs("topic", "field")
            self._excludes("topic", "bus", "messages", "id")
        elif self.dbc:
            self._needs("dbc", "messages")
            self._excludes("dbc", "field", "type", "stamp")
        else:
            raise ValueError("say where they come from, with 'topic' or 'dbc'")
        key = "field" if self.topic else "signal"
        for name, value in self.values.items():
            if not getattr(value, key):
                raise ValueError(f"'{name}' needs a '{key}'")
        return self


class Bus(Section):
    """Where a CAN bus's frames come from: a python-can channel, or a `can_msgs/Frame` topic."""

    interface: Name | None = None
    channel: int | str | None = None
    bitrate: Annotated[int, Field(gt=0)] | None = None
    topic: Name | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Bus:
        if self.topic:
            self._excludes("topic", "interface", "bitrate")
        return self
