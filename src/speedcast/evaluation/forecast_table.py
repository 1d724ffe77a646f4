"""The CSV that `predict` writes: a row for each forecast, streamed."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.errors import DriveError
from speedcast.prediction.forecast import Forecast
from speedcast.storage.atomic import atomic_path
from speedcast.tracking.state import SECONDS

_SPEEDS = [f"{kind}_{h + 1}s" for kind in ("speed", "lower", "upper") for h in range(SECONDS)]
_HEADER = ",".join(["time", *_SPEEDS, "warning", "lead", "warning_ready"])
_ROW = "%r," + "%.4f," * len(_SPEEDS) + "%d,%s,%d\n"


def write_forecasts(
    forecasts: Iterable[Forecast], settings: WarningSettings, source: Path, out: Path
) -> int:
    """Write the forecasts for the drive `source` to `out`, and return how many there are."""
    warning, count = CollisionWarning(settings), 0
    with atomic_path(out) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.write(_HEADER + "\n")
        for forecast in forecasts:
            speeds = forecast.speed.tolist() + forecast.lower.tolist() + forecast.upper.tolist()
            warns = warning.update(forecast).warning
            ready = getattr(warning, "ready", 1)
            file.write(_ROW % (forecast.time, *speeds, warns, forecast.lead, ready))
            count += 1
        if not count:
            raise DriveError(f"{source}: no usable ego_speed sample, so nothing to forecast")
    return count
