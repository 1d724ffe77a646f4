"""`speedcast train`."""

from __future__ import annotations

from pathlib import Path

import click

from speedcast.cli import batch, options
from speedcast.cli.routes import Routes, route_option


@click.command()
@options.drives
@click.option("--model", required=True, metavar="NAME", help="The kind of model to fit.")
@click.option("--out", required=True, type=click.Path(path_type=Path, dir_okay=False))
@click.option(
    "--target",
    type=click.Choice(["forecast", "accel", "speed", "gap"]),
    default="forecast",
    show_default=True,
    help="What is fitted.",
)
@click.option(
    "--optimiser",
    type=click.Choice(["evolution", "annealing"]),
    help="For closed-form models.  [default: evolution]",
)
@route_option
@options.preset
@options.seed
@options.vehicle
def train(
    drives: tuple[Path, ...],
    model: str,
    out: Path,
    target: str,
    optimiser: str | None,
    route: str | None,
    preset: str | None,
    seed: int,
    vehicle: str | None,
) -> None:
    """Fit one model on your drives and export it."""
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.outputs import check_outputs
    from speedcast.storage.model_file import save_model

    with options.training_extra():
        from speedcast_training.fit import fit

    if route and model != "adaptive":
        raise click.UsageError("--route is for --model adaptive; no other model reads a route")
    profile, routes = load_profile(vehicle), Routes.parse(route)
    paths = batch.recordings(drives, profile, routes.path)
    check_outputs([out], [*paths, vehicle, preset, routes.path])
    file = fit(
        model,
        [routes.read_drive(path, profile) for path in paths],
        target=target,
        seed=seed,
        preset=preset,
        overrides={"optimiser": optimiser} if optimiser else None,
        progress=True,
    )
    save_model(file, out)
    routes.announce()
    ratio = file.scores["training data"]["ratio"]
    click.echo(f"Wrote {out}. On its own training data its error is {ratio:.2f} of that of cs.")
    click.echo(f"Score it on other drives with: speedcast evaluate DRIVE... --model {out}")
