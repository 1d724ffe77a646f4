"""Everything that makes up one fitted model, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from speedcast.errors import ModelError
from speedcast.samples import Array


@dataclass(frozen=True)
class ModelFile:
    kind: str
    settings: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)
    graph: bytes | None = None
    """An ONNX graph."""
    lead: str = "decay"
    fitted_on: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)
    safeguards: bool = True
    """Whether the lead counts only as far as it is trusted, and its gap binds the forecast."""
    source: str = ""
    """The shipped name or the path that it was loaded from; not stored."""

    @property
    def name(self) -> str:
        return self.source or self.kind

    def damaged(self, cause: str) -> ModelError:
        return ModelError(f"{self.name}: damaged model: {cause}")

    def setting(self, key: str, kind: type | tuple[type, ...]) -> Any:
        if not isinstance(self.settings.get(key), kind):
            raise self.damaged(f"setting '{key}' is missing or of the wrong type")
        return self.settings[key]

    def array(self, key: str, *shape: int | None) -> Array:
        """A copy of an array, checked: compiled code trusts shapes. None is any length."""
        if key not in self.arrays:
            raise self.damaged(f"array '{key}' is missing")
        array = np.array(self.arrays[key], dtype=np.float64, order="C")
        fits = array.ndim == len(shape) and all(
            size > 0 and wanted in (None, size)
            for wanted, size in zip(shape, array.shape, strict=True)
        )
        if not fits or not np.isfinite(array).all():
            raise self.damaged(f"array '{key}' has the wrong shape or is not finite")
        return array
