"""`python -m speedcast_training.release.scoreboard`: rewrites docs/scores.md and its plot."""

from __future__ import annotations

import resource
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

from speedcast.evaluation.scores import score_model
from speedcast.models.spec import ModelFile
from speedcast.prediction.forecast import HORIZONS
from speedcast.storage.atomic import atomic_path
from speedcast.storage.model_file import load_model, save_model, shipped_names
from speedcast_training.data import faults
from speedcast_training.fit import fit
from speedcast_training.registry import FITTERS
from speedcast_training.release.cases import (
    CASES,
    OPTIONAL,
    routes_of_every_kind,
    under_radar_fault,
    without,
)
from speedcast_training.release.public_data import data_option, drives_in, routed_drives_in, scored

_SHOWN = (1, 2, 3, 5, 7, 10)
_PLOTTED = ("cs", "ca", "decay", "krauss", "idm", "gmr", "rbf", "lstm", "adaptive")
_PAGE = """# Scores

Every figure is from real drives that the model was not fitted on; [Data](data.md) describes them.
Relative MAE is the mean absolute error of speed over 1 to 10 s, divided by that of the
constant-speed baseline, so lower is better. Coverage is the share of outcomes inside the 90 % band,
given as its range over the ten horizons. [Evaluation](evaluation.md) defines the measures.
Each drive starts with nothing learned, unless its row says otherwise.

This page is written by `python -m speedcast_training.release.scoreboard`.

## The default model

This is the relative MAE of the shipped `adaptive`, beside that of `decay`, which needs no lead and
no training. The errors and the coverage are `adaptive`'s.

{default}
No weight was fitted on these drives, and settings were chosen on the `train` folders. Some figures
are still less independent than the rest. `camera` and `shahid2024` have no such folder: the checks
on a lead were designed with `camera` in view, and the pace of online learning with `napoli`. The
simulated jams, and the band's width in them, were revised after poor results on `ngsim/test` and
`platoons/ngsim_test`. The simulated roads, and the inputs that a route gives, were chosen on
`town/commute/train`, which has the same driver and many of the same roads as its `test`.
The tracking of a gap with no speed was revised after a poor result on `i24/test`.
`camera` and `shahid2024` are also too short to judge a band by. `planned` is `camera` with a real
planner's speeds; how a plan narrows the band was revised after a poor result there. The simulated
plan is the speed that then followed, with a slow error of 0.12 m/s for each second ahead.

## With a faulty radar

These are the drives of `i24/test` that have a relative speed, with simulated faults. A fault should
cost no more than losing the radar does.

{radar}
## With a faulty optional signal

Each cell is `adaptive`'s relative MAE with that signal in that simulated condition.

{optional}
## With other routes

These are the trips of `town/commute/test`, each from nothing. The sound route is the path that was
then driven, simplified to 3 m, and stands for a navigator's route that the driver follows. The
others are made from it. A map's has sharp junctions and smooth bends, lies 3 m to one side, and
steps aside where a road divides. A commuter's next trip often shares roads, and gains on those.

{routes}
## All models

Errors are in m/s. The interval score is the band's, divided by that of a plain band, so lower is
sharper. [Models](models.md) says which to pick, and [Papers](papers.md) has the papers' settings.

![Errors by horizon](images/scores.png)

{models}
{refits}
{second_title}

This is the relative MAE of the shipped models on `platoons/ngsim_test`.

{second}"""
_REFITS_TITLE, _SECOND_TITLE = (
    "Fitted on i24/train, on i24/test",
    "### What the second lead gives each model",
)
_REFITS = """### {title}

{table}
These fits use the default settings. The last column is processor time on one core, and no fit
needed more than {memory:.1f} GB.
Fitted likewise on `town/tum/train`, `adaptive` scores {town:.3f} on `town/tum/test`.
"""
_SCORES = Path("docs/scores.md")

Panel = tuple[str, str, dict[str, ModelFile]]


