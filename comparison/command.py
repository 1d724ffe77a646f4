"""The command behind `scripts/compare`."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import click
import numpy as np

from benchmarks.last_release import ROOT, environment_for, unpacked
from comparison.cases import Case, real_cases, simulated_cases
from comparison.differences import KINDS, Results, difference, moved_scores
from comparison.object_lists import write_object_lists
from comparison.tables import write_tables
from speedcast.storage.atomic import atomic_path, scratch_beside

HERE = Path(__file__).parent


class Failure(click.ClickException):
    exit_code = 2


@click.command()
@click.argument("commit", default="HEAD")
def main(commit: str) -> None:
    """Replay the same inputs through COMMIT (by default HEAD) and through the working tree.

    The exit status is 0 if nothing moved by more than 1e-9, 1 if something did, and 2 on an error.
    """
    name = _full_name(commit)
    # All that the results depend on, beside the product's own code.
    sources = [file.read_bytes() for file in sorted(HERE.glob("*.py"))]
    libraries = [version(library) for library in ("numba", "numpy", "onnxruntime")]
    kept = ROOT / ".compare_cache" / _digest(sources, libraries, sys.version)
    cases = simulated_cases(_recordings(kept / "recordings"))
    data = Path(os.environ.get("SPEEDCAST_DATA", ROOT.parent / "shared/data")).resolve()
    if data.is_dir():
        cases |= real_cases(data)
    else:
        click.echo(f"There is no public data at {data}, so only simulated inputs are replayed.")
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as beside:
        before = beside.submit(_of_commit, name, cases, kept / f"{name}-{_digest(cases)}.npz")
        after = _replay(cases, environment_for(ROOT), Path(scratch, "results.npz"))
        sys.exit(_report(commit, before.result(), after, list(cases)))


def _digest(*things: object) -> str:
    return sha256(repr(things).encode()).hexdigest()[:12]


def _full_name(commit: str) -> str:
    command = ["git", "-C", ROOT, "rev-parse", "--verify", "--quiet", f"{commit}^{{commit}}"]
    if name := subprocess.run(command, capture_output=True, text=True).stdout.strip():
        return name
    raise Failure(f"this clone has no commit '{commit}'")


def _recordings(folder: Path) -> Path:
    if not folder.exists():
        with scratch_beside(folder, folder=True) as scratch:
            (made := scratch / folder.name).mkdir()
            write_tables(made)
            write_object_lists(made)
            made.replace(folder)
    return folder


def _of_commit(name: str, cases: dict[str, Case], file: Path) -> Results:
    if file.exists():
        return dict(np.load(file))
    with unpacked(name) as tree, tempfile.TemporaryDirectory() as scratch:
        results = _replay(cases, environment_for(tree), Path(scratch, "results.npz"))
    with atomic_path(file) as partial, partial.open("wb") as stream:
        np.savez(stream, **results)
    return results


def _replay(cases: dict[str, Case], environment: dict[str, str], out: Path) -> Results:
    """Two versions of one package cannot share a process."""
    listed = out.with_suffix(".json")
    listed.write_text(json.dumps({name: case._asdict() for name, case in cases.items()}))
    command = [sys.executable, HERE / "replay.py", listed, out]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"the replay with {environment['PYTHONPATH']} failed:\n{done.stderr}")
    return dict(np.load(out))


def _report(commit: str, before: Results, after: Results, cases: list[str]) -> bool:
    """Print the differences, and say whether there are any."""
    count = sum(len(after[f"{case}|time"]) for case in cases)
    click.echo(f"{commit} against the working tree: {count:,} forecasts in {len(cases)} cases\n")
    click.echo(f"{'output':<10}{'largest':>10}{'differ':>9}  first difference")
    differences = {kind: difference(before, after, cases, kind) for kind in KINDS}
    for kind, found in differences.items():
        click.echo(f"{kind:<10}{found.largest:>10.3g}{found.count:>9,}  {found.first}".rstrip())
    moved = False
    for case in cases:
        if kinds := [kind for kind, found in differences.items() if case in found.cases]:
            click.echo("\n" * (not moved) + f"{case}: {', '.join(kinds)}")
            moved = True
    if scores := list(moved_scores(before, after)):
        click.echo(f"\n{'case':<28}{'score':<22}{'before':>10}{'after':>10}{'change':>11}")
    for case, score, old, new in scores:
        click.echo(f"{case:<28}{score:<22}{old:>10.4f}{new:>10.4f}{new - old:>+11.2g}")
    if not scores:
        click.echo("\nNo score moved." if moved else "\nNo difference.")
    return moved or bool(scores)
