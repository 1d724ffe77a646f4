import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast import Forecaster, SpeedcastError
from speedcast.demo.traffic import TOWN, simulate_drive
from speedcast.samples import Drive
from speedcast.signals import Sample
from speedcast.storage.model_file import load_model, shipped_names
from speedcast.tracking import state as s
from speedcast.tracking.tracker import Tracker
from speedcast_training.data.dataset import track

MAIN = ["adaptive", "ca", "idm", "krauss", "gmr", "rbf", "lstm"]


def signal(low, high):
    return st.one_of(st.none(), st.floats(low, high), st.floats(low, high), st.floats())


ANY_ROWS = st.lists(
    st.tuples(
        st.one_of(st.sampled_from([0.0, 0.05, 0.1, 0.2]), st.floats(-1, 3), st.floats()),
        signal(0, 3) | signal(-30, 120),
        signal(-20, 20),
        signal(0, 500),
        signal(-120, 120),
        signal(-30, 120),
        signal(0, 1),
        signal(0, 500),
        signal(-120, 120),
        signal(48, 48.0001),
        signal(11, 11.0001),
    ),
    max_size=40,
)


@pytest.mark.slow
def test_any_input_gives_finite_ordered_forecasts(forecasts):
    forecasters = [Forecaster(model) for model in shipped_names()]

    @given(ANY_ROWS)
    def check(rows):
        time, samples = 0.0, [Sample(0.0, 1.0)]
        for step, *values in rows:
            samples.append(Sample(time + step, *values))
            time += step if abs(step) < 1e13 else 0.1
        for forecaster in forecasters:
            forecaster.restart()
            for forecast in forecasts(forecaster, samples):
                path, model = forecast.trajectory, forecaster.model_name
                assert np.isfinite([part for part in path if part is not None]).all(), model
                assert (path.lower >= 0).all(), model
                assert (path.lower <= path.speed).all(), model
                assert (path.speed <= path.upper).all(), model

    check()


@pytest.mark.slow
@pytest.mark.parametrize("model", MAIN)
def test_another_future_changes_no_earlier_forecast(model):
    """Through `run`, which is handed the whole drive and so could look ahead."""
    table = Drive.of("town", simulate_drive(TOWN, "look-ahead")).table[:400]

    def replayed(rows):
        made = Forecaster(model).run(rows)
        return {row: (f.speed, f.lower, f.upper) for row, f in made}

    whole = replayed(table)
    for cut in (1, 57, 230):
        swerved = table.copy()
        swerved[cut:, 1:] *= 0.9
        for changed in (table[:cut], swerved):
            earlier = {row: values for row, values in replayed(changed).items() if row < cut}
            np.testing.assert_equal(earlier, {row: whole[row] for row in whole if row < cut})


def test_a_whole_drive_gives_what_its_samples_give(forecasts):
    drive = Drive.of("town", simulate_drive(TOWN, "either way"))
    together = [forecast.upper for _, forecast in Forecaster().run(drive.table)]
    np.testing.assert_array_equal(
        together, [f.upper for f in forecasts("adaptive", drive.samples())]
    )


@pytest.mark.parametrize("stride", [1, 9])
def test_training_sees_the_states_that_the_car_sees(stride):
    drive = Drive.of("town", list(simulate_drive(TOWN, "training"))[::stride])
    dataset, tracker = track([drive]), Tracker()
    live = {tracker.states[: s.ORIGIN + 1].tobytes() for _ in tracker.run(drive.table)}
    trusted = [k for k in dataset.origins if dataset.states[k, s.LEAD_STATUS] == s.STATUS_MEASURED]
    assert len(trusted) > 20
    assert all(dataset.states[k - s.ORIGIN : k + 1].tobytes() in live for k in trusted)


@pytest.mark.parametrize("model", MAIN)
def test_the_trajectory_is_consistent(forecasts, simulated, model):
    forecast = forecasts(model, list(simulated[1].samples())[:200])[-1]
    path = forecast.trajectory
    np.testing.assert_allclose(np.diff(path.speed), path.accel[1:] * 0.2, atol=1e-9)
    distance = (path.speed[1:] + path.speed[:-1]) * 0.1
    np.testing.assert_allclose(np.diff(path.position), distance, atol=0.02)
    np.testing.assert_array_equal(path.speed[5::5], forecast.speed)
    np.testing.assert_array_equal(forecast.horizons, np.arange(1, 11))


@pytest.mark.parametrize("bad", ["idn", "knn", __file__])
def test_a_bad_switch_keeps_the_old_model(bad):
    forecaster = Forecaster("cs")
    with pytest.raises(SpeedcastError, match=bad):
        forecaster.set_model(bad)
    assert forecaster.model_name == "cs"
    assert forecaster.update(0, ego_speed=7).speed == pytest.approx([7] * 10)


def test_the_lead_can_be_held_decayed_or_predicted(forecasts):
    braking = [Sample(t, 20, gap=60 - t * t / 2, rel_speed=-t) for t in np.arange(0, 3, 0.1)]
    lost = {}
    for lead in ("constant", "decay", "model"):
        speeds = forecasts(Forecaster("lstm", lead=lead), braking)[-1].trajectory.lead_speed
        lost[lead] = speeds[0] - speeds[15]
    assert lost["constant"] == 0
    assert lost["decay"] == pytest.approx(1.8, abs=0.2)
    assert 0.3 < lost["model"] != lost["decay"]
    with pytest.raises(SpeedcastError, match="does not predict the lead"):
        Forecaster("idm", lead="model")


def test_each_form_of_model_has_one_trial_run(monkeypatch):
    trials = []
    monkeypatch.setattr("speedcast.forecaster.IS_INTERPRETED", False)
    monkeypatch.setattr("speedcast.forecaster._tried", set())
    monkeypatch.setattr("speedcast.forecaster._compile_by_trial", trials.append)
    file = load_model("adaptive")
    no_bends = {name: array for name, array in file.arrays.items() if "bends" not in name}
    for form in (replace(file, arrays=no_bends), replace(file, safeguards=False), file):
        Forecaster(form)
        Forecaster(form)
    forms = [(trial.model.uses_route, trial.uses_plan) for trial in trials]
    assert forms == [(False, True), (True, False), (True, True)]


@pytest.mark.slow
def test_every_shipped_model_runs_without_a_training_library_or_late_compiling():
    script = """
import sys, numba.core.event, speedcast
from speedcast.storage.model_file import shipped_names
for name in shipped_names():
    forecaster = speedcast.Forecaster(name)
    with numba.core.event.install_recorder("numba:compile") as compiles:
        for k in range(130):
            forecaster.update(k / 10, 10, 0 if k % 2 else None, 20 if k < 60 else None, 0)
    assert not compiles.buffer, name
print(sorted({"torch", "sklearn", "GPy", "hmmlearn", "rclpy"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
