"""The folder of public drives, and scoring on it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from pathlib import Path

import click

from speedcast.evaluation.scores import score_model
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.routes import route_for
from speedcast.models.spec import ModelFile
from speedcast.recordings.drives import find_drives, read_drive
from speedcast.samples import Drive

TEST_FOLDERS = ("i24/test", "ngsim/test", "platoons/ngsim_test")

data_option = click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    envvar="SPEEDCAST_DATA",
    show_envvar=True,
    default="../shared/data",
    show_default=True,
)


@cache
def drives_in(data: Path, folder: str) -> list[Drive]:
    profile = load_profile(None)
    return [read_drive(path, profile) for path in find_drives([data / "drives" / folder])]


@cache
def routed_drives_in(data: Path, folder: str) -> list[Drive]:
    routes = data / "routes" / folder.removeprefix("town/")
    return [replace(d, route=route_for(routes, d.name)) for d in drives_in(data, folder)]


def scored(file: ModelFile, data: Path, folders: tuple[str, ...]) -> ModelFile:
    scores = dict(file.scores)
    for folder in folders:
        score = score_model(file, drives_in(data, folder))
        scores[folder] = {
            "mae": score.mae.round(4).tolist(),
            "ratio": round(score.ratio, 4),
            "coverage": score.coverage.round(4).tolist(),
            "interval_ratio": round(score.interval_ratio, 4),
        }
    return replace(file, scores=scores)
