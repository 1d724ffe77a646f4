"""The message types of the packages that are installed."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

from rosidl_parser import definition

from speedcast.errors import ProfileError
from speedcast.inputs.topics.cdr import Decoder
from speedcast.inputs.topics.message_types import ArrayType, FieldType, MessageType

_FROM_IDL = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


def message_class(name: str, topic: str) -> Any:
    package, *_, kind = name.split("/")
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError) as error:
        raise ProfileError(
            f"{topic}: its type {name} is not installed; source the workspace that has {package}"
        ) from error


def decoder_for(name: str, topic: str) -> Decoder:
    try:
        return _decoder(message_class(name, topic))
    except (ImportError, AttributeError, ValueError) as error:
        raise ProfileError(f"{topic}: cannot use its type {name}: {error}") from error


@cache
def _decoder(message: Any) -> Decoder:
    return Decoder(_message_type(message))


def _message_type(message: Any) -> MessageType:
    slots = zip(message.get_fields_and_field_types(), message.SLOT_TYPES, strict=True)
    return MessageType(message.__name__, {name: _field_type(slot) for name, slot in slots})


def _field_type(slot: Any) -> FieldType:
    if isinstance(slot, definition.NamespacedType):
        return _message_type(getattr(import_module(".".join(slot.namespaces)), slot.name))
    if isinstance(slot, definition.AbstractNestedType):
        count = slot.size if isinstance(slot, definition.Array) else None
        return ArrayType(_field_type(slot.value_type), count)
    if isinstance(slot, definition.AbstractGenericString):
        return "wstring" if isinstance(slot, definition.AbstractWString) else "string"
    name: str = slot.typename
    return _FROM_IDL.get(name, name)
