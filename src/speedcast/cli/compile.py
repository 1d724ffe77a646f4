"""`speedcast compile`."""

from __future__ import annotations

import time

import click

from speedcast.errors import SpeedcastError


@click.command()
@click.argument("models", metavar="[MODEL]...", nargs=-1)
def compile(models: tuple[str, ...]) -> None:
    """Compile now, so that the first drive starts at once.

    Without a MODEL it compiles every shipped one. Run it as the user that will run the node, on
    the same computer, and again after an upgrade.
    """
    from speedcast import compile_cache
    from speedcast.forecaster import prepare_model
    from speedcast.inputs.topics.cdr import prepare_decoding
    from speedcast.storage.model_file import load_model, shipped_names
    from speedcast.tracking.leads.lead_selection import prepare_selection

    files = [load_model(model) for model in models or shipped_names()]
    prepare_decoding()
    prepare_selection()
    for file in files:
        began = time.perf_counter()
        prepare_model(file)
        if compile_cache.write_failures:
            raise SpeedcastError(f"nothing was kept: {compile_cache.write_failures[0]}")
        click.echo(f"{file.name}: ready in {time.perf_counter() - began:.1f} s")
    click.echo(f"Compiled code is kept in {compile_cache.folder()}")
