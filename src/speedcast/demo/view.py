"""Shows forecasts against what then happened, in the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from speedcast.demo.heard import Heard
from speedcast.evaluation.scores import Score
from speedcast.evaluation.truth import Truth
from speedcast.limits import SAME_MOMENT
from speedcast.prediction.forecast import HORIZONS
from speedcast.samples import Array, Drive
from speedcast.tracking.state import SECONDS, STEPS_PER_SECOND

_SHOWN_HORIZON = 3  # s
_LAG = _SHOWN_HORIZON * STEPS_PER_SECOND
_ROWS = 14  # Lines of the chart.
_PAST = 24  # s that it shows before the present.
_COLUMNS_PER_SECOND = 2  # With these it fits into 80 columns.
_LINE_EVERY = 10 * STEPS_PER_SECOND  # Forecasts between the lines that a pipe gets.
_LEGEND = (
    "[green]● measured[/]   [yellow]· forecast 3 s before[/]   "
    "[cyan]◆ forecast now[/]   [blue]░ its 90 % band[/]"
)


class View:
    def __init__(self, console: Console, drive: Drive) -> None:
        self._console = console
        self._segments = Truth(drive).segments
        self._top = 1.15 * max([1.0, *(part.speed.max() for part in self._segments)])

    def follow(self, forecasts: Iterable[Heard]) -> list[Heard]:
        """Draw a moving chart or, into a file or pipe, print a line now and then."""
        heard: list[Heard] = []
        if self._console.is_terminal:
            with Live(
                console=self._console,
                refresh_per_second=8,
                get_renderable=lambda: self._chart(heard[-_PAST * STEPS_PER_SECOND - _LAG :]),
            ):
                for forecast in forecasts:
                    heard.append(forecast)
        else:
            for forecast in forecasts:
                heard.append(forecast)
                if len(heard) % _LINE_EVERY == 0:
                    self._console.print(self._outcome(heard))
        return heard

    def _measured(self, time: Array) -> Array:
        for part in self._segments:
            if part.time[0] - SAME_MOMENT <= time[-1] <= part.time[-1] + SAME_MOMENT:
                return np.asarray(np.interp(time, part.time, part.speed, left=np.nan))
        return np.full(len(time), np.nan)

    def _outcome(self, heard: Sequence[Heard]) -> str:
        earlier = heard[-1 - _LAG]
        time = earlier.time + _SHOWN_HORIZON
        then, now = self._measured(np.array([earlier.time, time]))
        return (
            f"{time:7.1f} s   {_SHOWN_HORIZON} s ago {then:5.2f}   "
            f"forecast {earlier.speed[_SHOWN_HORIZON - 1]:5.2f}   outcome {now:5.2f} m/s"
        )

    def _chart(self, heard: Sequence[Heard]) -> Group:
        if len(heard) <= _LAG:
            return Group("Starting; the first start compiles the model...")
        now = heard[-1]
        past = now.time + np.linspace(-_PAST, 0, _PAST * _COLUMNS_PER_SECOND + 1)
        ahead = np.linspace(0, SECONDS, SECONDS * _COLUMNS_PER_SECOND + 1)[1:]
        cells = [[(" ", "")] * (len(past) + len(ahead)) for _ in range(_ROWS)]

        def draw(first: int, low: Array, high: Array, mark: str, style: str) -> None:
            rows = np.clip(np.round(np.stack([low, high], 1) / self._top * _ROWS), 0, _ROWS - 1)
            for column, (bottom, top) in enumerate(rows.tolist(), first):
                for row in range(int(bottom), int(top) + 1) if bottom == bottom else ():
                    cells[row][column] = mark, style

        due = [forecast.time + _SHOWN_HORIZON for forecast in heard]
        said = np.interp(past, due, [f.speed[_SHOWN_HORIZON - 1] for f in heard], left=np.nan)
        measured = self._measured(past)
        speed, lower, upper = (
            np.interp(ahead, [0, *HORIZONS], [measured[-1], *values])
            for values in (now.speed, now.lower, now.upper)
        )
        draw(0, said, said, "·", "yellow")
        draw(0, measured, measured, "●", "green")
        draw(len(past), lower, upper, "░", "blue")
        draw(len(past), speed, speed, "◆", "cyan")
        lines = [
            Text.assemble(f"{row * self._top / _ROWS:5.1f} │", *cells[row])
            for row in reversed(range(_ROWS))
        ]
        axis = f"{f'-{_PAST} s':<{len(past) - 2}}now{f'+{SECONDS} s':>{len(ahead) - 1}}"
        return Group(*lines, Text(f"  m/s  {axis}"), _LEGEND, self._outcome(heard))

    def close(self, score: Score, model: str) -> None:
        if not score.count:
            self._console.print("The drive is too short to score: that takes at least 14 s.")
            return
        table = Table(title="Speed error (MAE, m/s)", title_justify="left")
        for heading in ("horizon", Text(model), "constant speed", "inside the band"):
            table.add_column(heading, justify="right")
        for row in zip(HORIZONS, score.mae, score.cs_mae, score.coverage, strict=True):
            table.add_row(*"{:.0f} s|{:.3f}|{:.3f}|{:.0%}".format(*row).split("|"))
        self._console.print(table)
        self._console.print(
            f"Score: mean MAE {score.mean_mae:.3f} m/s over {score.count} forecasts, "
            f"{score.ratio:.2f} times that of constant speed.",
            soft_wrap=True,
        )
