"""Where the shipped models, vehicle profiles and training presets are."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def _folder(installed: str, in_checkout: str) -> Path:
    folder = _PACKAGE / "bundled" / installed
    return folder if folder.is_dir() else _PACKAGE.parents[1] / in_checkout


MODELS = _folder("models", "models")
VEHICLES = _folder("vehicles", "config/vehicles")
PRESETS = _folder("presets", "config/presets")
