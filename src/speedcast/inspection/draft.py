"""Surveys a recording, drafts a profile, and corrects that by reading the recording with it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import StringIO
from math import inf, nan
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from speedcast.errors import SpeedcastError
from speedcast.evaluation.measured_speed import measurements, update_period
from speedcast.findings import Finding
from speedcast.inputs.checks import SignalChecks, wording
from speedcast.inputs.objects import object_list
from speedcast.inputs.profile.schema import Profile, parse_profile
from speedcast.inputs.profile.units import UNITS, unit_factor
from speedcast.inspection.choice import choose
from speedcast.inspection.plan_choice import PlanTrial
from speedcast.inspection.survey import Keys, Series, Stream, Survey
from speedcast.inspection.table_survey import survey_table
from speedcast.limits import EARLIEST_STAMP, LATEST_STAMP, SLOWEST_SPEED_PERIOD
from speedcast.recordings.drives import drive_kind, read_samples
from speedcast.recordings.tables.reader import read_each_drive
from speedcast.recordings.tables.several_drives import drive_path, split_path
from speedcast.samples import Array
from speedcast.signals import PLAN_COLUMNS, SIGNALS

LARGE_DELAY = 0.15
"""s. A radar on CAN is quicker than this, and a warning is later by as much."""
_PASSES = 3


@dataclass
class Trial:
    """A recording as one profile reads it."""

    signals: list[Stream]
    findings: list[Finding]
    notes: list[str] = field(default_factory=list)


@dataclass
class Draft:
    keys: dict[str, Keys]
    notes: list[str]
    msg_files: list[Path]
    corrected: list[Finding] = field(default_factory=list)
    doubts: dict[str, dict[str, str]] = field(default_factory=dict)
    """By signal, the candidates that are not drafted, with the reason against each."""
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


def survey_recording(
    path: Path, msg_files: Sequence[Path] = (), dbc_files: Sequence[Path] = ()
) -> Survey:
    kind = drive_kind(path, has_dbc=bool(dbc_files))
    if kind == "bag":
        from speedcast.inspection.bag_survey import survey_bag

        return survey_bag(path, msg_files, dbc_files)
    if kind == "CAN log":
        from speedcast.inspection.can_survey import survey_can_log

        return survey_can_log(path, dbc_files)
    return survey_table(path)


@contextmanager
def each_warning_once() -> Iterator[set[str]]:
    """An inspection reads a recording several times, and would warn of its damage each time.

    Gives the warnings so far.
    """
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in seen
        seen.add(record.getMessage())
        return not known

    handlers = logging.getLogger("speedcast").handlers
    for handler in handlers:
        handler.addFilter(is_new)
    try:
        yield seen
    finally:
        for handler in handlers:
            handler.removeFilter(is_new)


@contextmanager
def _object_list_findings() -> Iterator[list[Finding]]:
    """Collects what the reader of an object list would log."""
    findings: list[Finding] = []

    def collect(record: logging.LogRecord) -> bool:
        findings.append(Finding("tracks", "objects", record.getMessage()))
        return False

    object_list.log.addFilter(collect)
    try:
        yield findings
    finally:
        object_list.log.removeFilter(collect)


def try_profile(path: Path, profile: Profile) -> Trial:
    """Of a table that the profile parts into drives, the longest is read."""
    if profile.drive and profile.drive.value is None and split_path(path)[1] is None:
        tables = read_each_drive(path, profile).tables
        path = drive_path(path, max(tables, key=lambda value: len(tables[value]), default=""))
    checks, speeds, plans = SignalChecks(profile), Series(), PlanTrial()
    streams = {name: Stream(name, next(iter(UNITS[name]))) for name in SIGNALS}
    with _object_list_findings() as findings:
        newest = nan
        for sample in read_samples(path, profile, checks):
            if sample.ego_speed is not None:
                speeds.add(newest := sample.time, sample.ego_speed)
            if sample.plan:
                plans.add(sample.time, sample.plan, newest - sample.time)
            for name, stream in streams.items():
                if (value := getattr(sample, name)) is not None:
                    stream.add(sample.time, value, newest - sample.time)
    trial = Trial([s for s in streams.values() if s.count], findings + checks.history())
    for signal in trial.signals[1:]:
        signal.settle_delay(1 / (trial.signals[0].rate or inf))
        trial.findings += filter(None, [_lateness(signal)])
    if plans.stream.count:
        plans.stream.settle_delay(1 / (trial.signals[0].rate or inf))
        trial.signals.append(plans.stream)
        trial.findings += plans.findings(speeds)
    _describe_speed(trial, *speeds.points)
    return trial


def _lateness(signal: Stream) -> Finding | None:
    delay = signal.delay or 0.0
    if not -EARLIEST_STAMP <= delay <= LATEST_STAMP:
        side = "behind" if delay > 0 else "ahead of"
        text = (
            f"is stamped {abs(delay):.2f} s {side} the speed as it arrives. So long a delay cannot "
            "be told from a clock offset, and is taken for one: stamp both from one clock"
        )
    elif delay > LARGE_DELAY:
        text = (
            f"arrives {delay:.2f} s late, and is used at its own stamps. That delay cannot be told "
            "from a clock offset: if it is one, stamp it from the speed's clock"
        )
    elif delay < -LARGE_DELAY:
        text = f"is stamped {-delay:.2f} s ahead of the speed: that is late, or on another clock"
    else:
        return None
    return Finding(signal.name, "late", f"{signal.name} {text}")


def _describe_speed(trial: Trial, times: Array, speeds: Array) -> None:
    """Say what the rate in the table of signals does not show."""
    kept = measurements(times, speeds)
    period = update_period(times[kept])
    said = {(finding.signal, finding.kind) for finding in trial.findings}
    if period > SLOWEST_SPEED_PERIOD and not said & {("ego_speed", "slow"), ("time", "unit")}:
        trial.findings.append(wording.too_slow(period))
    if period > 1.4 * update_period(times):
        trial.notes.append(f"The speed is measured every {period:.2g} s, and repeated in between.")
    elif not kept.all():
        trial.notes.append("Speeds that are repeats, or that stand for no value, are passed over.")


def draft_profile(path: Path, survey: Survey, msg_files: Sequence[Path] = ()) -> Draft:
    choice = choose(survey)
    draft = Draft(choice.keys, choice.notes, list(msg_files), choice.corrected, choice.doubts)
    if not draft.keys:
        draft.notes.append(f"No {survey.title} looks like the car's own speed.")
        draft.notes.append("If there is one, write the profile's ego_speed line yourself.")
        return draft
    draft.notes.append("A draft. Check each line: a signal with no unit is taken to be in SI.")
    if any(stream.name in PLAN_COLUMNS for stream in survey.streams):
        draft.notes.append("The plan needs no line: plan_0s to plan_10s are read by their names.")
    if not survey.has_clock:
        return draft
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
            draft.trial.findings += survey.findings + choice.findings
            break
    return draft


def _apply(finding: Finding, keys: dict[str, Keys]) -> bool:
    """Put a finding's remedy into the draft, unless the draft already says otherwise."""
    source = keys.get(finding.signal)
    if source is None or not finding.remedy or source.keys() & finding.remedy.keys():
        return False
    source.update(finding.remedy)
    if "valid" in finding.remedy:
        factor = unit_factor(finding.signal, source.get("unit", "")) or 1.0
        limits = (round(limit / factor, 2) for limit in source["valid"])
        source["valid"] = [int(limit) if limit % 1 == 0 else limit for limit in limits]
    return True
