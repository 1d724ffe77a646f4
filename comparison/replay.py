"""Replays cases with whichever `speedcast` Python finds: replay.py CASES.json OUT.npz

It uses only the commands and the documented classes, so that it runs on every later commit too.
"""

import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import numpy as np
from click.testing import CliRunner

from speedcast.cli.main import main
from speedcast.control.warning import CollisionWarning
from speedcast.tracking.state import LEAD_STATUSES


def outputs_of(forecast, threat, ready):
    """One forecast's numbers, by kind of output. Energy is in kW and kJ."""
    path, state, energy = forecast.trajectory, forecast.state, forecast.energy
    lead = state.has_lead, state.gap, state.lead_speed, state.lead_accel, forecast.lead_trust
    return {
        "time": [forecast.time],
        "forecast": [*path.speed, forecast.route == "following"],
        "band": [*forecast.lower, *forecast.upper, *forecast.scenarios[:, -1]],
        "lead": [LEAD_STATUSES.index(forecast.lead), *lead, *(forecast.lead2 or (0, 0))],
        "warning": threat,
        "readiness": [ready],
        "energy": np.hstack(energy) / 1e3,
    }


def run(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    if result.exit_code:
        sys.exit(f"speedcast {' '.join(arguments)} failed:\n{result.output}")


def predict(arguments, scratch):
    """Listens in on the warning, which sees each forecast before the CSV file rounds it."""
    rows, update = defaultdict(list), CollisionWarning.update

    def listen(warning, forecast):
        threat = update(warning, forecast)
        for kind, numbers in outputs_of(forecast, threat, warning.ready).items():
            rows[kind].append(numbers)
        return threat

    with patch.object(CollisionWarning, "update", listen):
        run("predict", *arguments, "--out", str(scratch / "forecasts"))
    return {kind: np.array(numbers, float) for kind, numbers in rows.items()}


def evaluate(arguments, scratch):
    run("evaluate", *arguments, "--json", str(scratch / "scores.json"))
    results = json.loads((scratch / "scores.json").read_text())
    model = next(iter(results["models"].values()))
    if events := results.get("events"):
        return {
            "events met": events["met"],
            "events met 1 s early": events["met_early"],
            "false warnings": events["false_warnings"],
        }
    return {
        "relative MAE": model["ratio"],
        "band coverage": np.mean(model["coverage"]),
        "warnings per hour": results["warnings_per_hour"],
        "net energy MAE, kJ": model["energy"]["net"]["mae"] / 1e3,
    }


def replay(cases, out):
    results = {}
    for name, case in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            found = predict(case["arguments"], Path(folder))
            if case["scoring"] is not None:
                found |= evaluate(case["arguments"] + case["scoring"], Path(folder))
        results |= {f"{name}|{key}": np.asarray(value, float) for key, value in found.items()}
    np.savez(out, **results)


if __name__ == "__main__":
    replay(json.loads(Path(sys.argv[1]).read_text()), sys.argv[2])
