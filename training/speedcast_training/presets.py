"""Training settings: a fitter's defaults, then `default.yaml`, then the chosen preset."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from speedcast.errors import SpeedcastError, suggestion
from speedcast.storage import bundled
from speedcast.storage.yaml_file import read_yaml
from speedcast_training.job import BaseSettings
from speedcast_training.registry import FITTERS

Settings = TypeVar("Settings", bound=BaseSettings)

_read_shipped = cache(read_yaml)  # A study makes hundreds of small fits.


def load_settings(
    schema: type[Settings], kind: str, preset: str | Path | None, overrides: dict[str, Any]
) -> Settings:
    values = {
        **_section("default", kind),
        **(_section(preset, kind) if preset else {}),
        **overrides,
    }
    for name, kind_of_value in (("inputs", dict), ("features", list)):
        added = values.get(f"add_{name}")
        if isinstance(added, kind_of_value) and isinstance(values.get(name), kind_of_value):
            del values[f"add_{name}"]
            values[name] = _joined(values[name], added)
        elif added is not None and name in schema.model_fields:
            form = "{feature: [delays]}" if kind_of_value is dict else "[features]"
            raise SpeedcastError(f"{preset or 'settings'}: {kind}.add_{name}: expected {form}")
    try:
        return schema(**{str(key): value for key, value in values.items()})
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(str(part) for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            cause = f"no such setting; {suggestion(key, schema.model_fields)}"
        raise SpeedcastError(f"{preset or 'settings'}: {kind}.{key}: {cause}") from error


def _joined(old: Any, added: Any) -> Any:
    """The inputs of both, and the delays of both for an input that they share."""
    if isinstance(old, dict):
        return old | {name: _joined(old.get(name, []), more) for name, more in added.items()}
    return old + [item for item in added if item not in old] if isinstance(added, list) else added


def _section(preset: str | Path, kind: str) -> dict[str, Any]:
    shipped = {path.stem: path for path in sorted(bundled.PRESETS.glob("*.yaml"))}
    path = shipped.get(str(preset), Path(preset))
    if not path.exists():
        raise SpeedcastError(
            f"{preset}: no such preset or file; {suggestion(str(preset), shipped)}"
        )
    sections = _read_shipped(path) if str(preset) in shipped else read_yaml(path)
    for name, section in sections.items():
        if name not in FITTERS:
            raise SpeedcastError(
                f"{path}: unknown model '{name}'; {suggestion(str(name), FITTERS)}"
            )
        if not isinstance(section, dict):
            raise SpeedcastError(f"{path}: {name}: expected 'setting: value' pairs")
    return dict(sections.get(kind, {}))
