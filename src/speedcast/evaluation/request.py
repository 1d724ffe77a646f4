"""What `evaluate` was asked to do, and the forecasters that each drive therefore gets."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from speedcast.evaluation.ablation import reduced
from speedcast.evaluation.replay import Forecasts, replay
from speedcast.forecaster import Forecaster, for_replay
from speedcast.samples import Drive

if TYPE_CHECKING:
    from speedcast.control.warning import WarningSettings
    from speedcast.evaluation.events import Event
    from speedcast.inputs.profile.schema import Profile
    from speedcast.storage.model_file import ModelFile


@dataclass(frozen=True)
class Request:
    """What to do with each drive."""

    models: dict[str, ModelFile]
    profile: Profile
    warning: WarningSettings
    lead: str | None = None
    adaptation: Path | None = None
    recorded_topic: str | None = None
    without: tuple[str, ...] = ()
    """Signals to leave out."""
    report: bool = False
    """Also keep timelines and measure the gains of extra signals, which takes more replays."""
    events: dict[str, list[Event]] | None = None
    """By the drive's name."""
    route: str | None = None
    """Where the drives' routes came from: a file's or a folder's name, or "driven"."""

    def forecasters(self) -> dict[str, Forecaster]:
        """New forecasters, which start from the saved adaptation if there is one."""
        forecasters = {
            name: for_replay(model, self.lead, self.profile.road_load)
            for name, model in self.models.items()
        }
        if self.adaptation:
            for forecaster in forecasters.values():
                forecaster.load_adaptation(self.adaptation)
        return forecasters


class Fresh:
    """Gives each drive new forecasters."""

    def __init__(self, request: Request) -> None:
        self._request = request

    def start(self, signal: str | None = None) -> dict[str, Forecaster]:
        """The forecasters for the next drive, or for that drive with `signal` left out."""
        return self._request.forecasters()

    def finish(self, drive: Drive, path: Path, done: Collection[str]) -> None:
        """The drive has been replayed whole, and without each of the signals in `done`."""


class CarriedOver(Fresh):
    """Keeps forecasters from drive to drive.

    A signal's gain is measured against twins that never saw it, but learned from the same drives.
    They are made at the first drive that has the signal, and `read` brings them the earlier ones.
    """

    def __init__(self, request: Request, read: Callable[[Path], Drive]) -> None:
        super().__init__(request)
        self._read = read
        self._earlier: list[Path] = []
        self._forecasters: dict[str | None, dict[str, Forecaster]] = {None: request.forecasters()}

    def start(self, signal: str | None = None) -> dict[str, Forecaster]:
        if signal and signal not in self._forecasters:
            twins = super().start()
            for path in self._earlier:
                replay_all(twins, reduced(self._read(path), [*self._request.without, signal]))
            self._forecasters[signal] = twins
        return self._forecasters[signal]

    def finish(self, drive: Drive, path: Path, done: Collection[str]) -> None:
        for signal, twins in self._forecasters.items():
            if signal and signal not in done:
                replay_all(twins, reduced(drive, [signal]))
        self._earlier.append(path)


def replay_all(forecasters: dict[str, Forecaster], drive: Drive) -> dict[str, Forecasts]:
    return {model: replay(forecaster, drive) for model, forecaster in forecasters.items()}
