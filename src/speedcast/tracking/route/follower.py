"""Where the car is on its route."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from speedcast.samples import PathUpdate

if TYPE_CHECKING:
    from speedcast.tracking.tracker import Tracker


class RouteFollower:
    active = False
    status = "none"
    problem = ""

    def set_route(self, points: ArrayLike | None) -> None:
        raise NotImplementedError

    def update_path(self, update: PathUpdate) -> None:
        raise NotImplementedError

    def locate(self, time: float, tracker: Tracker) -> None:
        raise NotImplementedError

    def restart(self) -> None:
        pass
