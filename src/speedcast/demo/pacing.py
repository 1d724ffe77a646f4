"""Hands out recorded samples at the pace at which they were measured."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator

from speedcast.signals import Sample

# Anything longer is a cut in the recording or a wild stamp, and not worth waiting for.
_LONGEST_PAUSE = 5.0
# After a stall, hurrying to catch up would flood the listeners.
_MOST_BEHIND = 0.05
_LATE = 1.0  # s by which a stamp may be out of order.


def paced(samples: Iterable[Sample], rate: float) -> Iterator[Sample]:
    """`rate` is how many times faster than real time. Only speed's stamps set the pace where
    another sensor has a clock of its own.
    """
    due, latest = time.monotonic(), None
    for sample in samples:
        step = 0.0 if latest is None else sample.time - latest
        if 0 < step <= (_LATE if sample.ego_speed is None else _LONGEST_PAUSE):
            now = time.monotonic()
            due, latest = max(due + step / rate, now - _MOST_BEHIND), sample.time
            if due > now:
                time.sleep(due - now)
        elif sample.ego_speed is not None and not -_LATE < step < 0:
            latest = sample.time
        yield sample
