"""Holds the yaw-rate sensor against the turn that the radar sees."""

from __future__ import annotations

from enum import Enum, auto

from speedcast.compiled import blend

_SMOOTHING = 0.3  # The share of each comparison: at five a second, that is about 0.6 s.
_TURNING = 0.025  # rad/s. Three times a sensor's bias. Under it, a straight tells nothing.
_NOISE_SHARE = 0.05  # Of each comparison, in the measure of the radar's noise.
_TOLERANCE = 0.5  # Of the greater rate. Delay and the radar's own filter take up that much.
_VOTES_KEPT = 0.9  # At each comparison, so that no verdict has more than 10 votes.
_SWITCHING_LEAD = 3.0  # Votes by which another verdict must lead, to replace the present one.
_PROVING_VOTES = 7.0  # From these on, a verdict is told to the user.


class Verdict(Enum):
    SOUND = auto()
    MIRRORED = auto()
    """The sensor or the radar counts to the right."""
    WRONG = auto()


class YawCheck:
    """Each comparison in a bend is a vote. A verdict stands through the straights that follow."""

    def __init__(self) -> None:
        self.verdict = Verdict.SOUND
        self.is_proven = False
        self.is_contested = False
        """The last vote went against the verdict."""
        self._votes = dict.fromkeys(Verdict, 0.0)
        self._sensor = self._radar = self._noise = 0.0

    def believed(self, sensor: float | None) -> float | None:
        """The yaw rate that a reading stands for, by the verdict."""
        if sensor is None or self.verdict is Verdict.WRONG:
            return None
        return -sensor if self.verdict is Verdict.MIRRORED else sensor

    def compare(self, sensor: float, radar: float) -> None:
        """Take both yaw rates, in rad/s."""
        self._sensor = blend(self._sensor, sensor, _SMOOTHING)
        self._radar = blend(self._radar, radar, _SMOOTHING)
        self._noise = blend(self._noise, abs(radar - self._radar), _NOISE_SHARE)
        vote = self._vote()
        self.is_contested = vote not in (None, self.verdict)
        votes = self._votes
        for verdict in Verdict:
            if vote or verdict is not self.verdict:
                votes[verdict] = _VOTES_KEPT * votes[verdict] + (verdict is vote)
        if vote and votes[vote] > votes[self.verdict] + _SWITCHING_LEAD:
            self.verdict, self.is_proven = vote, False
        self.is_proven = self.is_proven or votes[self.verdict] > _PROVING_VOTES

    def _vote(self) -> Verdict | None:
        sensor, radar = self._sensor, self._radar
        rate = max(abs(sensor), abs(radar))
        if rate < _TURNING + self._noise:
            return None
        if abs(sensor - radar) < _TOLERANCE * rate:
            return Verdict.SOUND
        return Verdict.MIRRORED if abs(sensor + radar) < _TOLERANCE * rate else Verdict.WRONG
