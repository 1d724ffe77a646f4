"""The container of models and saved adaptations: a zip of a JSON header, arrays and a graph."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speedcast.errors import ModelError
from speedcast.samples import Array
from speedcast.storage.atomic import atomic_path

FORMAT_VERSION = 1
_HEADER, _GRAPH = "header.json", "graph.onnx"
_MOST_BYTES = 512 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError)


class Archive(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, Array]
    graph: bytes | None = None


def write_archive(path: Path, content: str, archive: Archive) -> None:
    header = {"content": content, "format_version": FORMAT_VERSION, **archive.header}
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    for name, array in archive.arrays.items():
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    if archive.graph is not None:
        members[_GRAPH] = archive.graph
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as file:
        for name, data in members.items():
            # A bare ZipInfo has a fixed date, so equal content gives equal bytes.
            file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def read_archive(path: Path, content: str) -> Archive:
    """Zip's checksums catch damage anywhere in the content."""
    try:
        with zipfile.ZipFile(path) as file:
            if sum(member.file_size for member in file.infolist()) > _MOST_BYTES:
                raise ModelError(f"{path}: unpacks to more than {_MOST_BYTES >> 20} MB")
            header = _checked(path, content, json.loads(file.read(_HEADER)))
            arrays = {
                name.removesuffix(".npy"): _array(file.read(name))
                for name in file.namelist()
                if name.endswith(".npy")
            }
            return Archive(header, arrays, file.read(_GRAPH) if _GRAPH in file.namelist() else None)
    except OSError as error:
        raise ModelError(f"{path}: cannot read the {content}: {error.strerror}") from error
    except (*_DAMAGE, MemoryError) as error:
        raise ModelError(f"{path}: damaged, or not a speedcast {content} ({error})") from error


def _array(data: bytes) -> Array:
    array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.dtype.kind not in "fiu":
        raise ValueError("an array does not hold numbers")
    return array


def _checked(path: Path, content: str, header: Any) -> dict[str, Any]:
    if not isinstance(header, dict) or header.pop("content", None) != content:
        raise ModelError(f"{path}: not a speedcast {content}")
    version = header.pop("format_version", None)
    if version != FORMAT_VERSION:
        raise ModelError(
            f"{path}: has format version {version}, and this release reads version "
            f"{FORMAT_VERSION}: a newer file needs a newer speedcast"
        )
    return header
