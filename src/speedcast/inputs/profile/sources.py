"""The parts of a vehicle profile: where one signal comes from, and how it becomes SI."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, isclose, nan
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from speedcast.inputs.profile.units import unit_factor, unpacker
from speedcast.signals import GAPS, TOO_CLOSE

ToSi = Callable[[float], float | None]
CODE_TOLERANCE = 2e-7
"""As a share: the rounding of a float32."""


def _full_type(name: str) -> str:
    package, *_, message = name.split("/")
    return f"{package}/msg/{message}"


def _beside_profile(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return (folder / path.expanduser()).absolute()


def _first_that_exists(names: Any, info: ValidationInfo) -> Any:
    if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
        return names
    return next((name for name in names if _beside_profile(Path(name), info).exists()), names[0])


def _bare_name(value: Any) -> Any:
    """`id: {field: id}` is as good as `id: id`."""
    if isinstance(value, dict) and set(value) in ({"field"}, {"signal"}):
        return next(iter(value.values()))
    return value


def _column(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError("a column is a name or a number")
    if isinstance(value, int) and value < 1:
        raise ValueError("columns are numbered from 1")
    return value


def _ordered(value: Any, parse: Callable[[Any], Any]) -> Any:
    if len(as_list(value)) != 2 or not (limits := parse(value))[0] < limits[1]:
        raise ValueError("expected [lowest, highest]")
    return limits


def quantity(key: str) -> str:
    """The entry of `UNITS` for a key."""
    return "azimuth" if key == "orientation" else key


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Column = Annotated[int | str, BeforeValidator(_column)]
File = Annotated[Path, AfterValidator(_beside_profile)]
Limits = Annotated[tuple[float, float], WrapValidator(_ordered)]
Name = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
MessageType = Annotated[str, Field(pattern=r"^\w+/(msg/)?\w+$"), AfterValidator(_full_type)]


class Section(BaseModel):
    # A profile's validator holds those of its sections, so building theirs too only slows a start.
    model_config = ConfigDict(
        extra="forbid", frozen=True, str_strip_whitespace=True, defer_build=True
    )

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
    only_if: Name | None = None
    valid: Limits | None = None
    error_codes: Annotated[tuple[FiniteFloat, ...], BeforeValidator(as_list)] = ()
    unit: str | None = None
    scale: FiniteFloat = 1.0
    offset: FiniteFloat = 0.0

    @property
    def names(self) -> tuple[str, ...]:
        """The fields or CAN signals that the number is read from."""
        return (self.field or self.signal or "",)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("a scale of 0 would erase the signal")
        return scale

    def is_error_code(self, raw: float) -> bool:
        """Near enough, since a code such as 655.35 is not exact as a float."""
        return any(isclose(raw, code, rel_tol=CODE_TOLERANCE) for code in self.error_codes)

    def to_si(self, signal: str, unit: str | None = None) -> ToSi:
        """A function from raw to SI: None outside `valid`, and NaN for an error code.

        `unit` is used if none is set.
        """
        unit = self.unit or unit
        factor = self.scale * ((unit and unit_factor(quantity(signal), unit)) or 1.0)
        offset, unpack = self.offset, unpacker(unit)
        low, high = self.valid or (-inf, inf)
        too_close = TOO_CLOSE if signal in GAPS else None
        is_error_code = self.is_error_code if self.error_codes else None

        def to_si(raw: float) -> float | None:
            if is_error_code and is_error_code(raw):
                return nan
            if raw == too_close:
                return raw
            # NaN passes, so that the forecaster counts it as a fault and not as an empty road.
            if raw < low or raw > high:
                return None
            return (unpack(raw * factor) if unpack else raw * factor) + offset

        return to_si


class Feed(Section):
    """A topic or a CAN bus."""

    topic: Name | None = None
    type: MessageType | None = None
    stamp: Name | None = None
    dbc: Annotated[File, BeforeValidator(_first_that_exists)] | None = None
    bus: Name | None = None
    only_if: Name | None = None
    optional: bool = False

    @model_validator(mode="before")
    @classmethod
    def _frames_go_by_bus(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "topic" in keys and "dbc" in keys:
            raise ValueError(
                "give 'bus' here, and the topic of CAN frames as "
                f"'buses: {{{keys.get('bus', 'can0')}: {{topic: {keys['topic']}}}}}'"
            )
        return keys


class Source(Feed, Value):
    """One signal: a field of a topic, a column of a table, or a signal of a CAN message."""

    column: Column | None = None
    minus: Annotated[tuple[Column, ...], BeforeValidator(as_list)] = ()
    message: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    length_of: Annotated[tuple[Column, ...], BeforeValidator(as_list)] = ()
    product_of: Annotated[tuple[Column, ...], BeforeValidator(as_list)] = ()

    @property
    def columns(self) -> tuple[int | str, ...]:
        """The column, or those of `length_of` or `product_of`; none for a topic or a CAN bus."""
        if self.topic or self.dbc:
            return ()
        return (self.column,) if self.column else self.length_of or self.product_of

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self.length_of or self.product_of)) or super().names

    @model_validator(mode="after")
    def _one_kind(self) -> Source:
        keys = {
            "topic": ("topic", "field", "type", "stamp"),
            "dbc": ("dbc", "message", "signal", "bus"),
            "column": ("column", "minus"),
        }
        kind = next((k for k in (*keys, "length_of", "product_of") if getattr(self, k)), None)
        if kind is None:
            raise ValueError("say where it comes from, with 'topic', 'column' or 'dbc'")
        self._excludes(kind, *(key for other in keys if other != kind for key in keys[other]))
        if self.length_of:
            self._excludes("length_of", "field", "signal", "column", "product_of")
            if not 2 <= len(set(self.length_of)) == len(self.length_of) <= 3:
                raise ValueError("'length_of' takes the two or three components of a vector")
        if self.product_of:
            self._excludes("product_of", "field", "signal", "column")
            if len(self.product_of) < 2:
                raise ValueError("'product_of' takes two or more factors, as in [voltage, current]")
        if self.columns:
            self._excludes(kind, "only_if", "optional")
        elif self.dbc:
            self._needs(kind, "message")
        if not (self.columns or self.length_of or self.product_of):
            self._needs(kind, "field" if self.topic else "signal")
        return self


class Geometry(Section):
    """A topic with the ego's pose, or with a path."""

    topic: Name
    type: MessageType | None = None
    field: Name | None = None
    stamp: Name | None = None
    optional: bool = False


