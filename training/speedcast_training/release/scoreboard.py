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
from speedcast_training.release.cases import (
    CASES,
    OPTIONAL,
    routes_of_every_kind,
    under_radar_fault,
    without,
)
from speedcast_training.release.public_data import (
    TEST_FOLDERS,
    data_option,
    drives_in,
    routed_drives_in,
    scored,
)

_SHOWN = (1, 3, 10)  # s: the horizons whose errors are listed.
_PLOTTED = ("cs", "ca", "decay", "krauss", "idm", "gmr", "rbf", "lstm", "adaptive")
_REFITTED = ("adaptive", "fvd", "fvdm-cth", "gipps", "idm")  # Those that docs/models.md recommends.
_PAGE = """# Scores

Every figure is from [real drives](data.md) that the model was not fitted on, and each drive starts
with nothing learned unless its row says otherwise. Errors are in m/s, and the coverage of the band
is given as its range over the ten horizons. The [glossary](glossary.md) defines the relative MAE.
`python -m speedcast_training.release.scoreboard` writes this page.

## The default model

This is the relative MAE of the shipped `adaptive`, beside that of `decay`, which needs no lead and
no training. The errors and the coverage are `adaptive`'s.

{default}
**Some figures are partly in-sample.** No weight was fitted on these drives, but results on
`i24/test`, the NGSIM drives, `camera`, `planned` and `napoli` each shaped a part of the design, and
the commute's `train` and `test` share their driver and many roads. `camera` and `shahid2024` are
too short to judge a band by. The simulated plan is the speed that then followed, with a slow error
of 0.12 m/s for each second ahead.

## With a faulty radar

These are the drives of `i24/test` that have a relative speed, with simulated faults.

{radar}
## With a faulty optional signal

Each cell is the relative MAE with that signal in that simulated condition.

{optional}
## With other routes

These are the trips of `town/commute/test`, each from nothing. The sound route is the path that was
then driven, simplified to 3 m, and the others are made from it.

{routes}
## All models

The first three columns are the shipped models' relative MAE, the third with a second lead. The
others are from `i24/test`. [Models](models.md) says which to pick.

{models}
![Errors by horizon](images/scores.png)

{refits}"""
_REFITS_TITLE = "## Fitted on your own drives"
_REFITS = """{title}

These were fitted on the 5.2 h of `i24/train` with the default settings, on one core and in at most
{memory:.1f} GB. Fitted likewise on `town/tum/train`, `adaptive` scores {town:.3f} on its `test`.

{table}"""
_SCORES = Path("docs/scores.md")
_PLOT = Path("docs/images/scores.png")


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
        figures += [f"{score.mae[h - 1]:.2f}" for h in _SHOWN]
        rows.append([f"`{case.drives}`", case.signals, *figures, _coverage(score.coverage)])
    errors = [f"error at {h} s" for h in _SHOWN]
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


def _model_table(shipped: dict[str, ModelFile]) -> str:
    rows = []
    for name, file in sorted(shipped.items(), key=lambda item: item[1].scores["i24/test"]["ratio"]):
        ratios = [f"{file.scores[folder]['ratio']:.3f}" for folder in TEST_FOLDERS]
        score = file.scores["i24/test"]
        errors = [f"{score['mae'][h - 1]:.2f}" for h in _SHOWN]
        rows.append([name, *ratios, *errors, _coverage(score["coverage"])])
    folders = [f"`{folder}`" for folder in TEST_FOLDERS]
    return _markdown(["model", *folders, *(f"error at {h} s" for h in _SHOWN), "coverage"], rows)


def _plot(shipped: dict[str, ModelFile]) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    for axes, folder in zip(figure.subplots(1, 3), TEST_FOLDERS, strict=True):
        held = np.array(shipped["cs"].scores[folder]["mae"])
        for name in _PLOTTED:
            style = {"cs": ("k--", 1.0), "adaptive": ("k", 2.5)}.get(name, ("-", 1.3))
            ratios = shipped[name].scores[folder]["mae"] / held
            axes.plot(HORIZONS, ratios, style[0], linewidth=style[1], label=name)
        axes.set(title=folder, xlabel="horizon, s", ylim=(0.1, 1.2), xticks=HORIZONS)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("relative MAE")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    with atomic_path(_PLOT) as scratch:
        figure.savefig(scratch, format="png", dpi=90)


def _new_fits(data: Path, refits: Path) -> str:
    files = [_refitted(kind, data, "i24", refits) for kind in _REFITTED]
    town = _refitted("adaptive", data, "town/tum", refits)
    ratios = [f"{file.scores['i24/test']['ratio']:.3f}" for file in files]
    times = [f"{file.fitted_on['seconds']:.0f} s" for file in files]
    return _REFITS.format(
        title=_REFITS_TITLE,
        table=_markdown(
            ["", *(f"`{kind}`" for kind in _REFITTED)],
            [
                ["relative MAE on `i24/test`", *ratios],
                ["processor time, with any compiling", *times],
            ],
        ),
        memory=max(file.fitted_on["peak_gb"] for file in files),
        town=town.scores["town/tum/test"]["ratio"],
    )


def _kept_fits() -> str:
    page = _SCORES.read_text()
    return page[page.index(_REFITS_TITLE) :]


@click.command()
@data_option
@click.option(
    "--refits",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/refits",
    show_default=True,
    help="Keeps the models that it fits; delete one to fit it again.",
)
@click.option("--keep-fits", is_flag=True, help="Fit nothing, and keep that table.")
def scoreboard(data: Path, refits: Path, keep_fits: bool) -> None:
    """Score the default model, list the shipped models' scores, and fit a few on i24/train."""
    shipped = {name: load_model(name) for name in shipped_names()}
    page = _PAGE.format(
        refits=_kept_fits() if keep_fits else _new_fits(data, refits),
        default=_default_table(data),
        radar=_radar_table(data),
        optional=_optional_table(data),
        routes=_route_table(data),
        models=_model_table(shipped),
    )
    _plot(shipped)
    with atomic_path(_SCORES) as scratch:
        scratch.write_text(page)


if __name__ == "__main__":
    scoreboard()
