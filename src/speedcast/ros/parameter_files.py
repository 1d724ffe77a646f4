"""Cleans parameter files for ROS, whose parser knows neither UTF-16 nor a helpful message."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from speedcast.errors import SpeedcastError
from speedcast.storage.yaml_file import read_yaml

log = logging.getLogger(__name__)

NODE_NAME = "speedcast"
_SECTION = "ros__parameters"


@contextmanager
def cleaned_arguments(arguments: Sequence[str]) -> Iterator[list[str]]:
    """The same ROS arguments, with a clean copy in place of each parameter file."""
    cleaned = list(arguments)
    renamed = any("__node:=" in word or "__name:=" in word for word in arguments)
    with TemporaryDirectory() as folder:
        for index, word in enumerate(arguments[:-1]):
            if word == "--params-file":
                copy = Path(folder) / f"{index}.yaml"
                copy.write_text(_clean(arguments[index + 1], renamed), encoding="utf-8")
                cleaned[index + 1] = str(copy)
        yield cleaned


def _clean(path: str, renamed: bool) -> str:
    sections = dict(_sections(path, read_yaml(path), ""))
    names = [node.rpartition("/")[2] for node in sections]
    if not renamed and not {NODE_NAME, "*", "**"}.intersection(names):
        if nearest := get_close_matches(NODE_NAME, [name.lower() for name in names], 1, 0.8):
            name = next(name for name in names if name.lower() == nearest[0])
            raise SpeedcastError(f"{path}: there is no node '{name}'; did you mean '{NODE_NAME}'?")
        log.warning("%s: nothing in it is for the node '%s'", path, NODE_NAME)
    lines = []
    for node, parameters in sections.items():
        values = [f"    {_text(name)}: {_text(value)}" for name, value in _flat(parameters, "")]
        lines += [f"{_text(node)}:", f"  {_SECTION}:", *values] if values else []
    return "\n".join(lines or ["{}"]) + "\n"


def _sections(path: str, keys: dict[Any, Any], node: str) -> Iterator[tuple[str, dict[Any, Any]]]:
    """Each node's name, which may be nested under its namespaces, and its parameters."""
    for key, value in keys.items():
        if key == _SECTION and node and isinstance(value, dict | None):
            yield node, value or {}
        elif key != _SECTION and get_close_matches(str(key).lower(), [_SECTION], 1, 0.8):
            raise SpeedcastError(f"{path}: unknown key '{key}'; did you mean '{_SECTION}'?")
        elif key != _SECTION and isinstance(value, dict):
            yield from _sections(path, value, f"{node.rstrip('/')}/{str(key).lstrip('/')}")
        else:
            raise SpeedcastError(
                f"{path}: '{key}' is out of place; indent parameters under "
                f"'{NODE_NAME}:' and then '{_SECTION}:'"
            )


def _flat(parameters: dict[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in parameters.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif value is not None:  # A name with nothing after it keeps its default.
            yield f"{prefix}{name}", value


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
