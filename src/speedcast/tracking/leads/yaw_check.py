"""Holds the yaw-rate sensor against the turn that the radar sees."""

from __future__ import annotations

from enum import Enum, auto

from speedcast.compiled import blend

_SMOOTHING = 0.3  # The share of each comparison: at five a second, that is about 0.6 s.
_TURNING = 0.025  # rad/s. Three times a sensor's bias. Under it, a straight tells nothing.
_NOISE_SHARE = 0.05  # Of each comparison, in the measure of the radar's noise.
_TOLERANCE = 0.5  # Of the greater rate. Delay and the radar's own filter take up that much.
# A radar's tracker may hold its objects' bearings through a sharp turn: that of the 100-Car study
# does for up to 2 s. So seeing less turn than the sensor is no vote for so many comparisons.
_SLUGGISH = 20
_VOTES_KEPT = 0.9  # At each comparison, so that no verdict has more than 10 votes.
_SWITCHING_LEAD = 3.0  # Votes by which another verdict must lead, to replace the present one.


class Verdict(Enum):
    SOUND = auto()
    MIRRORED = auto()
    """The sensor or the radar counts to the right."""
    WRONG = auto()


# A badly aimed radar looks like a wrong sensor until its aim is known, so that takes more proof.
_PROVING_VOTES = {Verdict.SOUND: 7.0, Verdict.MIRRORED: 7.0, Verdict.WRONG: 9.0}


class YawCheck:
    """Each comparison in a bend is a vote. A verdict stands through the straights that follow."""

    def __init__(self) -> None:
        self.verdict = Verdict.SOUND
        """What is acted on. Unless it is proven too, it lasts only while the comparisons do."""
        self.proven = Verdict.SOUND
        """What the user is told."""
        self.is_contested = False
        """The last vote went against the verdict."""
        self._votes = dict.fromkeys(Verdict, 0.0)
        self._sensor = self._radar = self._noise = 0.0
        self._sluggish = 0  # Comparisons in a row in which the radar saw far less turn.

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
        is_sluggish = abs(self._radar) < (1 - _TOLERANCE) * abs(self._sensor) - self._noise
        self._sluggish = self._sluggish + 1 if is_sluggish and abs(sensor) > _TURNING else 0
        vote = None if is_sluggish and self._sluggish <= _SLUGGISH else self._vote()
        self.is_contested = vote not in (None, self.verdict)
        votes = self._votes
        for verdict in Verdict:
            if vote or verdict is not self.verdict:
                votes[verdict] = _VOTES_KEPT * votes[verdict] + (verdict is vote)
        if vote and votes[vote] > votes[self.verdict] + _SWITCHING_LEAD:
            self.verdict = vote
        if votes[self.verdict] > _PROVING_VOTES[self.verdict]:
            self.proven = self.verdict

    def pause(self) -> None:
        """Nothing has stood by the road for a while."""
        self.verdict, self.is_contested = self.proven, False
        self._sensor = self._radar = 0.0
        self._sluggish = 0

    def retry(self) -> None:
        """The radar's aim was misjudged, so its votes against the sensor are void."""
        self._votes[Verdict.WRONG] = 0.0
        if self.proven is Verdict.WRONG:
            self.proven = Verdict.SOUND
        self.pause()

    def _vote(self) -> Verdict | None:
        sensor, radar = self._sensor, self._radar
        rate = max(abs(sensor), abs(radar))
        if rate < _TURNING + self._noise:
            return None
        if abs(sensor - radar) < _TOLERANCE * rate:
            return Verdict.SOUND
        return Verdict.MIRRORED if abs(sensor + radar) < _TOLERANCE * rate else Verdict.WRONG
