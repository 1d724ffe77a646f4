"""With `NUMBA_DISABLE_JIT=1` the core runs as plain Python, and gives what it gives compiled."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from speedcast.interpreted import interpreted

DRIVE = """
import json, sys
from itertools import islice
import numpy as np
from speedcast import Forecaster
from speedcast.control.warning import CollisionWarning
from speedcast.demo.traffic import Road, simulate_drive
from speedcast.inputs.routes import driven_route
from speedcast.samples import Drive
from speedcast.storage.model_file import shipped_names

samples = list(simulate_drive([Road(80, 13, turn=90, traffic=True), Road(40, 9)], "both ways"))
entered, found = set(), {}
note = lambda frame, *_: entered.add(frame.f_globals.get("__name__", ""))
Forecaster()  # It imports the model, which a trace would show too.
sys.settrace(note)
Forecaster()
sys.settrace(None)
assert "speedcast.tracking.validation" in entered, "nothing was traced"
assert "speedcast.prediction.binding" not in entered, "it stops at made-up samples"
entered.clear()
for model in shipped_names():
    forecaster, warning, found[model] = Forecaster(model), CollisionWarning(), []
    forecaster.set_route(driven_route(Drive.of("drive", samples)))
    for sample in samples if model == "adaptive" else samples[:3]:
        power = 1800 * sample.ego_speed * (sample.ego_accel + 0.2)
        sys.settrace(None if entered else note)
        forecast = forecaster.update(*sample._replace(power=power))
        sys.settrace(None)
        if forecast:
            speeds = np.r_[forecast.speed, forecast.lower, forecast.upper].tolist()
            facts = forecast.lead, forecast.route, warning.update(forecast).warning, warning.ready
            found[model].append((speeds, forecast.energy.net, facts))
print(json.dumps([sorted(entered), found]))
"""


def drive(disabled):
    environment = os.environ | {"NUMBA_DISABLE_JIT": disabled}
    return json.loads(subprocess.check_output([sys.executable, "-c", DRIVE], env=environment))


@pytest.mark.slow
def test_every_model_forecasts_the_same_both_ways_and_a_debugger_enters_the_core():
    (entered, plain), (not_entered, compiled) = drive("1"), drive("0")
    assert "speedcast.tracking.leads.lead_filter" in set(entered) - set(not_entered)
    assert ["measured", "following"] in [facts[:2] for *_, facts in compiled["adaptive"]]
    for model in compiled:
        (speeds, energy, facts), expected = (
            zip(*way[model], strict=True) for way in (plain, compiled)
        )
        np.testing.assert_allclose(speeds, next(expected), rtol=0, atol=1e-3, err_msg=model)
        np.testing.assert_allclose(energy, next(expected), rtol=0, atol=50, err_msg=model)
        assert facts == next(expected)


def test_a_field_wins_over_an_attribute_of_numpy_and_is_written_through():
    def grow(records):
        records[0].inner.size += 1
        records[0].many[1].mean = records[0].inner.size

    records = np.zeros(1, [("inner", [("size", float)]), ("many", [("mean", float)], (2,))])
    records["inner"]["size"] = 4
    interpreted(grow)(records)
    assert records["many"]["mean"].tolist() == [[0, 5]]


# Plain Python checks every index, which compiled code does not.
ODD_SCANS = """
import numpy as np
from speedcast.tracking.leads.lead_selection import LeadSelector
from speedcast.tracking.leads.scan import Scan

rng, selector, time = np.random.default_rng(0), LeadSelector(), 0.0
selector.note("ego_speed", 0.0, 20.0)
for step in range(120):
    count = {50: 0, 51: 0, 70: 2000}.get(step, rng.integers(2, 9))
    columns = rng.uniform([-5, -9, -30], [150, 9, 5], (count, 3))
    odd = rng.random(columns.shape) < 0.2
    columns[odd] = rng.choice([np.nan, np.inf, -np.inf, 1e300, 0.0], odd.sum())
    columns[:2] = np.array([[40 - step / 20, 0.2, -1], [70, 0, 0]])[:count]
    time += {30: 5.0, 90: -8.0}.get(step, 0.05)
    sample = selector.select(time, Scan(*columns.T, np.zeros(count, bool)))
    print(sample and f"{sample.gap} then {sample.lead2_gap}")
"""


@pytest.mark.slow
def test_odd_object_lists_give_the_same_leads_both_ways():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", ODD_SCANS]
    plain, compiled = (
        subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": way}, text=True)
        for way in "10"
    )
    assert plain == compiled
    assert compiled.count("then 70.0") > 90
