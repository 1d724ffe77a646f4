"""The CSV that `predict` writes: a row for each forecast, streamed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from speedcast.control.warning import CollisionWarning, WarningSettings
from speedcast.errors import DriveError
from speedcast.prediction.forecast import Forecast
from speedcast.storage.atomic import atomic_path
from speedcast.tracking.state import SECONDS

_SPEEDS = [f"{kind}_{h + 1}s" for kind in ("speed", "lower", "upper") for h in range(SECONDS)]
_COLUMNS = ["time", *_SPEEDS, "warning", "lead", "warning_ready"]
_ROW = "%r," + "%.4f," * len(_SPEEDS) + "%d,%s,%d"
_TOTALS = ("net", "net_lower", "net_upper", "traction", "recoverable", "peak_power")
_ENERGY_COLUMNS = [*(f"power_{h + 1}s" for h in range(SECONDS)), *_TOTALS]
_ENERGY_ROW = ",%.3f" * len(_ENERGY_COLUMNS)
# These follow the energy, since programs may count columns from the left.
_LEAD_COLUMNS = ["gap", "lead_speed"]


@dataclass
class Written:
    """Counts of what a table holds."""

    forecasts: int = 0
    ready: int = 0
    """The forecasts at which the warning was ready."""
    warnings: int = 0
    """How often the warning came on."""


def write_forecasts(
    forecasts: Iterable[Forecast],
    settings: WarningSettings,
    source: Path,
    out: Path,
    *,
    energy: bool,
) -> Written:
    """Write the forecasts for the drive `source` to `out`."""
    warning, written, warned = CollisionWarning(settings), Written(), False
    with atomic_path(out) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(_COLUMNS + _ENERGY_COLUMNS * energy + _LEAD_COLUMNS) + "\n")
        for forecast in forecasts:
            speeds = forecast.speed.tolist() + forecast.lower.tolist() + forecast.upper.tolist()
            warns = warning.update(forecast).warning
            row = _ROW % (forecast.time, *speeds, warns, forecast.lead, warning.ready)
            if energy:
                totals = (getattr(forecast.energy, name) for name in _TOTALS)
                row += _ENERGY_ROW % (*forecast.energy.power.tolist(), *totals)
            state = forecast.state
            row += f",{state.gap:.3f},{state.lead_speed:.3f}" if state.has_lead else ",,"
            file.write(row + "\n")
            written.forecasts += 1
            written.ready += warning.ready
            written.warnings += warns and not warned
            warned = warns
        if not written.forecasts:
            raise DriveError(f"{source}: no usable ego_speed sample, so nothing to forecast")
    return written
