"""The warning on real crashes and near-crashes, and in ordinary driving."""

from functools import cache

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.evaluation.events import read_events
from speedcast.evaluation.replay import replay
from speedcast.evaluation.warning_scores import onsets, score_warnings
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import find_drives, read_drive
from speedcast_training.data import faults


@cache
def drives_in(folder, profile=None):
    return [read_drive(path, load_profile(profile)) for path in find_drives([folder])]


def run(drive, **settings):
    return replay(Forecaster("cs"), drive, CollisionWarning(WarningSettings(**settings)))


def scored(drives, events_file, kind, **settings):
    """The lead times of the events of one kind, and the number of false warnings."""
    events, lead_times, false = read_events(events_file), [], 0
    for drive in drives:
        made, own = run(drive, **settings), [e for e in events if e.drive == drive.name]
        score = score_warnings(made.time, made.warning, own)
        lead_times += [t for e, t in zip(own, score.lead_times, strict=True) if e.kind in kind]
        false += len(score.false)
    return np.array(lead_times), false


@pytest.mark.parametrize(
    ("sensitivity", "met", "early", "most_false"), [("normal", 89, 32, 24), ("early", 92, 42, 42)]
)
def test_rear_end_near_crashes(data, sensitivity, met, early, most_false):
    folder = data / "events/100car"
    drives = drives_in(folder / "bags", folder / "car.yaml")
    kinds = ["seen", "unseen"]
    lead_times, false = scored(drives, folder / "events.csv", kinds, sensitivity=sensitivity)
    assert len(lead_times) == 169
    assert (lead_times >= 0).sum() >= met
    assert (lead_times >= 1).sum() >= early
    assert false <= most_false


@pytest.mark.parametrize(("sensitivity", "due"), [("normal", 1.0), ("early", 1.5)])
def test_the_leads_of_real_crashes(data, sensitivity, due):
    events = data / "events/quadris/events.csv"
    kinds = {event.kind for event in read_events(events)}
    lead_times, _ = scored(
        drives_in(events.parent / "drives"), events, kinds, sensitivity=sensitivity
    )
    assert (lead_times >= due).sum() == 214


def test_ordinary_driving_seldom_warns(data):
    counts = {
        name: sum(onsets(run(drive).warning).sum() for drive in drives_in(data / "drives" / name))
        for name in ("i24", "ngsim", "openacc")
    }
    assert sum(counts.values()) <= 12
    assert counts["i24"] <= 3


def test_it_is_ready_while_a_real_radar_reports(data):
    ready = []
    for drive in drives_in(data / "drives/i24"):
        made = run(drive)
        ready += made.ready[~np.isnan(drive.column("gap")[made.row])].tolist()
    assert np.mean(ready) > 0.9


def test_all_faults_of_a_radar_together_hardly_warn(data):
    drives = drives_in(data / "drives/i24/test")
    drives = [d for d in drives if np.isfinite(d.column("rel_speed")).any()]
    counts = {
        name: sum(onsets(run(fault(drive)).warning).sum() for drive in drives)
        for name, fault in faults.RADAR_FAULTS.items()
    }
    assert sum(counts.values()) <= 9
