"""`--route`: giving each drive the route that its car was meant to follow."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

if TYPE_CHECKING:
    from speedcast.forecaster import Forecaster
    from speedcast.inputs.profile.schema import Profile
    from speedcast.prediction.forecast import Forecast
    from speedcast.samples import Array, Drive

log = logging.getLogger(__name__)


class Routes(NamedTuple):
    """What `--route` was given; by default, nothing."""

    driven: bool = False
    path: Path | None = None
    points: Array | None = None
    """Those of a single file, which is read only once."""

    @classmethod
    def parse(cls, text: str | None) -> Routes:
        if text is None or text == "driven":
            return cls(driven=text is not None)
        from speedcast.inputs.routes import read_route

        path = Path(text).expanduser().absolute()  # A cluster's workers have another folder.
        return cls(path=path, points=None if path.is_dir() else read_route(text))

    @property
    def name(self) -> str | None:
        return "driven" if self.driven else self.path.name if self.path else None

    def announce(self) -> None:
        from speedcast.report.formats import DRIVEN_HINT

        if self.driven:
            click.echo(DRIVEN_HINT)

    def planned(self, recording: Path) -> Array | None:
        """The route in the file or the folder."""
        if self.path is None or self.points is not None:
            return self.points
        from speedcast.inputs.routes import route_for
        from speedcast.recordings.drives import drive_name

        if (points := route_for(self.path, drive_name(recording))) is None:
            log.warning("%s: goes without a route, as none has its name", recording)
        return points

    def read_drive(self, recording: Path, profile: Profile) -> Drive:
        """The recording, with its route."""
        from speedcast.recordings.drives import read_drive

        drive = read_drive(recording, profile)
        if not self.driven:
            return replace(drive, route=self.planned(recording))
        from speedcast.inputs.routes import driven_route

        if (points := driven_route(drive)) is None:
            log.warning("%s: goes without a route, as it has too few positions", recording)
        return replace(drive, route=points)

    def forecasts(
        self, forecaster: Forecaster, recording: Path, profile: Profile
    ) -> Iterator[Forecast]:
        """Replay a recording as a new drive. It is streamed, unless it holds its own route."""
        from speedcast.evaluation.replay import begin, problems
        from speedcast.recordings.drives import read_parts

        if self.driven or profile.route:
            drive = self.read_drive(recording, profile)
            begin(forecaster, drive.route)
            yield from (forecast for _, forecast in forecaster.run(drive.table, drive.paths))
        else:
            begin(forecaster, self.planned(recording))
            for part in read_parts(recording, profile):
                yield from (forecast for _, forecast in forecaster.run(part.table))
        for problem in problems(forecaster):
            log.warning("%s: %s", recording, problem)


route_option = click.option(
    "--route",
    metavar="PATH|driven",
    help="The route ahead: a GPX, KML, GeoJSON or CSV file, a folder with one named as each drive, "
    "or 'driven' for each drive's own path, to show what a route is worth.",
)
