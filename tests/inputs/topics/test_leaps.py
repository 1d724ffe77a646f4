"""Speeds whose stamps leap ahead."""

import pytest

from speedcast.inputs.topics.leaps import SpeedLeaps
from speedcast.inputs.topics.refusals import Refusals
from speedcast.signals import Sample


def released(samples):
    leaps = SpeedLeaps(Refusals())
    return [item for sample in samples for item in leaps.release(sample, sample)]


def speeds(*times):
    return [Sample(time, 20.0) for time in times]


@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_an_odd_stamp_is_dropped_however_often_it_is_sent(repeats):
    before, gap, after = speeds(1.0, 1.1), Sample(1.15, gap=30.0), speeds(1.2, 1.3)
    sent = [*before, *speeds(3.1), gap, *speeds(3.1) * (repeats - 1), *after]
    assert released(sent) == [*before, gap, *after]


def test_a_hole_that_ends_with_a_repeated_stamp_loses_nothing():
    sent = [*speeds(1.0, 1.1, 3.1), Sample(3.1, gap=30.0), *speeds(3.1, 3.2)]
    assert released(sent) == sent


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize("delay", [0.25, 2.0])
def test_late_speeds_between_the_good_ones_cost_none_of_them(repeats, delay):
    sent = speeds(9.8, 9.9)
    for time in (10 + step / 10 for step in range(10)):
        sent += speeds(time) * repeats + speeds(time - delay)
    assert released(sent) == sent


def test_an_odd_stamp_is_dropped_after_a_late_one_too():
    before, after = speeds(1.0, 1.1, 0.8), speeds(1.2, 1.3)
    assert released([*before, *speeds(3.1), *after]) == [*before, *after]
