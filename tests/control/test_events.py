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


def drives_in(folder, profile=None):
    return [read_drive(path, load_profile(profile)) for path in find_drives([folder])]


@cache
def warned(folder, profile=None):
    """For each drive: its forecasts with the normal warning, and where the early one is on."""
    return {drive.name: replay_both_ways(drive) for drive in drives_in(folder, profile)}


def replay_both_ways(drive):
    early, is_on = CollisionWarning(WarningSettings(sensitivity="early")), []

    def watch(forecasts, _):
        is_on.extend(early.update(forecast).warning for forecast in forecasts)

    normal = replay(Forecaster("cs"), drive, CollisionWarning(), [watch])
    return {"normal": normal, "early": normal._replace(warning=np.array(is_on))}


def scored(replays, events_file, kind, sensitivity):
    """The lead times of the events of one kind, and the number of false warnings."""
    events, lead_times, false = read_events(events_file), [], 0
    for name, both in replays.items():
        made, own = both[sensitivity], [e for e in events if e.drive == name]
        score = score_warnings(made.time, made.warning, own)
        lead_times += [t for e, t in zip(own, score.lead_times, strict=True) if e.kind in kind]
        false += len(score.false)
    return np.array(lead_times), false


@pytest.mark.parametrize(
    ("sensitivity", "met", "early", "most_false"), [("normal", 89, 32, 24), ("early", 92, 42, 42)]
)
def test_rear_end_near_crashes(data, sensitivity, met, early, most_false):
    folder = data / "events/100car"
    replays = warned(folder / "bags", folder / "car.yaml")
    lead_times, false = scored(replays, folder / "events.csv", ["seen", "unseen"], sensitivity)
    assert len(lead_times) == 169
    assert (lead_times >= 0).sum() >= met
    assert (lead_times >= 1).sum() >= early
    assert false <= most_false


@pytest.mark.parametrize(("sensitivity", "due"), [("normal", 1.0), ("early", 1.5)])
def test_the_leads_of_real_crashes(data, sensitivity, due):
    events = data / "events/quadris/events.csv"
    kinds = {event.kind for event in read_events(events)}
    lead_times, _ = scored(warned(events.parent / "drives"), events, kinds, sensitivity)
    assert (lead_times >= due).sum() == 214


@cache
def ordinary(folder):
    """Each drive, with its forecasts."""
    drives = drives_in(folder)
    return [(drive, replay(Forecaster("cs"), drive, CollisionWarning())) for drive in drives]


def test_ordinary_driving_seldom_warns(data):
    counts = {
        name: sum(onsets(made.warning).sum() for _, made in ordinary(data / "drives" / name))
        for name in ("i24", "ngsim", "openacc")
    }
    assert sum(counts.values()) <= 12
    assert counts["i24"] <= 3
    assert sum(made.seconds.sum() for _, made in ordinary(data / "drives/i24")) > 7 * 3600


def test_it_is_ready_while_a_real_radar_reports(data):
    ready = []
    for drive, made in ordinary(data / "drives/i24"):
        ready += made.ready[~np.isnan(drive.column("gap")[made.row])].tolist()
    assert np.mean(ready) > 0.9
