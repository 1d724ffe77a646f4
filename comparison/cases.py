"""The recordings to replay, and the options for each."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from speedcast.storage.model_file import shipped_names


class Case(NamedTuple):
    arguments: list[str]
    """For `predict` and `evaluate`."""
    scoring: list[str] | None
    """More for `evaluate`, or None if the case is not scored."""


def _case(*arguments: object, scoring: tuple[object, ...] | None = ()) -> Case:
    return Case([*map(str, arguments)], None if scoring is None else [*map(str, scoring)])


def simulated_cases(folder: Path) -> dict[str, Case]:
    """For the files of `write_recordings`."""
    objects = folder / "objects", "--vehicle"
    cases = {
        "town": _case(folder / "town", "--carry-over", "--route", folder / "route.gpx"),
        "freeway": _case(folder / "freeway.csv"),
        "gap in steps": _case(folder / "gap_in_steps.csv"),
        "planned speed": _case(folder / "planned.csv"),
        "approaches": _case(folder / "approaches.csv"),
        "objects": _case(*objects, folder / "objects.yaml"),
        "objects and path": _case(*objects, folder / "objects_and_path.yaml"),
    }
    for name in shipped_names():
        cases[f"model {name}"] = _case(folder / "short.csv", "--model", name, scoring=None)
    return {f"simulated {name}": case for name, case in cases.items()}


def real_cases(data: Path) -> dict[str, Case]:
    """A sample of the public data, with nothing from a `test` folder."""
    drives, events = data / "drives", data / "events/100car"

    def first(folder: str, count: int = 1) -> list[Path]:
        return sorted((drives / folder).glob("*.csv"))[:count]

    commute = first("town/commute/train", 2)
    return {
        "i24": _case(*first("i24/train", 2)),
        "platoon": _case(*first("platoons/openacc")),
        "camera": _case(*first("camera", 3)),
        "planned": _case(*first("planned", 3)),
        "tum": _case(*first("town/tum/train")),
        "kia": _case(*first("town/kia/train")),
        "commute": _case(*commute, "--carry-over", "--route", "driven"),
        "100car": _case(
            *sorted((events / "bags").iterdir())[:6],
            *("--vehicle", events / "car.yaml"),
            scoring=("--events", events / "events.csv"),
        ),
    }
