"""The node with a planned speed. The drive is simulated."""

import numpy as np
import pytest

from speedcast import Forecaster, plans
from speedcast.inputs.profile.schema import load_profile
from speedcast.recordings.drives import read_drive
from speedcast.signals import Sample
from tests import plan_bags
from tests.ros.test_frames import play, publishers_of


@pytest.mark.parametrize("profile", ["BY_TIMES", "BY_POSES"])
def test_times_and_poses_give_the_same_live_and_from_a_bag(rig, messages, bend, tmp_path, profile):
    bag = messages.write(tmp_path / "bag", list(plan_bags.drive(messages, bend)))
    (vehicle := tmp_path / "car.yaml").write_text(getattr(plan_bags, profile))
    table = read_drive(bag, load_profile(vehicle)).table
    replayed = [forecast.speed for _, forecast in Forecaster().run(table)]
    np.testing.assert_allclose(replayed, plan_bags.expected(), atol=0.01)

    stored = publishers_of(rig, bag)
    rig.start(vehicle=vehicle)
    play(rig, stored)
    rig.until(lambda: len(rig.forecasts) == len(replayed))
    np.testing.assert_allclose(rig.speeds, replayed, atol=1e-6)


def test_a_played_plan_is_used_and_its_weight_and_faults_are_shown(rig):
    samples = [
        Sample(
            plan_bags.START + time,
            float(plan_bags.speed(time)),
            plan=tuple(plan_bags.speed(time + np.arange(11.0)).tolist()),
        )
        for time in plan_bags.TIMES
    ]
    rig.start()
    assert rig.status("plan", "not provided", level=0)["weight"] == "0.00"
    rig.forecasts_of(samples, last=samples[-1].time)
    np.testing.assert_allclose(rig.speeds, plan_bags.expected(), atol=1e-6)
    values = rig.status("plan")
    assert values["accepted"] == "80"
    assert float(values["weight_10s"]) > 0.8

    rig.forecasts_of([Sample(116 + k / 5, 3.0, plan=plans.MALFORMED) for k in range(15)])
    values = rig.status("plan", level=1)
    assert (values["rejected: malformed"], values["weight"]) == ("15", "0.00")
    assert rig.set("model", "decay").successful
    rig.status("plan", "decay cannot use a plan", level=1)
