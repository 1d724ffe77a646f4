"""`idm` and `krauss` against the real simulator. docs/models.md explains the differences."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from speedcast.models.registry import build_model
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_CONSTANT, LEAD_RECORDED
from speedcast.tracking import state as s

pytestmark = pytest.mark.slow

SHARED = {"desired_speed": 33.0, "max_accel": 1.5, "decel": 4.0, "carry_time": 0}
MODELS = {
    "IDM": ModelFile("idm", SHARED | {"min_gap": 2.0, "time_gap": 1.2, "exponent": 4}),
    "KraussOrig1": ModelFile("krauss", SHARED | {"reaction_time": 1.2}),
}

# The ego's speed, the gap and the lead's speed.
IDM_STARTS = [(25.0, 60.0, 15.0), (5.0, 20.0, 15.0), (12.0, 50.0, 0.0)]
KRAUSS_STARTS = [(20.0, 45.0, 15.0), (12.0, 32.0, 0.0)]
OPEN_ROAD = (11.0, 300.0, 30.0)

SIMULATE = """
import json, sys
import libsumo
from benchmarks.sumo_road import SumoRoad

results = []
for model, *start in json.loads(sys.argv[1]):
    results.append(SumoRoad(model).follow(*start))
    libsumo.close()
print(json.dumps(results))
"""


@pytest.fixture(scope="module")
def sumo():
    """Rows of speed and place, by model and start. SUMO's libraries get a process of their own."""
    runs = [("IDM", *start) for start in IDM_STARTS]
    runs += [("KraussOrig1", *start) for start in (*KRAUSS_STARTS, OPEN_ROAD)]
    command = [sys.executable, "-c", SIMULATE, json.dumps(runs)]
    output = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    return dict(zip(runs, np.array(json.loads(output.splitlines()[-1])), strict=True))


def rolled(model, speed, gap, lead_speed, steps):
    path = s.empty_states()[: s.ORIGIN + 1 + steps]
    columns = [s.EGO_SPEED, s.HAS_LEAD, s.GAP, s.LEAD_POSITION, s.LEAD_SPEED]
    path[:, columns] = speed, 1, gap, gap, lead_speed
    runner = build_model(MODELS[model])
    runner.roll(path, LEAD_RECORDED, s.DT)  # The law's own first step, for the forecast to take.
    path[s.ORIGIN, s.EGO_ACCEL] = path[s.ORIGIN + 1, s.EGO_ACCEL]
    runner.roll(path, LEAD_CONSTANT, s.DT)
    return path[s.ORIGIN :, s.EGO_SPEED]


@pytest.mark.parametrize("start", IDM_STARTS)
def test_idm_agrees_for_ten_seconds(sumo, start):
    speeds, _ = sumo[("IDM", *start)].T
    np.testing.assert_allclose(rolled("IDM", *start, 50), speeds, atol=0.01)


@pytest.mark.parametrize("start", KRAUSS_STARTS)
def test_krauss_agrees_at_every_step_and_drifts_only_by_sumos_euler_update(sumo, start):
    _, gap, lead_speed = start
    speeds, places = sumo[("KraussOrig1", *start)].T
    gaps = gap + lead_speed * s.DT * np.arange(51) - places
    ours = [rolled("KraussOrig1", speeds[k], gaps[k], lead_speed, 1)[1] for k in range(30)]
    np.testing.assert_allclose(ours, speeds[1:31], atol=1e-6)
    moving = speeds > 0.81  # SUMO creeps up to a standing lead at one step's braking, 0.8 m/s.
    moving = np.logical_and.accumulate(moving)
    np.testing.assert_allclose(rolled("KraussOrig1", *start, 50)[moving], speeds[moving], atol=0.35)


def test_on_an_open_road_the_papers_krauss_eases_off_and_sumos_does_not(sumo):
    theirs = np.diff(sumo[("KraussOrig1", *OPEN_ROAD)][:2, 0]) / s.DT
    ours = np.diff(rolled("KraussOrig1", *OPEN_ROAD, 1)) / s.DT
    assert theirs == pytest.approx(1.5)
    assert ours == pytest.approx(1.5 * (1 - 11 / 33))
