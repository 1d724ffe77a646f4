"""Resumes from the adaptation file and saves to it, but never over one that it could not read."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from threading import Lock, Thread
from typing import Any

from speedcast.errors import SpeedcastError
from speedcast.forecaster import Forecaster
from speedcast.ros.diagnostics import Level, Status
from speedcast.storage.atomic import remove_abandoned

log = logging.getLogger(__name__)


class AdaptationKeeper:
    """`forecasting` guards the forecaster. It is held to copy, and never to read or write."""

    def __init__(
        self,
        path: str,
        forecaster: Forecaster,
        forecasting: AbstractContextManager[Any],
        now: float,
    ) -> None:
        try:
            self._path = Path(path).expanduser()
        except RuntimeError as error:
            raise SpeedcastError(f"adaptation_file: '{path}' needs a home folder") from error
        self._forecaster, self._forecasting = forecaster, forecasting
        self._using_file = Lock()
        self._tried_at = now
        self._saves = 0
        remove_abandoned(self._path.parent)
        self._refusal = self._failure = ""
        self._resumed = os.path.lexists(self._path)
        if self._resumed:
            try:  # Once is enough: the forecaster keeps every model's part through any switch.
                forecaster.load_adaptation(self._path)
                log.info("resumed from %s", self._path)
            except SpeedcastError as error:
                self._refusal = f"{error}; it is left as it is, and nothing is saved"

    def save(self) -> str:
        """Save, and wait for it. Returns why it failed, if it did."""
        with self._using_file:
            self._write(self._snapshot())
            return self._refusal or self._failure

    def save_if_due(self, period: float, now: float) -> None:
        """Save in the background, unless the file is still in use."""
        if now - self._tried_at >= period and self._using_file.acquire(blocking=False):
            self._tried_at = now
            Thread(target=self._write_and_release, args=[self._snapshot()]).start()

    def status(self) -> Status:
        values = {"file": str(self._path), "saves": str(self._saves)}
        if problem := self._refusal or self._failure:
            return Status("adaptation", Level.WARN, problem, values)
        return Status("adaptation", Level.OK, "resumed" if self._resumed else "new", values)

    def _snapshot(self) -> Callable[[], None] | None:
        with self._forecasting:
            return None if self._refusal else self._forecaster.adaptation_writer(self._path)

    def _write(self, writer: Callable[[], None] | None) -> None:
        if writer is None:
            return
        try:
            writer()
        except SpeedcastError as error:
            self._failure = str(error)
        else:
            self._failure = ""
            self._saves += 1

    def _write_and_release(self, writer: Callable[[], None] | None) -> None:
        try:
            self._write(writer)
        finally:
            self._using_file.release()
