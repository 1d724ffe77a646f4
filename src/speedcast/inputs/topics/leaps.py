"""Tells one speed with a stamp in the future from a hole in the speed, or a jump of its clock."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, nan
from typing import Generic, TypeVar

from speedcast.inputs.topics.refusals import Refusal, Refusals
from speedcast.limits import HARMLESS_LEAP
from speedcast.signals import Sample

_USUAL_PERIODS = 2.5  # A step over one lost message is no leap.
_MOST_HELD = 256

Item = TypeVar("Item")


class SpeedLeaps(Generic[Item]):
    """Holds back a speed whose stamp leaps ahead, and all that follows it, until the next stamp.

    The tracker would take it for the end of a hole, and then reject the good speeds as late.
    """

    def __init__(self, refusals: Refusals) -> None:
        self._refusals = refusals
        self._held: list[tuple[Item, bool]] = []
        """Each with whether it is a speed."""
        self._time = self._leap = self._arrival = nan
        self._period = 0.0
        self._before_step_back = nan
        """The last stamp that an older one followed. To go on from there is no leap."""

    def release(self, item: Item, sample: Sample, arrival: float = nan) -> Sequence[Item]:
        """The items to use now. A hole that shows in the `arrival` times too holds up nothing."""
        is_speed = sample.ego_speed is not None
        if self._held and (not is_speed or sample.time == self._leap):  # A repeat proves nothing.
            self._held.append((item, is_speed))
            return self.flush() if len(self._held) > _MOST_HELD else ()
        if not is_speed:
            return (item,)
        if not self._held:
            released = []
        elif self._time < sample.time < self._leap:
            ahead = self._leap - sample.time
            cause = f"its stamp is {ahead:.3g} s ahead of the next one"
            self._refusals.note(["ego_speed"], Refusal(cause))
            released, self._held = [each for each, leaps in self._held if not leaps], []
        else:
            released = self.flush()
        step, waited = sample.time - self._time, arrival - self._arrival
        self._arrival = arrival
        longest = max(HARMLESS_LEAP, _USUAL_PERIODS * self._period)
        goes_on = 0 <= sample.time - self._before_step_back <= longest
        if longest < step < inf and not goes_on and not step - waited < HARMLESS_LEAP:
            self._leap, self._held = sample.time, [(item, True)]
        else:
            self._advance(sample.time)
            released.append(item)
        return released

    def flush(self) -> list[Item]:
        """Believe what is held."""
        if not self._held:
            return []
        held, self._held = self._held, []
        self._advance(self._leap)
        return [item for item, _ in held]

    def _advance(self, time: float) -> None:
        if time < self._time:
            self._before_step_back = self._time
        step, longest, self._time = time - self._time, 2 * self._period or inf, time
        if 0 < step < inf:
            self._period = step if step < longest else longest