def _refitted(kind: str, data: Path, drives: str, folder: Path) -> ModelFile:
    path = folder / drives.replace("/", "_") / f"{kind}.model"
    if not path.exists():
        start = time.process_time()
        file = fit(kind, drives_in(data, f"{drives}/train"), progress=True)
        cost = {
            "seconds": time.process_time() - start,
            "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        }
        file = replace(file, fitted_on=file.fitted_on | cost)
        save_model(scored(file, data, (f"{drives}/test",)), path)
    return load_model(path)


def _markdown(header: list[str], rows: list[list[str]], labels: int = 1) -> str:
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def _coverage(shares: Iterable[float]) -> str:
    return f"{min(shares) * 100:.0f}-{max(shares) * 100:.0f} %"


def _default_table(data: Path) -> str:
    rows = []
    for case in CASES:
        score, plain = case.score("adaptive", data), case.score("decay", data)
        figures = [f"{score.ratio:.3f}", f"{plain.ratio:.3f}"]
        figures += [f"{score.mae[h - 1]:.2f}" for h in (1, 3, 10)]
        rows.append([f"`{case.drives}`", case.signals, *figures, _coverage(score.coverage)])
    errors = [f"error at {h} s, m/s" for h in (1, 3, 10)]
    return _markdown(["drives", "signals", "`adaptive`", "`decay`", *errors, "coverage"], rows, 2)


def _radar_table(data: Path) -> str:
    sound: dict[str, faults.Fault] = {"sound": lambda drive: drive, "absent": without(faults.LEAD)}
    rows = []
    for label, fault in (sound | faults.RADAR_FAULTS).items():
        score, warnings = under_radar_fault(fault, data)
        rows.append([label, f"{score.ratio:.3f}", _coverage(score.coverage), str(warnings)])
    return _markdown(["radar", "relative MAE", "coverage", "warnings"], rows)


def _optional_table(data: Path) -> str:
    rows = []
    for label, (case, signals) in OPTIONAL.items():
        broken = (faults.frozen(signals, 60), faults.shuffled(signals), faults.late(signals))
        variants = [case, *(case.then(fault) for fault in (without(signals), *broken))]
        ratios = [f"{variant.score('adaptive', data).ratio:.3f}" for variant in variants]
        rows.append([label, f"`{case.drives}`", *ratios])
    conditions = ["sound", "absent", "frozen for a minute at a time", "pure noise", "2 s late"]
    return _markdown(["signal", "drives", *conditions], rows, 2)


def _route_table(data: Path) -> str:
    rows = []
    for label, drives in routes_of_every_kind(routed_drives_in(data, "town/commute/test")).items():
        score = score_model("adaptive", drives)
        rows.append([label, f"{score.ratio:.3f}", _coverage(score.coverage)])
    return _markdown(["route", "relative MAE", "coverage"], rows)


def _second_lead_table(shipped: dict[str, ModelFile], data: Path) -> str:
    case, signals = OPTIONAL["second lead"]
    alone, rows = case._replace(change=without(signals)), []
    for name in ("adaptive", "lstm", "idm", "krauss", "gmr", "rbf"):
        ratios = alone.score(name, data).ratio, shipped[name].scores[case.drives]["ratio"]
        rows.append([f"`{name}`", *(f"{ratio:.3f}" for ratio in ratios)])
    return _markdown(["model", "one lead", "two leads"], rows)


def _model_table(folder: str, files: dict[str, ModelFile]) -> str:
    timed = all("seconds" in file.fitted_on for file in files.values())
    header = ["model", *(f"{h} s" for h in _SHOWN), "mean", "relative MAE", "coverage", "interval"]
    rows = []
    for label, file in sorted(files.items(), key=lambda item: item[1].scores[folder]["ratio"]):
        score = file.scores[folder]
        numbers = [*(f"{score['mae'][h - 1]:.2f}" for h in _SHOWN), f"{np.mean(score['mae']):.3f}"]
        rows.append([label, *numbers, f"{score['ratio']:.3f}", _coverage(score["coverage"])])
        rows[-1].append(f"{score['interval_ratio']:.2f}")
        if timed:
            rows[-1].append(f"{file.fitted_on['seconds']:.0f} s")
    return _markdown(header + ["fit"] * timed, rows)


def _plot(panels: list[Panel], path: Path) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, (title, folder, files) in zip(figure.subplots(1, 3), panels, strict=True):
        held = np.array(files["cs"].scores[folder]["mae"])
        for name in filter(files.__contains__, _PLOTTED):
            style = {"cs": ("k--", 1.0), "adaptive": ("k", 2.5)}.get(name, ("-", 1.3))
            ratios = files[name].scores[folder]["mae"] / held
            axes.plot(HORIZONS, ratios, style[0], linewidth=style[1], label=name)
        axes.set(title=title, xlabel="horizon, s", ylim=(0.2, 1.2), xticks=HORIZONS)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("relative MAE")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format="png", dpi=90)


def _new_fits(panels: list[Panel], data: Path, refits: Path) -> str:
    refitted = {kind: _refitted(kind, data, "i24", refits) for kind in FITTERS}
    town = _refitted("adaptive", data, "town/tum", refits)
    _plot([*panels, (_REFITS_TITLE, "i24/test", refitted)], Path("docs/images/scores.png"))
    return _REFITS.format(
        title=_REFITS_TITLE,
        table=_model_table("i24/test", refitted),
        memory=max(file.fitted_on["peak_gb"] for file in refitted.values()),
        town=town.scores["town/tum/test"]["ratio"],
    )


def _kept_fits() -> str:
    page = _SCORES.read_text()
    return page[page.index(f"### {_REFITS_TITLE}") : page.index(f"\n{_SECOND_TITLE}")]


@click.command()
@data_option
@click.option(
    "--refits",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/refits",
    show_default=True,
    help="Keeps the models that it fits; delete one to fit it again.",
)
@click.option("--keep-fits", is_flag=True, help="Fit nothing: keep that table, and the plot.")
def scoreboard(data: Path, refits: Path, keep_fits: bool) -> None:
    """Fit every model on i24/train, and set their scores beside those of the shipped ones."""
    shipped = {name: load_model(name) for name in shipped_names()}
    panels = [(f"Shipped, on {folder}", folder, shipped) for folder in ("i24/test", "ngsim/test")]
    page = _PAGE.format(
        refits=_kept_fits() if keep_fits else _new_fits(panels, data, refits),
        default=_default_table(data),
        radar=_radar_table(data),
        optional=_optional_table(data),
        routes=_route_table(data),
        models="\n".join(f"### {title}\n\n{_model_table(at, of)}" for title, at, of in panels),
        second_title=_SECOND_TITLE,
        second=_second_lead_table(shipped, data),
    )
    with atomic_path(_SCORES) as scratch:
        scratch.write_text(page)


if __name__ == "__main__":
    scoreboard()
