"""Runs every check on a stream of samples."""

from __future__ import annotations

from math import inf

from speedcast.findings import Finding
from speedcast.inputs.checks import wording
from speedcast.inputs.checks.clock import ClockCheck
from speedcast.inputs.checks.effort import EffortCheck
from speedcast.inputs.checks.evidence import History
from speedcast.inputs.checks.leads import GapCheck, GapRateCheck
from speedcast.inputs.checks.position import PositionCheck
from speedcast.inputs.checks.speed import SpeedCheck, SpeedUnit
from speedcast.inputs.checks.values import LimitCheck, StuckCheck
from speedcast.inputs.checks.windows import BATCH, Windower
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.units import unit_factor
from speedcast.samples import Array, Drive
from speedcast.signals import Sample

_LINGER = 5.0  # s. A finding stays current this long after its last evidence.
_DRIVE_BATCH = 16 * BATCH  # Rows. A whole drive is in memory already.


class SignalChecks:
    """Give it every sample; it keeps no more than a batch of them."""

    def __init__(self, profile: Profile | None = None) -> None:
        unit = profile.ego_speed.unit if profile and profile.ego_speed else None
        self.speed_unit = SpeedUnit(unit_factor("ego_speed", unit or "") not in (None, 1.0))
        self._samples: list[Sample] = []
        self._windower = Windower()
        self._history = History()
        self._checks = (
            StuckCheck(),
            ClockCheck(),
            SpeedCheck(self.speed_unit),
            GapRateCheck(),
            GapCheck(),
            PositionCheck(self.speed_unit),
            EffortCheck(),
            LimitCheck(),
        )
        self._moved = False
        self._saw_lead = False

    def update(self, sample: Sample) -> None:
        self._samples.append(sample)
        if len(self._samples) == BATCH:
            self._catch_up()

    def update_drive(self, drive: Drive) -> None:
        """The same as `update` with each of its samples, and much faster."""
        self._catch_up()
        for start in range(0, len(drive.table), _DRIVE_BATCH):
            self._check(drive.table[start : start + _DRIVE_BATCH])

    def conclude(self, expects_lead: bool) -> None:
        """Add what only the end of a recording can show."""
        self._catch_up()
        self._note_presence(Drive("", self._windower.unfinished))
        if not self._moved and not self._history.has("ego_speed", "sign"):
            self._history.report(self._windower.time, wording.never_moves())
        if expects_lead and not self._saw_lead:
            self._history.report(self._windower.time, wording.never_a_lead())

    def findings(self) -> list[Finding]:
        """What is suspect now."""
        self._catch_up()
        return self._history.near(self._windower.time, _LINGER)

    def history(self) -> list[Finding]:
        """Everything that has been suspect, each once."""
        self._catch_up()
        return self._history.everything()

    def _catch_up(self) -> None:
        if self._samples:
            samples, self._samples = self._samples, []
            self._check(Drive.of("", samples).table)

    def _check(self, table: Array) -> None:
        if windows := self._windower.complete(table):
            self._note_presence(windows.rows.drive)
            for check in self._checks:
                check.update(windows, self._history)

    def _note_presence(self, drive: Drive) -> None:
        self._moved = self._moved or bool((drive.column("ego_speed") > 0).any())
        self._saw_lead = self._saw_lead or bool((drive.column("gap") < inf).any())
