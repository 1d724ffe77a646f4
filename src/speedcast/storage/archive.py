"""The container of models and saved adaptations: a zip of a JSON header, arrays and a graph."""

from __future__ import annotations

import json
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np

from speedcast.errors import ModelError
from speedcast.samples import Array
from speedcast.storage.atomic import atomic_path

FORMAT_VERSION = 3
_HEADER = "header.json"
_GRAPH = "graph.onnx"
_PIECE = 2**16  # Values that are written at once.
_MOST_BYTES = 512 * 2**20  # Unpacked. A larger file is refused.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, TokenError)


class Archive(NamedTuple):
    header: dict[str, Any]
    arrays: dict[str, Array]
    graph: bytes | None = None
    version: int = FORMAT_VERSION


def write_archive(path: Path, content: str, archive: Archive) -> None:
    header = {"content": content, "format_version": FORMAT_VERSION, **archive.header}
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    if archive.graph is not None:
        members[_GRAPH] = archive.graph
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as file:
        for name, data in members.items():
            file.writestr(_entry(name), data)
        for name, array in archive.arrays.items():
            with file.open(_entry(f"{name}.npy"), "w") as member:
                # In pieces, so that a route memory is not held a second time.
                np.lib.format.write_array_header_1_0(member, _about(array))
                flat = np.ascontiguousarray(array).reshape(-1)
                for start in range(0, len(flat), _PIECE):
                    member.write(flat[start : start + _PIECE].tobytes())


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name)  # Its date is fixed, so equal content gives equal bytes.
    entry.compress_type = zipfile.ZIP_DEFLATED
    return entry


def _about(array: Array) -> dict[str, Any]:
    if array.dtype.hasobject:
        raise ValueError("an array of objects would need pickle")
    return {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}


def read_archive(path: Path, content: str) -> Archive:
    """Zip's checksums catch damage anywhere in the content."""
    try:
        with zipfile.ZipFile(path) as file:
            if sum(member.file_size for member in file.infolist()) > _MOST_BYTES:
                raise ModelError(f"{path}: unpacks to more than {_MOST_BYTES >> 20} MB")
            header = _checked(path, content, json.loads(file.read(_HEADER)))
            arrays = {
                name.removesuffix(".npy"): _array(file, name)
                for name in file.namelist()
                if name.endswith(".npy")
            }
            graph = file.read(_GRAPH) if _GRAPH in file.namelist() else None
            return Archive(header, arrays, graph, header.pop("format_version"))
    except OSError as error:
        raise ModelError(f"{path}: cannot read the {content}: {error.strerror}") from error
    except (*_DAMAGE, MemoryError) as error:
        raise ModelError(f"{path}: damaged, or not a speedcast {content} ({error})") from error


def _array(file: zipfile.ZipFile, name: str) -> Array:
    with file.open(name) as member:
        array: Array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read():  # The checksum is tested at the end.
            raise ValueError("an array is followed by something else")
    if array.dtype.kind not in "fiu":
        raise ValueError("an array does not hold numbers")
    return array


def _checked(path: Path, content: str, header: Any) -> dict[str, Any]:
    if not isinstance(header, dict) or header.pop("content", None) != content:
        raise ModelError(f"{path}: not a speedcast {content}")
    version = header.get("format_version")
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ModelError(
            f"{path}: has format version {version}, and this release reads up to "
            f"version {FORMAT_VERSION}: a newer file needs a newer speedcast"
        )
    return header
