"""Each finding about an object list begins and ends with its cause."""

from math import inf, nan

import pytest

from speedcast.inputs.objects.columns import as_columns
from speedcast.inputs.objects.object_list import ObjectList, selector_for
from speedcast.inputs.profile.schema import parse_profile

CARTESIAN = {"forward": {"field": "a"}, "left": {"field": "b"}}
POLAR = {"range": {"field": "a"}, "azimuth": {"field": "b"}}


class Radar:
    """Scans at 5 Hz, with the ego at 15 m/s."""

    def __init__(self, keys=CARTESIAN, **speed):
        tracks = {"topic": "/radar", "field": "objects", "rel_speed": {"field": "c", **speed}}
        ego_speed = {"topic": "/speed", "field": "data"}
        profile = parse_profile({"ego_speed": ego_speed, "tracks": tracks | keys}, "car")
        self.selector = selector_for(profile)
        self.list, self.time = ObjectList(profile.tracks, self.selector), 0.0

    def watch(self, seconds, row, frame=None):
        """Returns the last sample, and the kinds of the findings then."""
        for step in range(5 * seconds):
            self.time += 0.2
            self.selector.note("ego_speed", self.time, 15)
            sample = self.list.sample(self.time, as_columns("abc", [row(step / 5)]), frame)
        return sample, [finding.kind for finding in self.selector.findings]


def sound(time):
    return 150 - 2 * time, 0, -2


@pytest.mark.parametrize(
    ("kind", "keys", "faulty", "frame", "seconds_to_end"),
    [
        ("distance", CARTESIAN, lambda t: (9000 + t, 0, 0), None, 1),
        ("azimuth", POLAR, lambda t: (40, 10 + t, 0), None, 41),
        ("frame", CARTESIAN, lambda t: (15 * t, 0, 0), "site", 1),
        ("speed sign", CARTESIAN, lambda t: (80 - 2 * t, 0, 2), None, 20),
        ("speed unit", CARTESIAN, lambda t: (80 - 2 * t, 0, -7.2), None, 20),
        ("speed meaning", CARTESIAN, lambda t: (80 - 2 * t, 0, 13), None, 20),
    ],
)
def test_a_finding_ends_when_its_cause_does(kind, keys, faulty, frame, seconds_to_end):
    radar = Radar(keys)
    assert kind in radar.watch(10, faulty, frame)[1]
    sample, kinds = radar.watch(seconds_to_end, sound)
    assert kinds == []
    assert sample.gap == pytest.approx(sound(seconds_to_end - 0.2)[0])


def test_a_speed_that_was_long_wrong_is_forgotten_within_a_minute():
    radar = Radar()
    assert radar.watch(200, lambda t: (450 - 2 * t, 0, 2))[1] == ["speed sign"]
    assert radar.watch(60, sound)[1] == []


@pytest.mark.parametrize("speed", [nan, inf])
def test_a_car_whose_speed_is_never_a_number_is_the_lead(speed):
    sample, _ = Radar(valid=[-90, 90] if speed != inf else None).watch(3, lambda t: (40, 0, speed))
    assert (sample.gap, sample.rel_speed) == (40, None)


def test_a_speed_outside_valid_marks_an_empty_slot():
    assert Radar(valid=[-90, 90]).watch(3, lambda t: (40, 0, 327.67))[0].gap == inf
