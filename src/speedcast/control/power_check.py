"""Whether a signal really is the car's power.

Whatever the car, the load and the hill, its power rises when the driver asks for more traction and
falls when they ask for less. Each clear change of that demand is a vote on the signal.

Gentle driving casts no votes. `inputs.checks.effort` finds the two commonest faults of a profile,
a reversed sign and kW, in that too, by the level of the power alone.
"""

from __future__ import annotations

from collections import deque
from math import copysign, exp, inf, log

from speedcast.compiled import blend

_CLEAR_CHANGE = 0.35  # m/s², between two means over 2 s. Hills change more slowly.
_LEAST_SPEED = 4.0  # m/s. Slower than this, a heater that switches outweighs the traction.
# Votes are counted as if the signal were 1 s early (the speed lags), on time, or up to 5 s late.
_EARLY = 0
_ON_TIME = 1
_LAGS = 7
_CHANGE_SECONDS = 4  # A change is between the means of the two halves of so many.
_MEMORY = 30  # Votes.
_VOTES_TO_USE = 3  # With fewer, only the level of the signal is judged.
_VOTES_TO_REPORT = 12  # With fewer, a sound signal may disagree by chance.
# The mean vote is near 1 for a sound signal, 0 for noise and -1 for the wrong sign.
_FAULTY = 0.3  # Under this, the signal is reported.
_DOUBTFUL = 0.5  # Under this, it is not used.
_SOUND = 0.7  # From this on, a report ends.
# The gain is the change in the signal over that which the road load asks for.
_LEAST_GAIN = 1 / 6  # A wrong unit is out by hundreds.
_MOST_GAIN = 8.0  # A van's fuel has a gain of 5 against the default road load.
_ENGINE_GAIN = 4.5  # Fuel for each unit of work, at a poor efficiency.
_IDLE = 3.0  # kW/t: an allowance for what a car draws without moving.
_WARMING_UP = 20.0  # kW/t: the same with a cold engine or cabin, if the signal is seen to move.
_IMPOSSIBLE_GAIN = 30.0  # No hill takes this many times the demand and `_IDLE`.
_IMPOSSIBLE_MEMORY = 10  # s
_IMPOSSIBLE_SHARE = 0.3  # Of those seconds. Fewer may be glitches.
_FROZEN_SECONDS = 5  # A signal is frozen if it keeps one value for this long,
_FROZEN_SPAN = 6.0  # and the demand changes by this many kW/t meanwhile.
_SAME_VALUE = 1e-5  # Relative. A mean over one second of Unix time is no more exact.
_LEAST_FLOW = 0.02  # Of the signal's range: how near to its least value an engine coasts.
_NO_RANGE = (inf, -inf)

_ADVICE = "check its unit, and the profile's road_load"
FAR_TOO_MUCH = f"wrong unit: far more than this car can draw; {_ADVICE}"


