"""`speedcast models`."""

from __future__ import annotations

from typing import Any

import click


def _fitted_on(about: dict[str, Any]) -> str:
    if "hours" not in about:
        return "unknown"
    data = about.get("data") or f"{len(about.get('drives', []))} drives"
    simulated = (
        f" + {about['simulated_hours']:g} h simulated" if about.get("simulated_hours") else ""
    )
    return f"{data} {about['hours']:.1f} h{simulated}"


@click.command()
@click.argument("names", metavar="[MODEL]...", nargs=-1)
def models(names: tuple[str, ...]) -> None:
    """List models, with what each was fitted on and its scores.

    With no MODEL it lists the shipped ones.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from speedcast.storage.model_file import load_model, shipped_names

    files = [load_model(name) for name in names or shipped_names()]
    places = [place for file in files for place in file.scores if names or place != "training data"]
    places = list(dict.fromkeys(places))
    table = Table(
        "model", "fitted on", *(p.replace("/", "/\n") for p in places), box=box.SIMPLE_HEAD
    )
    for column in table.columns:
        column.overflow = "fold"
    for file in files:
        ratios = [file.scores.get(place, {}).get("ratio") for place in places]
        cells = ["-" if ratio is None else f"{ratio:.3f}" for ratio in ratios]
        name = f"{file.name} ({file.kind})" if file.name != file.kind else file.name
        table.add_row(name, _fitted_on(file.fitted_on), *cells)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    console.print(
        "Relative MAE: mean MAE over 1 to 10 s, divided by that of constant speed. Lower is better."
    )
    for credit in sorted({file.fitted_on.get("credit", "") for file in files} - {""}):
        console.print(f"Data: {credit}")
