"""Which files make up a bag."""

from __future__ import annotations

import re
from pathlib import Path

METADATA = "metadata.yaml"

_STORAGE = re.compile(r"(.*?)(?:_(\d+))?\.(mcap|db3|bag)(\.zstd?|\.active)?", re.IGNORECASE)


def is_storage(path: Path) -> bool:
    return bool(_STORAGE.fullmatch(path.name))


def storage_files(folder: Path) -> list[Path]:
    """A bag folder's files in recording order: part 10 comes after part 9."""
    parts: dict[tuple[str, int], Path] = {}
    # A recorder that died while compressing leaves a part twice; the plain one is whole.
    for path in sorted(folder.iterdir(), reverse=True):
        match = _STORAGE.fullmatch(path.name)
        if match and path.is_file() and not path.name.startswith("."):
            parts[f"{match[1]}.{match[3]}", int(match[2] or -1)] = path
    return [parts[key] for key in sorted(parts)]


def is_split_recording(files: list[Path]) -> bool:
    """Whether these are named as rosbag2 names the parts of one recording."""
    matches = [match for path in files if (match := _STORAGE.fullmatch(path.name))]
    if len({(match[1], match[3]) for match in matches}) != 1:
        return False
    if matches[0][3].lower() == "bag":
        return False
    return len(matches) == 1 or matches[0][2] == "0"
