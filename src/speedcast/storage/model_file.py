"""Reading and writing models."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from speedcast.errors import ModelError, suggestion
from speedcast.models.registry import ALIASES, RUNNERS
from speedcast.models.spec import ModelFile
from speedcast.storage import bundled, migration
from speedcast.storage.archive import Archive, read_archive, write_archive
from speedcast.tracking.state import DT

__all__ = ["ModelFile", "load_model", "save_model", "shipped_names", "shipped_path"]

_FIELDS = {
    "kind": str,
    "lead": str,
    "settings": dict,
    "fitted_on": dict,
    "scores": dict,
    "safeguards": bool,
}


def shipped_path(name: str) -> Path:
    return bundled.MODELS / f"{name}.model"


def shipped_names() -> list[str]:
    return [name for name in RUNNERS if shipped_path(name).is_file()]


def save_model(model: ModelFile, path: str | Path) -> None:
    header = {"step": DT, **{key: getattr(model, key) for key in _FIELDS}}
    write_archive(Path(path), "model", Archive(header, model.arrays, model.graph))


def load_model(name_or_path: str | Path) -> ModelFile:
    """A shipped name wins over a file of that name; write `./name` for the file."""
    source = str(name_or_path)
    name = ALIASES.get(source, source)
    if isinstance(name_or_path, str) and name in shipped_names():
        return replace(_read(shipped_path(name)), source=source)
    path = Path(source).expanduser()
    if source and path.exists():
        return replace(_read(path), source=source)
    if name in RUNNERS:
        raise ModelError(f"{name} is not shipped: fit it with 'speedcast train --model {name}'")
    raise ModelError(f"{source}: no such model or file; {suggestion(source, shipped_names())}")


def _read(path: Path) -> ModelFile:
    if path.suffix == ".onnx":  # A user's own network, which describes its inputs itself.
        try:
            return ModelFile("lstm", graph=path.read_bytes())
        except OSError as error:
            raise ModelError(f"{path}: cannot read the model: {error.strerror}") from error
    header, arrays, graph, _ = migration.model(read_archive(path, "model"))
    for key, kind in _FIELDS.items():
        if not isinstance(header.get(key), kind):
            raise ModelError(f"{path}: damaged model: '{key}' is missing or of the wrong type")
    if header.get("step") != DT:
        raise ModelError(f"{path}: made for a step of {header.get('step')} s, not {DT} s")
    return ModelFile(**{key: header[key] for key in _FIELDS}, arrays=arrays, graph=graph)
