"""Reading the YAML files that users write: profiles, presets and node parameters."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, Node, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from speedcast.errors import SpeedcastError
from speedcast.storage.text_file import read_lines

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 10_000

# What word processors and web pages put in place of spaces, quotes and minus signs.
_PLAIN = str.maketrans("\u00a0\u202f\u2018\u2019\u201c\u201d\u2212", "  ''\"\"-", "\u200b\ufeff")


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML file; empty if the file is."""
    text = _text(path, MAX_BYTES)
    with _explained(path):
        _check_limits(path, text, MAX_VALUES)
        content = YAML(typ="safe", pure=True).load(text)
    if content is not None and not isinstance(content, dict):
        raise SpeedcastError(f"{path}: expected lines of the form 'key: value'")
    return content or {}


def read_yaml_nodes(path: str | Path, max_bytes: int, max_values: int) -> list[Node]:
    """Each document's syntax tree, for a format with its own rules for types and repeated keys."""
    text = _text(path, max_bytes)
    with _explained(path):
        _check_limits(path, text, max_values)
        return list(YAML(typ="safe", pure=True).compose_all(text))


def _text(path: str | Path, max_bytes: int) -> str:
    text = "".join(read_lines(Path(path), max_bytes, SpeedcastError)).translate(_PLAIN)
    return "\n".join(line.rstrip(" \t") for line in text.split("\n"))


@contextmanager
def _explained(path: str | Path) -> Iterator[None]:
    try:
        yield
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise SpeedcastError(f"{path}, line {mark.line + 1}: {_cause(error)}") from error
    except (YAMLError, ValueError, TypeError, KeyError, AssertionError) as error:
        raise SpeedcastError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from error


def _cause(error: MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        return "YAML does not allow a tab here; use spaces"
    if duplicate := re.search(r'duplicate key (".*?")', problem):
        return f"the key {duplicate[1]} is given twice"
    if error.context and error.context_mark:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"not valid YAML: {problem}"


def _check_limits(path: str | Path, text: str, max_values: int) -> None:
    """Count values as they will be once aliases are expanded, without expanding them."""
    count = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, events.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = max_values  # An alias inside its own anchor never ends.
            count += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        else:
            count += 1
        place = f"{path}, line {event.start_mark.line + 1}"
        if len(opened) > MAX_DEPTH:
            raise SpeedcastError(f"{place}: nested deeper than the limit of {MAX_DEPTH} levels")
        if count > max_values:
            raise SpeedcastError(f"{place}: over the limit of {max_values:,} values, with aliases")
