"""Drafts a profile from a survey, and corrects it by reading the recording with it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from speedcast.errors import SpeedcastError
from speedcast.inputs.drives import read_samples
from speedcast.inputs.inspection.checks import Finding, SignalChecks
from speedcast.inputs.inspection.names import best_candidate
from speedcast.inputs.inspection.survey import Keys, Stream, Survey
from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.inputs.profile.units import UNITS, unit_factor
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
    trial: Trial | None = None
    """None if the draft cannot read the recording; `notes` then say why."""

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


def try_profile(path: Path, profile: Profile) -> Trial:
    checks = SignalChecks()
    streams = [Stream(name, next(iter(UNITS[name]))) for name in SIGNALS]
    for time, *values in read_samples(path, profile, checks):
        for stream, value in zip(streams, values, strict=True):
            if value is not None:
                stream.add(time, value)
    return Trial([stream for stream in streams if stream.count], checks.history())


def draft_profile(path: Path, survey: Survey, msg_files: Sequence[Path] = ()) -> Draft:
    draft = Draft(_guess(survey), list(survey.notes), list(msg_files))
    if "ego_speed" not in draft.keys:
        draft.keys = {}
        draft.notes.append(f"No {survey.title} looks like the car's own speed.")
        return draft
    draft.notes.append("A draft. Check each line: a signal with no unit is taken to be in SI.")
    for remaining in reversed(range(_PASSES)):
        keys = {**draft.keys, "msg_files": draft.msg_files}
        try:
            draft.trial = try_profile(path, parse_profile(keys, "the draft"))
        except SpeedcastError as error:
            draft.trial = None
            draft.notes.append(f"It does not work yet: {error}")
            break
        cured = [f for f in draft.trial.findings if remaining and _apply(f, draft.keys)]
        draft.corrected += cured
        if not cured:
            break
    return draft


def _guess(survey: Survey) -> dict[str, Keys]:
    keys = deepcopy(survey.settled)
    wanted = ["ego_speed", "ego_accel"]
    wanted += ["yaw_rate"] if "tracks" in keys else ["gap", "rel_speed", "lead_speed"]
    for signal in wanted:
        if signal not in keys and (found := best_candidate(signal, survey.candidates)):
            keys[signal] = dict(found.keys)
    if "gap" not in keys:
        keys.pop("rel_speed", None)
    if "gap" not in keys or "rel_speed" in keys:
        keys.pop("lead_speed", None)
    column = keys.get("ego_accel", {}).get("column")
    if isinstance(column, str) and not column.lower().startswith("ego"):
        del keys["ego_accel"]
        survey.notes.append(f"{column} is left out: if smoothed, it would leak the future.")
    elif "dbc" in keys.get("ego_accel", {}):
        name = keys.pop("ego_accel")["signal"]
        survey.notes.append(f"{name} is left out: a DBC file does not say which way it counts.")
    used = {entry.get("bus") for entry in keys.values()}
    keys["buses"] = {bus: at for bus, at in keys.get("buses", {}).items() if bus in used}
    return {name: keys[name] for name in Profile.model_fields if keys.get(name)}


def _apply(finding: Finding, keys: dict[str, Keys]) -> bool:
    """Put a finding's remedy into the draft, unless the draft already says otherwise."""
    source = keys.get(finding.signal)
    if source is None or not finding.remedy or source.keys() & finding.remedy.keys():
        return False
    source |= finding.remedy
    if "valid" in finding.remedy:
        factor = unit_factor(finding.signal, source.get("unit", "")) or 1.0
        source["valid"] = [round(limit / factor, 2) for limit in source["valid"]]
    return True
