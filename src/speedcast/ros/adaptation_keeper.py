"""Resumes from the adaptation file and saves to it, but never over one that it could not read."""

from __future__ import annotations

import os
from pathlib import Path

from speedcast.errors import SpeedcastError
from speedcast.forecaster import Forecaster
from speedcast.ros.status import Level, Status


class AdaptationKeeper:
    def __init__(self, path: str, forecaster: Forecaster, now: float) -> None:
        self._path = Path(path).expanduser()
        self._forecaster = forecaster
        self._tried_at = now
        self._saves = 0
        self.resume()

    def resume(self) -> None:
        """Call it again after each change of model."""
        self._refusal = self._failure = ""
        self._resumed = False
        if os.path.lexists(self._path):
            try:
                self._forecaster.load_adaptation(self._path)
                self._resumed = True
            except SpeedcastError as error:
                self._refusal = f"{error}; it is left as it is, and nothing is saved"

    def save(self) -> str:
        """Returns why it failed, if it did."""
        if self._refusal:
            return self._refusal
        try:
            self._forecaster.save_adaptation(self._path)
        except SpeedcastError as error:
            self._failure = str(error)
        else:
            self._failure, self._saves = "", self._saves + 1
        return self._failure

    def save_if_due(self, period: float, now: float) -> None:
        if now - self._tried_at >= period:
            self._tried_at = now
            self.save()

    def status(self) -> Status:
        values = {"file": str(self._path), "saves": str(self._saves)}
        if problem := self._refusal or self._failure:
            return Status("adaptation", Level.WARN, problem, values)
        return Status("adaptation", Level.OK, "resumed" if self._resumed else "new", values)
