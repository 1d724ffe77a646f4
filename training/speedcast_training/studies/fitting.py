"""How a study fits its models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from speedcast.errors import ModelError, suggestion
from speedcast.models.registry import ALIASES
from speedcast.samples import Drive
from speedcast.storage.model_file import ModelFile
from speedcast_training.fit import TARGETS, fit
from speedcast_training.registry import FITTERS


@dataclass(frozen=True)
class Recipe:
    model: str
    target: str
    seed: int
    preset: str | None

    def fit(self, drives: Sequence[Drive]) -> ModelFile:
        """No bands are fitted, since no study reports them."""
        return fit(
            self.model,
            drives,
            target=self.target,
            seed=self.seed,
            preset=self.preset,
            calibrate=False,
        )


def recipes(
    models: Sequence[str], targets: Sequence[str], seed: int, preset: str | None
) -> list[Recipe]:
    """Every model with every target. A misspelt name is refused before the long work begins."""
    for kind, names, known in (
        ("model", models, [*FITTERS, *ALIASES]),
        ("target", targets, TARGETS),
    ):
        for name in names:
            if name not in known:
                raise ModelError(f"no {kind} '{name}' to fit; {suggestion(name, known)}")
    if preset and Path(preset).is_file():  # A cluster's workers have their own working folder.
        preset = str(Path(preset).absolute())
    every = (Recipe(model, target, seed, preset) for model in models for target in targets)
    return list(dict.fromkeys(every))
