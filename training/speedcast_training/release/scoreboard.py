"""`python -m speedcast_training.release.scoreboard`: rewrites docs/scores.md and its plot."""

from __future__ import annotations

import resource
import time
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

from speedcast.models.spec import ModelFile
from speedcast.prediction.forecast import HORIZONS
from speedcast.storage.atomic import atomic_path
from speedcast.storage.model_file import load_model, save_model, shipped_names
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS
from speedcast_training.release.public_data import data_option, drives_in, scored

# Label: kind, target, preset. The last rows are the first paper's models as it fits them.
_REFITS: dict[str, tuple[str, str, str | None]] = {
    **{name: (name, "forecast", None) for name in FITTERS},
    **{f"{name} (paper)": (name, "accel", "lefevre") for name in ("krauss", "idm", "gmr", "rbf")},
}
_PLOTTED = ("cs", "ca", "decay", "krauss", "idm", "gmr", "rbf", "lstm", "adaptive")
_INTRODUCTION = """# Scores

Mean absolute error of speed in m/s, by horizon, on drives that no model was fitted on.
Every drive starts fresh; [evaluation.md](evaluation.md) defines the measures.
`ratio` is the mean over that of `cs`, `covers` the range over the horizons of the 90 % band's
coverage, and `interval` the band's interval score over that of a plain band (lower is sharper).
[models.md](models.md) says what to make of them.

Settings were chosen on the `train` folders. One figure is less independent than the rest: that
`adaptive` starts close to `decay` with no lead was prompted by a poor no-lead score on `i24/test`.

This page is written by `python -m speedcast_training.release.scoreboard`.

![Errors by horizon](images/scores.png)
"""
_REFIT_NOTE = """Default settings, so `adaptive` and `lstm` start from simulated traffic,
and `lstm` has a [teacher](training.md#a-teacher).
Rows marked "(paper)" use `--preset lefevre --target accel`. `fit` is CPU time on one core of a
cloud server; no fit needed more than {memory:.1f} GB.
"""

Panel = tuple[str, str, dict[str, ModelFile]]


def _refitted(label: str, data: Path, folder: Path) -> ModelFile:
    path = folder / f"{label}.model"
    if not path.exists():
        kind, target, preset = _REFITS[label]
        start = time.process_time()
        file = fit(kind, drives_in(data, "i24/train"), target=target, preset=preset, progress=True)
        cost = {
            "seconds": time.process_time() - start,
            "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        }
        save_model(
            scored(replace(file, fitted_on=file.fitted_on | cost), data, ("i24/test",)), path
        )
    return load_model(path)


def _table(folder: str, files: dict[str, ModelFile]) -> str:
    timed = all("seconds" in file.fitted_on for file in files.values())
    header = ["model", *(f"{h:.0f} s" for h in HORIZONS), "mean", "ratio", "covers", "interval"]
    rows = [header + ["fit"] * timed, ["---"] + ["--:"] * (len(header) - 1 + timed)]
    for label, file in sorted(files.items(), key=lambda item: item[1].scores[folder]["ratio"]):
        score = file.scores[folder]
        numbers = [*(f"{e:.2f}" for e in score["mae"]), f"{np.mean(score['mae']):.3f}"]
        covers = f"{min(score['coverage']) * 100:.0f}-{max(score['coverage']) * 100:.0f} %"
        rows.append([label, *numbers, f"{score['ratio']:.3f}", covers])
        rows[-1].append(f"{score['interval_ratio']:.2f}")
        if timed:
            rows[-1].append(f"{file.fitted_on['seconds']:.0f} s")
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _plot(panels: list[Panel], path: Path) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (title, folder, files) in zip(figure.subplots(1, 3), panels, strict=True):
        held = np.array(files["cs"].scores[folder]["mae"])
        for name in _PLOTTED:
            style = {"cs": ("k--", 1.0), "adaptive": ("k", 2.5)}.get(name, ("-", 1.3))
            ratios = files[name].scores[folder]["mae"] / held
            axes.plot(HORIZONS, ratios, style[0], linewidth=style[1], label=name)
        axes.set(title=title, xlabel="horizon, s", ylim=(0.2, 1.2), xticks=HORIZONS)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("MAE over that of constant speed")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format="png", dpi=90)


@click.command()
@data_option
@click.option(
    "--refits",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/refits",
    show_default=True,
    help="Keeps the models fitted on i24/train; delete one to fit it again.",
)
def scoreboard(data: Path, refits: Path) -> None:
    """Fit every model on i24/train, and set their scores beside those of the shipped ones."""
    refitted = {label: _refitted(label, data, refits) for label in _REFITS}
    shipped = {name: load_model(name) for name in shipped_names()}
    panels = [
        ("Shipped, on i24/test", "i24/test", shipped),
        ("Shipped, on ngsim/test", "ngsim/test", shipped),
        ("Fitted on i24/train, on i24/test", "i24/test", refitted),
    ]
    sections = [f"## {title}\n\n{_table(folder, files)}" for title, folder, files in panels]
    memory = max(file.fitted_on["peak_gb"] for file in refitted.values())
    _plot(panels, Path("docs/images/scores.png"))
    with atomic_path(Path("docs/scores.md")) as scratch:
        scratch.write_text("\n".join([_INTRODUCTION, *sections, _REFIT_NOTE.format(memory=memory)]))


if __name__ == "__main__":
    scoreboard()
