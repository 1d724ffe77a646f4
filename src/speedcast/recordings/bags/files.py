"""Which files make up a bag, and in which order."""

from __future__ import annotations

import re
from pathlib import Path

from speedcast.errors import DriveError
from speedcast.limits import MAX_DEFINITION_BYTES
from speedcast.storage.text_file import read_lines

METADATA = "metadata.yaml"

_STORAGE = re.compile(r"(.*?)\.(mcap|db3|bag)(\.zstd?|\.active)?", re.IGNORECASE)
# rosbag2 names a part NAME_7, or lately 7_NAME_2024_03_05-08_00_35.
_COUNTER_FIRST = re.compile(r"(?P<counter>\d+)_(?P<name>.*)_\d{4}(_\d\d){2}-\d\d(_\d\d){2}")
_COUNTER_LAST = re.compile(r"(?P<name>.*?)(?:_(?P<counter>\d+))?")


def is_storage(path: Path) -> bool:
    return bool(_STORAGE.fullmatch(path.name))


def plain_name(path: Path) -> str:
    """A file's name as it was before it was compressed."""
    return re.sub(r"\.(zstd?|active)$", "", path.name, flags=re.IGNORECASE)


def _part(path: Path) -> tuple[str, str, int]:
    """The recording's name, the file's suffix, and its counter or -1."""
    stem, _, suffix = plain_name(path).rpartition(".")
    match = _COUNTER_FIRST.fullmatch(stem) or _COUNTER_LAST.fullmatch(stem)
    assert match
    return match["name"], suffix.lower(), int(match["counter"] or -1)


def storage_files(folder: Path) -> list[Path]:
    """A bag folder's files by their counters: part 10 comes after part 9."""
    parts: dict[str, Path] = {}
    # A recorder that died while compressing leaves a part twice; the plain one is whole.
    for path in sorted(folder.iterdir(), reverse=True):
        if is_storage(path) and path.is_file() and not path.name.startswith("."):
            parts[plain_name(path)] = path
    return sorted(parts.values(), key=lambda path: (_part(path), path.name))


def are_counted(files: list[Path]) -> bool:
    """Whether these are named as rosbag2 names the parts of one recording."""
    parts = [_part(path) for path in files]
    return len({part[:2] for part in parts}) == 1 and len(set(parts)) == len(parts)


def is_split_recording(files: list[Path]) -> bool:
    """Whether these are one recording from its first part on, and no ROS 1 bags."""
    if not are_counted(files) or _part(files[0])[1] == "bag":
        return False
    return len(files) == 1 or _part(files[0])[2] == 0


def listed_files(folder: Path) -> list[str]:
    """The plain names of the files in metadata.yaml, in its order.

    No YAML parser reads it: it may be cut off, and may be far larger than our limit for YAML.
    """
    if not (folder / METADATA).is_file():
        return []
    text = "".join(read_lines(folder / METADATA, MAX_DEFINITION_BYTES, DriveError))
    text = text[max(text.find("relative_file_paths"), 0) :] + text
    names = re.findall(r"(?:- (?:path: )?|[\[,])\s*['\"]?([^\n,'\"\[]+?\.(?:mcap|db3))\b", text)
    return list(dict.fromkeys(name.rpartition("/")[2] for name in names))