class PlanSource(Geometry):
    """A topic with a planner's trajectory. Without `time`, its points go by their poses."""

    field: Name = "points"
    speed: Value
    time: Value | None = None

    @model_validator(mode="after")
    def _has_fields(self) -> PlanSource:
        for name, value in (("speed", self.speed), ("time", self.time)):
            if value and (not value.field or value.signal or value.only_if):
                raise ValueError(f"'{name}' needs a 'field', and takes no 'signal' or 'only_if'")
        return self


class DriveColumn(Section):
    """The column of a table that tells its cars or trips apart."""

    column: Column
    value: Name | None = None
    """The one to read. Without it, each value is a drive."""


class Detail(Value):
    """A number of an object that the leads can do without."""

    optional: bool = False
    """Whether a topic's objects may lack the field."""


class Condition(Section):
    """A test of an object's class, height or any other field, on its raw value."""

    field: Name | None = None
    signal: Name | None = None
    values: Annotated[tuple[FiniteFloat | str, ...], BeforeValidator(as_list)] = ()
    valid: Limits | None = None
    optional: bool = False
    """Whether objects may lack the field. The condition then has no say on them."""

    @property
    def name(self) -> str:
        return self.field or self.signal or ""

    def misfit(self, is_text: bool) -> str:
        """Why this can never hold on a field of text, or of numbers; empty if it can."""
        words = [value for value in self.values if isinstance(value, str)]
        # Another version of a message may have text in an optional field, as radar_msgs once had.
        if is_text and not (words or self.optional):
            return f"'{self.name}' is text, so give its 'values' as words"
        if not is_text and words and len(words) == len(self.values):
            return f"'{self.name}' is a number, so it is never {words[0]!r}: give numbers"
        return ""

    @field_validator("values", mode="wrap")
    @classmethod
    def _numbers_or_words(cls, values: Any, parse: Callable[[Any], Any]) -> Any:
        try:
            return parse(values)
        except ValueError:
            raise ValueError(f"expected numbers or words, not {values!r:.60}") from None

    @model_validator(mode="after")
    def _one_test(self) -> Condition:
        if self.values:
            self._excludes("values", "valid")
        elif not self.valid:
            raise ValueError("give 'values', as in [1, 2], or 'valid', as [lowest, highest]")
        if self.field:
            self._excludes("field", "signal")
        return self


