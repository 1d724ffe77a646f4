"""The kinds of moment by which errors are broken down. They overlap."""

from __future__ import annotations

import numpy as np

from speedcast.evaluation.outcomes import Outcomes
from speedcast.samples import Array, Mask

SITUATIONS = ("first_minute", "following", "no_lead", "braking", "stop_and_go", "after_cut_in")

_FIRST_MINUTE = 60.0  # s
_BRAKING_ACCEL = -0.5  # m/s². Coasting alone slows a car by about 0.3.
_CRAWL = 5.0  # m/s. Traffic that gets slower than this is stop-and-go,
_CRAWL_MEMORY = 30.0  # s, and stays so for this long.
# A cut-in is a new lead that is close, and nearer than the last.
_NEW_LEAD_AGE = 1.0  # s
_CLOSE_GAP = 10.0  # m at a standstill,
_CLOSE_HEADWAY = 3.0  # s of the ego's travel on top of that.
_NEARER = 2.0  # m
_CUT_IN_MEMORY = 5.0  # s for which it counts.


def situations(outcomes: Outcomes) -> dict[str, Mask]:
    """Which origins belong to each situation, judged from their past alone."""
    tracked, elapsed = outcomes.forecasts.tracked, outcomes.elapsed
    has_lead = tracked("has_lead") > 0
    return {
        "first_minute": elapsed < _FIRST_MINUTE,
        "following": has_lead,
        "no_lead": ~has_lead,
        "braking": tracked("ego_accel") < _BRAKING_ACCEL,
        "stop_and_go": stop_and_go(elapsed, tracked("ego_speed")),
        "after_cut_in": has_lead & _after_cut_in(outcomes),
    }


def stop_and_go(time: Array, ego_speed: Array) -> Mask:
    """The ego has been down to a crawl in the last half minute."""
    return _since(ego_speed < _CRAWL, time) <= _CRAWL_MEMORY


def _since(event: Mask, time: Array) -> Array:
    """Seconds since `event` was last true."""
    return time - np.maximum.accumulate(np.where(event, time, -np.inf))


def _after_cut_in(outcomes: Outcomes) -> Mask:
    """A new lead has just appeared close ahead, and nearer than the one before."""
    tracked, elapsed = outcomes.forecasts.tracked, outcomes.elapsed
    gap = np.where(tracked("has_lead") > 0, tracked("gap"), np.inf)
    is_close = gap < _CLOSE_GAP + _CLOSE_HEADWAY * tracked("ego_speed")
    cut_in = is_close & (tracked("lead_age") < _NEW_LEAD_AGE)
    cut_in[:1] = False
    cut_in[1:] &= gap[1:] < gap[:-1] - _NEARER
    cut_in[1:] &= np.isinf(gap[:-1]) | (np.diff(tracked("lead_age")) < 0)
    return _since(cut_in, elapsed) <= _CUT_IN_MEMORY
