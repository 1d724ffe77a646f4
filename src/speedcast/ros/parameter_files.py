"""Merges parameter files into one that ROS reads as the user meant it.

ROS's own parser knows neither UTF-16 nor a helpful message, and lets an earlier file's section for
this node beat a later `-p` or launch argument.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import MappingNode, Node, ScalarNode, SequenceNode

from speedcast.errors import SpeedcastError
from speedcast.ros.settings import PARAMETERS, is_slip, nearest_parameter
from speedcast.storage.yaml_file import read_yaml_nodes

log = logging.getLogger(__name__)

NODE_NAME = "speedcast"
_SECTION = "ros__parameters"
_ALL_NODES = "/**"
_MAX_BYTES = 4 * 2**20
_MAX_VALUES = 200_000
_BOOLEANS = {"y", "n", "yes", "no", "on", "off"}  # To ROS, but not to YAML 1.2.

Sections = dict[str, dict[str, str]]
"""By node name or pattern, each parameter's value as YAML text."""


@contextmanager
def cleaned_arguments(arguments: Sequence[str]) -> Iterator[list[str]]:
    """The same ROS arguments, with one clean file in place of the parameter files."""
    renamed = any("__node:=" in word or "__name:=" in word for word in arguments)
    merged: Sections = {_ALL_NODES: {}}
    places = []
    for place, (flag, word) in enumerate(pairwise(arguments), 1):
        if flag == "--params-file":
            places.append(place)
            for node, values in _read(word, renamed).items():
                if node == _ALL_NODES:  # ROS applies it first, so it would never win.
                    _forget(merged, *values)
                merged.setdefault(node, {}).update(values)
        elif flag in ("-p", "--param"):
            _forget(merged, word.partition(":=")[0])
    if not places:
        yield list(arguments)
        return
    with TemporaryDirectory() as folder:
        file = Path(folder) / "parameters.yaml"
        file.write_text(_as_yaml(merged), encoding="utf-8")
        yield [str(file) if place in places else word for place, word in enumerate(arguments)]


def _forget(sections: Sections, *names: str) -> None:
    for values in sections.values():
        for name in names:
            values.pop(name, None)


def _as_yaml(sections: Sections) -> str:
    lines = []
    for node, values in sections.items():
        if values:
            lines += [f"{_quoted(node)}:", f"  {_SECTION}:"]
            lines += [f"    {_quoted(name)}: {text}" for name, text in values.items()]
    return "\n".join(lines or ["{}"]) + "\n"


def _read(path: str, renamed: bool) -> Sections:
    sections = _ParameterFile(path).sections
    names = [node.rpartition("/")[2] for node in sections]
    if not renamed and not {NODE_NAME, "*", "**"}.intersection(names):
        if nearest := get_close_matches(NODE_NAME, [name.lower() for name in names], 1, 0.8):
            name = next(name for name in names if name.lower() == nearest[0])
            raise SpeedcastError(f"{path}: there is no node '{name}'; did you mean '{NODE_NAME}'?")
        log.warning("%s: nothing in it is for the node '%s'", path, NODE_NAME)
    # A section for many nodes rightly holds their parameters, some with names much like ours.
    for values in (values for node, values in sections.items() if node.endswith("*")):
        for name in list(values):
            if (ours := nearest_parameter(name)) and not is_slip(name, ours):
                log.warning("ignoring the unknown parameter '%s', which is not '%s'", name, ours)
                del values[name]
    return sections


class _ParameterFile:
    """Reads YAML's nodes, not its values, since ROS allows repeated keys and has its own types."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.sections: Sections = {}
        for document in read_yaml_nodes(path, _MAX_BYTES, _MAX_VALUES):
            if isinstance(document, MappingNode):
                self._read_sections(document, "")
            elif not _is_null(document):
                raise SpeedcastError(f"{path}: expected lines of the form 'key: value'")

    def _read_sections(self, mapping: MappingNode, node: str) -> None:
        """A node's name may be nested under its namespaces."""
        for key, value in self._items(mapping):
            if key == _SECTION and node and (isinstance(value, MappingNode) or _is_null(value)):
                self.sections.setdefault(node, {}).update(self._parameters(value, ""))
            elif key != _SECTION and get_close_matches(key.lower(), [_SECTION], 1, 0.8):
                raise SpeedcastError(
                    f"{self._path}: unknown key '{key}'; did you mean '{_SECTION}'?"
                )
            elif key != _SECTION and isinstance(value, MappingNode):
                self._read_sections(value, f"{node.rstrip('/')}/{key.lstrip('/')}")
            else:
                raise SpeedcastError(
                    f"{self._path}: '{key}' is out of place; indent parameters under "
                    f"'{NODE_NAME}:' and then '{_SECTION}:'"
                )

    def _parameters(self, value: Node, name: str) -> Iterator[tuple[str, str]]:
        if isinstance(value, MappingNode):
            for key, inner in self._items(value):
                yield from self._parameters(inner, f"{name}.{key}" if name else key)
        elif not _is_null(value):  # A name with nothing after it keeps its default.
            is_text = name in PARAMETERS and PARAMETERS[name].annotation is str
            yield name, self._text(value, booleans=not is_text)

    def _items(self, mapping: MappingNode) -> Iterator[tuple[str, Node]]:
        """Keys and values. What `<<` merges in comes first, so that the mapping's own keys win."""
        for key, value in sorted(mapping.value, key=lambda pair: pair[0].value != "<<"):
            sources = value.value[::-1] if isinstance(value, SequenceNode) else [value]
            if key.value == "<<" and all(isinstance(source, MappingNode) for source in sources):
                for source in sources:
                    yield from self._items(source)
            else:
                yield key.value if isinstance(key, ScalarNode) else "?", value

    def _text(self, value: Node, booleans: bool) -> str:
        if isinstance(value, SequenceNode):
            return f"[{', '.join(self._text(item, booleans) for item in value.value)}]"
        if not isinstance(value, ScalarNode):
            raise SpeedcastError(f"{self._path}: a parameter's list cannot hold 'key: value'")
        typed = not str(value.tag).endswith(":str") or (
            booleans and value.value.lower() in _BOOLEANS
        )
        return str(value.value) if typed and not value.style else _quoted(value.value)


def _is_null(value: Node) -> bool:
    return str(value.tag).endswith(":null")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