def _conditions(keys: Any) -> tuple[Condition, ...]:
    """One, or a list. They are checked here, so that an error names no type of a union."""
    if isinstance(keys, list | tuple):
        return TypeAdapter(tuple[Condition, ...]).validate_python(keys)
    return () if keys is None else (Condition.model_validate(keys),)


def _flag_or_conditions(keys: Any) -> bool | tuple[Condition, ...]:
    if isinstance(keys, dict | list | tuple) and len(keys):
        return _conditions(keys)
    try:
        return TypeAdapter(bool).validate_python(keys)
    except ValueError:
        example = "{field: label, values: [1, 2]}"
        raise ValueError(f"expected true, false or a condition like {example}") from None


class TrackSource(Feed):
    """An object list: in one message, or spread over a message for each object."""

    field: Name | None = None
    messages: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()
    id: Annotated[Name, BeforeValidator(_bare_name)] | None = None
    forward: Value | None = None
    left: Value | None = None
    range: Value | None = None
    azimuth: Value | None = None
    rel_speed: Value | None = None
    speed: Value | None = None
    length: Detail | None = None
    orientation: Detail | None = None
    ignore: Annotated[tuple[Condition, ...], BeforeValidator(_conditions)] = ()
    trust_stationary: Annotated[
        tuple[Condition, ...] | bool, BeforeValidator(_flag_or_conditions)
    ] = False

    @property
    def trust_conditions(self) -> tuple[Condition, ...]:
        return () if isinstance(self.trust_stationary, bool) else self.trust_stationary

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.ignore + self.trust_conditions

    @property
    def values(self) -> dict[str, Value]:
        """The numbers that are given of each object."""
        return {name: value for name, value in self if isinstance(value, Value)}

    @property
    def signals(self) -> tuple[str, ...]:
        """The signals that the objects feed."""
        speed = ("lead_speed",) if self.speed else ("rel_speed",) if self.rel_speed else ()
        return ("gap", *speed, "lead2_gap", *(("lead2_rel_speed",) if speed else ()))

    @model_validator(mode="after")
    def _one_kind(self) -> TrackSource:
        if self.topic:
            self._excludes("topic", "bus", "messages")
        elif self.dbc:
            self._needs("dbc", "messages")
            self._excludes("dbc", "field", "type", "stamp")
        else:
            raise ValueError("say where they come from, with 'topic' or 'dbc'")
        if self.field:
            self._excludes("field", "id")
        if polar := next((key for key in ("range", "azimuth") if key in self.values), None):
            self._excludes(polar, "forward", "left")
            self._needs(polar, "range", "azimuth")
        elif not (self.forward and self.left):
            raise ValueError("give 'forward' and 'left', or 'range' and 'azimuth'")
        if self.speed:
            self._excludes("speed", "rel_speed")
        key = "field" if self.topic else "signal"
        if self.orientation:
            self._excludes("orientation", "rel_speed")
        parts: list[tuple[str, Value | Condition]] = [*self.values.items()]
        parts += [("ignore", condition) for condition in self.ignore]
        parts += [("trust_stationary", condition) for condition in self.trust_conditions]
        for name, part in parts:
            if not getattr(part, key):
                raise ValueError(f"'{name}' needs a '{key}'")
        return self


class Bus(Section):
    """Where a CAN bus's frames come from: a python-can channel, or a topic."""

    interface: Name | None = None
    channel: int | str | None = None
    bitrate: Annotated[int, Field(gt=0)] | None = None
    topic: Name | None = None
    type: MessageType | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Bus:
        if self.topic:
            self._excludes("topic", "interface", "bitrate")
        elif self.type:
            self._needs("type", "topic")
        return self