class PowerCheck:
    """`problem` is what to report. The signal is `usable` only while there is no doubt at all."""

    def __init__(self, drive: float) -> None:
        """`drive` is the described car's DRIVE, by which the power is turned into kW/t."""
        self.problem = ""
        self.usable = False
        self.votes = 0
        self._drive = drive
        # The last seconds, newest first.
        self._demands: deque[float] = deque(maxlen=_CHANGE_SECONDS + _LAGS - 1)
        self._powers: deque[float] = deque(maxlen=_CHANGE_SECONDS + _ON_TIME)
        # For each lag, the mean vote and how many there were.
        self._agreement = [0.0] * _LAGS
        self._counts = [0] * _LAGS
        self._log_gain = 0.0
        self._unrelated = False
        self._impossible_share = 0.0
        # Over the whole drive.
        self._seconds = 0
        self._total_power = self._total_demand = 0.0
        self._power_range = _NO_RANGE
        # While the power has kept its present value.
        self._same_for = 0
        self._demand_range = _NO_RANGE

    def interrupt(self) -> None:
        """The next second does not follow on from the last."""
        self._demands.clear()
        self._powers.clear()

    def add(self, power: float, demand: float, speed: float, speed_noise: float) -> None:
        """Take in one second: the measured kW, and the kW/t of traction at the wheels."""
        power /= self._drive
        frozen = self._is_frozen(power, demand)
        self._demands.appendleft(demand)
        self._powers.appendleft(power)
        if len(self._powers) == self._powers.maxlen and not frozen:
            self._vote(max(speed, _LEAST_SPEED) * (_CLEAR_CHANGE + 2 * speed_noise))
        impossible = abs(power) > _IMPOSSIBLE_GAIN * (demand + _IDLE)
        self._impossible_share = blend(
            self._impossible_share, 1.0 if impossible else 0.0, 1 / _IMPOSSIBLE_MEMORY
        )
        self._seconds += 1
        self._total_power += power
        self._total_demand += demand
        self.problem = "frozen: it does not change with the driving" if frozen else self._verdict()
        self.usable = not (self.problem or impossible) and self._is_plausible()

    def _is_frozen(self, power: float, demand: float) -> bool:
        if not self._powers or abs(power - self._powers[0]) > _SAME_VALUE * abs(power):
            self._same_for = 0
            self._demand_range = _NO_RANGE
        self._same_for += 1
        self._demand_range = low, high = _widened(self._demand_range, demand)
        self._power_range = least, most = _widened(self._power_range, power)
        # An engine holds its least flow all the way down a hill, however the car speeds up.
        coasting = power <= least + _LEAST_FLOW * (most - least) and most - least > _IDLE
        return self._same_for >= _FROZEN_SECONDS and high - low > _FROZEN_SPAN and not coasting

    def _vote(self, clear: float) -> None:
        change = _change(self._powers, _ON_TIME)
        for lag in range(len(self._demands) - _CHANGE_SECONDS + 1):
            asked = _change(self._demands, lag)
            if abs(asked) > clear:
                self._counts[lag] += 1
                rate = 1 / min(self._counts[lag], _MEMORY)
                vote = copysign(1, change * asked) if change else 0.0
                self._agreement[lag] = blend(self._agreement[lag], vote, rate)
                if change and lag == _ON_TIME:
                    self._log_gain = blend(self._log_gain, log(abs(change / asked)), rate)
        self.votes = self._counts[_ON_TIME]

    def _verdict(self) -> str:
        if self._impossible_share > _IMPOSSIBLE_SHARE:
            return FAR_TOO_MUCH
        if self.votes < _VOTES_TO_REPORT:
            return ""
        agreement, gain = self._timely_agreement(), exp(self._log_gain)
        self._unrelated = agreement < (_SOUND if self._unrelated else _FAULTY)
        if self._unrelated:
            best = max(self._agreement)
            if self._agreement[_ON_TIME] < -max(best, _DOUBTFUL):
                return "wrong sign: it falls when the car speeds up; give it 'scale: -1'"
            if best > _SOUND:
                delay = self._agreement.index(best) - _ON_TIME
                return f"late: it follows the speed by about {delay} s"
            return "unrelated: it does not rise and fall with the driving"
        if not _LEAST_GAIN < gain < _MOST_GAIN:
            return f"wrong unit: {gain:.2g} times what the driving should take; {_ADVICE}"
        return ""

    def _timely_agreement(self) -> float:
        return max(self._agreement[_EARLY], self._agreement[_ON_TIME])

    def _is_plausible(self) -> bool:
        if self.votes >= _VOTES_TO_USE:
            gain = exp(self._log_gain)
            return self._timely_agreement() > _DOUBTFUL and _LEAST_GAIN < gain < _MOST_GAIN
        # A car that stands or cruises casts no votes, so only the level can tell.
        demand, level = self._total_demand / self._seconds, self._total_power / self._seconds
        idle = _WARMING_UP if self._same_for < self._seconds else _IDLE
        return _LEAST_GAIN * (demand + _IDLE / 10) < level < _ENGINE_GAIN * demand + idle


def _change(newest_first: deque[float], lag: int) -> float:
    values = newest_first
    return (values[lag] + values[lag + 1] - values[lag + 2] - values[lag + 3]) / 2


def _widened(span: tuple[float, float], value: float) -> tuple[float, float]:
    return min(span[0], value), max(span[1], value)
