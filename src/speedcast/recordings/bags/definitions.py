"""Finds the definition of a message type: in the bag, in the user's .msg files, or built in."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg
from rosbags.typesys import get_typestore as built_in_store

from speedcast.errors import DriveError, ProfileError
from speedcast.inputs.topics import cdr
from speedcast.inputs.topics.message_types import ArrayType, FieldType, MessageType
from speedcast.limits import MAX_DEFINITION_BYTES
from speedcast.recordings.bags.records import ROS_ENCODINGS, Channel
from speedcast.storage.text_file import read_lines

Decoder = Callable[[bytes], Any]
Types = dict[str, Any]


class Definitions:
    def __init__(self, bag: Path, msg_files: Iterable[Path] = ()) -> None:
        self._bag = bag
        self._files: dict[str, Path] = {}
        for path in msg_files:
            if not path.exists():
                raise ProfileError(f"{path}: no such file or folder of .msg files")
            for file in sorted(path.rglob("*.msg")) if path.is_dir() else [path]:
                folder = file.parent.parent if file.parent.name == "msg" else file.parent
                self._files[f"{folder.name}/msg/{file.stem}"] = self._files[file.stem] = file

    def decoder(self, channel: Channel) -> Decoder:
        place = f"{self._bag}: {channel.topic}"
        if channel.encoding not in ROS_ENCODINGS:
            cause = f"is encoded as '{channel.encoding}', not as a ROS message; export it as CSV"
            raise DriveError(f"{place} {cause}")
        try:
            types = self.types(channel)
            if channel.encoding == "cdr":
                # rclpy leaves junk after some messages. But with a user's .msg file, bytes left
                # over are the one sign that it is of another version.
                exact = bool(self._files) and not channel.definition.strip()
                return cdr.Decoder(message_type(types, channel.type), exact)
            store = built_in_store(Stores.EMPTY)
            store.register(types)
            store.get_msgdef(channel.type)
        except (TypesysError, RecursionError, ValueError) as error:
            raise DriveError(f"{place}: cannot use the definition of {channel.type}") from error
        return partial(store.deserialize_ros1, typename=channel.type)

    def types(self, channel: Channel) -> Types:
        """The channel's type and all that it depends on."""
        embedded = _embedded(channel.type, channel.definition)
        types: Types = {}
        needed = [channel.type]
        while needed:
            name = needed.pop()
            if name in types:
                continue
            found = embedded.get(name) or self._from_file(name) or _standard().get(name)
            if not found:
                raise DriveError(
                    f"{self._bag}: {channel.topic}: the bag has no definition of {name}; "
                    "give its .msg file with 'msg_files' in the profile"
                )
            types[name] = found
            needed += filter(None, (_named_type(kind) for _, kind in found[1]))
        return types

    def _from_file(self, name: str) -> Any:
        # Files that were copied out of their package are matched by name alone.
        loose = None if name in _standard() else self._files.get(name.rpartition("/")[2])
        path = self._files.get(name, loose)
        if path is None:
            return None
        text = "".join(read_lines(path, MAX_DEFINITION_BYTES, ProfileError))
        try:
            return get_types_from_msg(text, name)[name]
        except TypesysError as error:
            raise ProfileError(f"{path}: not a valid message definition") from error


def message_type(types: Types, name: str) -> MessageType:
    """One of rosbags' types, as the decoder takes it."""

    @cache
    def named(name: str) -> MessageType:
        return MessageType(name, {field: described(*kind) for field, kind in types[name][1]})

    def described(node: Nodetype, detail: Any) -> FieldType:
        if node == Nodetype.NAME:
            return named(detail)
        if node == Nodetype.BASE:
            return str(detail[0])
        return ArrayType(described(*detail[0]), detail[1] if node == Nodetype.ARRAY else None)

    return named(name)


@cache
def _standard() -> Types:
    # Later distributions put definitions in the bag, so a bag without them is Humble or older.
    return built_in_store(Stores.ROS2_HUMBLE).fielddefs


@lru_cache(maxsize=256)
def _embedded(name: str, definition: str) -> Types:
    if not definition.strip():
        return {}
    if not re.search(r"^\s*module \w+\s*{", definition, re.MULTILINE):
        return get_types_from_msg(definition, name)
    types: Types = {}
    for part in re.split(r"^=+\nIDL: .*\n", definition, flags=re.MULTILINE):
        if part.strip():
            types |= get_types_from_idl(re.sub(r"^#.*", "", part, flags=re.MULTILINE))
    return types


def _named_type(kind: Any) -> str | None:
    """The message type in one of rosbags' field descriptions, through any array around it."""
    detail = kind[1]
    if isinstance(detail, str):
        return detail
    return None if isinstance(detail[0], str) else _named_type(detail[0])
