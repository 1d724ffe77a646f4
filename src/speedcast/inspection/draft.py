"""Drafts a profile from a survey, and corrects it by reading the recording with it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from speedcast.errors import SpeedcastError
from speedcast.inputs.checks import Finding, SignalChecks
from speedcast.inputs.objects import object_list
from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.inputs.profile.units import UNITS, unit_factor
from speedcast.inspection.choice import choose
from speedcast.inspection.survey import Keys, Stream, Survey
from speedcast.recordings.drives import read_samples
from speedcast.signals import SIGNALS

_PASSES = 3


@dataclass
class Trial:
    """A recording as one profile reads it."""

    signals: list[Stream]
    findings: list[Finding]


@dataclass
class Draft:
    keys: dict[str, Keys]
    notes: list[str]
    msg_files: list[Path]
    corrected: list[Finding] = field(default_factory=list)
    doubts: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each signal that is not drafted, its candidates with the reason against each."""
    trial: Trial | None = None
    """None if the draft cannot read the recording; `notes` then say why."""
    speed_unit_assumed: bool = False

    def text(self, folder: Path) -> str:
        """The profile as YAML, for a file in `folder`."""
        lines = [f"# {' '.join(note.split())}" for note in self.notes]
        for name, keys in self.keys.items():
            keys = {
                key: _seen_from(folder, value) if isinstance(value, Path) else value
                for key, value in keys.items()
            }
            if name == "tracks":
                lines += ["tracks:", *(f"  {_flow({key: keys[key]})[1:-1]}" for key in keys)]
            else:
                lines.append(f"{name}: {_flow(keys)}")
        if self.keys and self.msg_files:
            paths = [_seen_from(folder, path) for path in self.msg_files]
            lines.append(_flow({"msg_files": paths})[1:-1])
        return "\n".join(lines) + "\n"


def _seen_from(folder: Path, path: Path) -> str:
    """Relative if the file would move with the profile, and absolute if it lies elsewhere."""
    relative = os.path.relpath(path, folder)
    return str(path.absolute()) if relative.startswith(os.pardir) else relative


def _flow(keys: Keys) -> str:
    yaml: Any = YAML(typ="safe", pure=True)
    yaml.default_flow_style, yaml.width = True, 10_000
    yaml.representer.sort_base_mapping_type_on_output = False
    text = StringIO()
    yaml.dump(keys, text)
    return text.getvalue().strip()


@contextmanager
def _object_list_findings() -> Iterator[list[Finding]]:
    """Collects what the reader of an object list would log."""
    findings: list[Finding] = []

    def collect(record: logging.LogRecord) -> bool:
        findings.append(Finding("tracks", record.getMessage(), {}))
        return False

    object_list.log.addFilter(collect)
    try:
        yield findings
    finally:
        object_list.log.removeFilter(collect)


def try_profile(path: Path, profile: Profile) -> Trial:
    checks = SignalChecks()
    streams = {name: Stream(name, next(iter(UNITS[name]))) for name in SIGNALS}
    with _object_list_findings() as findings:
        for sample in read_samples(path, profile, checks):
            for name, stream in streams.items():
                if (value := getattr(sample, name)) is not None:
                    stream.add(sample.time, value)
    return Trial([s for s in streams.values() if s.count], findings + checks.history())


def draft_profile(path: Path, survey: Survey, msg_files: Sequence[Path] = ()) -> Draft:
    choice = choose(survey)
    draft = Draft(choice.keys, choice.notes, list(msg_files), choice.corrected, choice.doubts)
    if not draft.keys:
        draft.notes.append(f"No {survey.title} looks like the car's own speed.")
        return draft
    draft.notes.append("A draft. Check each line: a signal with no unit is taken to be in SI.")
    keys_of_speed = draft.keys["ego_speed"]
    for remaining in reversed(range(_PASSES)):
        keys = {**draft.keys, "msg_files": draft.msg_files}
        try:
            draft.trial = try_profile(path, parse_profile(keys, "the draft"))
        except SpeedcastError as error:
            draft.trial = None
            draft.notes.append(f"It does not work yet: {error}")
            break
        draft.speed_unit_assumed = choice.speed_unit_assumed and "unit" not in keys_of_speed
        cured = [f for f in draft.trial.findings if remaining and _apply(f, draft.keys)]
        draft.corrected += cured
        if not cured:
            break
    return draft


def _apply(finding: Finding, keys: dict[str, Keys]) -> bool:
    """Put a finding's remedy into the draft, unless the draft already says otherwise."""
    source = keys.get(finding.signal)
    if source is None or not finding.remedy or source.keys() & finding.remedy.keys():
        return False
    source |= finding.remedy
    if "valid" in finding.remedy:
        factor = unit_factor(finding.signal, source.get("unit", "")) or 1.0
        limits = (round(limit / factor, 2) for limit in source["valid"])
        source["valid"] = [int(limit) if limit % 1 == 0 else limit for limit in limits]
    return True
