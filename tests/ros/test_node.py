import os
import signal
from pathlib import Path

import numpy as np
import pytest

from speedcast import Forecaster
from speedcast.signals import Sample

ROOT = Path(__file__).parents[2]


def test_a_played_drive_gives_five_forecasts_a_second_as_predict_does(rig, data, predict, tmp_path):
    lines = min((data / "drives/i24/test").glob("*.csv")).read_text().splitlines()
    drive = tmp_path / "drive.csv"
    drive.write_text("\n".join(lines[:601]) + "\n")

    rig.start("--params-file", ROOT / "config/speedcast.yaml")
    player = rig.run("-m", "speedcast", "play", drive, "--rate", 20)
    rig.until(lambda: player.poll() is not None and len(rig.forecasts) >= 300, 60)

    assert (player.returncode, player.output()) == (0, "")
    assert len(rig.forecasts) == 5 * 60
    rig.assert_forecasts_are(predict(drive))
    values = rig.status("forecast")
    assert values["model"] == "adaptive"
    assert 0 < float(values["latency_ms"]) <= float(values["latency_max_ms"])
    assert 0 < float(values["running_error_1s"]) < float(values["running_error_10s"])


@pytest.fixture(scope="module")
def shared(make_rig):
    from trajectory_msgs.msg import JointTrajectory

    with make_rig() as rig:
        rig.recorded = []
        rig.node.create_subscription(
            JointTrajectory, "speedcast/forecast", rig.recorded.append, 10, raw=True
        )
        rig.start(model="cs", horizon_step=1)
        yield rig


def test_the_message_at_every_step_with_and_without_a_lead(shared):
    assert shared.set("horizon_step", 0.2).successful
    steady = [Sample(100 + k / 10, 10.0, gap=30.0, rel_speed=1e-9) for k in range(20)]
    message = shared.forecasts_of(steady)[-1]
    assert message.joint_names == ["ego", "ego_lower", "ego_upper", "lead"]
    assert message.header.frame_id == "base_link"
    assert len(message.points) == 50
    for step, point in enumerate(message.points, 1):
        delay = point.time_from_start
        assert delay.sec * 10**9 + delay.nanosec == step * 200_000_000
        assert point.positions[::3].tolist() == pytest.approx([2 * step, 30 + 2 * step], abs=0.1)
        assert point.velocities[::3].tolist() == pytest.approx([10, 10], abs=0.01)
        assert point.positions[1] <= point.positions[0] <= point.positions[2]
        assert point.velocities[1] <= point.velocities[0] <= point.velocities[2]
        assert point.accelerations[::3].tolist() == pytest.approx([0, 0], abs=0.01)

    assert shared.set("horizon_step", 1).successful
    message = shared.forecasts_of([Sample(102 + k / 10, 10.0) for k in range(40)])[-1]
    assert message.joint_names == ["ego", "ego_lower", "ego_upper"]
    assert [point.time_from_start.sec for point in message.points] == list(range(1, 11))


def test_accelerations_and_the_point_at_the_origin(rig):
    rig.start(model="ca", lead="decay", horizon_step=0.2, include_origin=True)
    times = np.arange(60) / 10
    message = rig.forecasts_of([Sample(1 + t, 5 + t, gap=30 + 9 * t - t * t) for t in times])[-1]
    first = message.points[0]
    assert (len(message.points), first.time_from_start.sec, first.time_from_start.nanosec) == (
        51,
        0,
        0,
    )
    assert first.positions.tolist() == pytest.approx([0, 0, 0, 48.56], abs=0.1)
    assert first.velocities[:3].tolist() == pytest.approx([10.8] * 3, abs=0.05)
    assert first.accelerations.tolist() == pytest.approx([1, 1, 1, -1], abs=0.3)
    speeds = np.array([point.velocities for point in message.points])
    accelerations = [point.accelerations for point in message.points[1:]]
    np.testing.assert_allclose(accelerations, np.diff(speeds, axis=0) / 0.2, atol=1e-6)


@pytest.mark.parametrize("frame_id", ["map", "base_link", "a_frame_name_"])
def test_the_bytes_on_the_wire_can_be_read_from_a_bag(shared, following, frame_id):
    from rosbags.typesys import Stores, get_typestore

    assert shared.set("frame_id", frame_id).successful
    shared.forecasts_of(following(110 + 100 * len(frame_id), 2))
    store = get_typestore(Stores.ROS2_HUMBLE)
    message = store.deserialize_cdr(shared.recorded[-1], "trajectory_msgs/msg/JointTrajectory")
    assert message.header.frame_id == frame_id
    assert [point.velocities[0] for point in message.points] == shared.speeds[-1]


def test_it_runs_each_model(rig, following, forecasts):
    rig.start(model="lstm")
    twin = Forecaster("lstm")
    for number, model in enumerate(["lstm", "idm", "krauss", "gmr", "rbf", "adaptive"]):
        if number:
            assert rig.set("model", model).successful
            twin.set_model(model)
        samples = following(5 + 8 * number, 8)
        rig.forecasts_of(samples)
        expected = [forecast.speed for forecast in forecasts(twin, samples)]
        np.testing.assert_allclose(rig.speeds, expected, atol=0.01, err_msg=model)


def test_a_switch_takes_effect_and_a_bad_one_changes_nothing(shared, following, tmp_path):
    (tmp_path / "bad.model").write_text("rubbish")
    assert shared.set("model", "ca").successful
    for name, value, reason in [
        ("model", str(tmp_path / "bad.model"), "bad.model"),
        ("model", "idn", "did you mean 'idm'"),
        ("horizon_step", 0.3, "multiple of 0.2"),
        ("warning.hold", -1, "warning.hold"),
        ("vehicle", "toyota", "read-only"),
    ]:
        result = shared.set(name, value)
        assert not result.successful
        assert reason in result.reason
    shared.forecasts_of(following(120, 3))
    assert shared.status("forecast")["model"] == "ca"
    assert np.ptp(shared.speeds[-1]) > 1


def test_it_saves_and_leaves_in_silence_then_resumes(rig, following, forecasts, tmp_path):
    def assert_saves_in_silence_on(number):
        printed = rig.process.output()
        assert not file.exists()
        assert rig.stop(number) == 0
        assert (rig.process.output(), file.exists()) == (printed, True)

    file = tmp_path / "learned"
    rig.start(adaptation_file=file, input_timeout=600)
    rig.forecasts_of(following(5, 40))
    assert_saves_in_silence_on(signal.SIGINT)

    rig.start(adaptation_file=file, input_timeout=600)
    resumed = Forecaster()
    resumed.load_adaptation(file)
    samples = following(100, 4)
    rig.forecasts_of(samples)
    np.testing.assert_allclose(
        rig.speeds, [f.speed for f in forecasts(resumed, samples)], atol=1e-3
    )
    assert not np.allclose(rig.speeds[-1], forecasts("adaptive", samples)[-1].speed, atol=0.01)
    assert rig.set("adaptation_period", 0.2).successful
    rig.until(lambda: int(rig.status("adaptation", "resumed")["saves"]) > 0)
    assert rig.set("adaptation_period", 600.0).successful
    rig.forecasts_of(following(104, 4))
    file.unlink()
    assert_saves_in_silence_on(signal.SIGTERM)


def test_it_runs_among_untidy_files_and_never_overwrites_a_damaged_adaptation(
    rig, following, tmp_path
):
    (learned := tmp_path / "learned").write_text("half a file")
    text = "/**:\r\n  ros__parameters:\r\n    model: “idm”\r\n    horizon_step: 2\r\n"
    text += "    vehicle:\r\n    warning: {hold: 1}\r\n    wheels: 4\r\n"
    (parameters := tmp_path / "parameters.yaml").write_text(text, "utf-16")
    no_place_for_logs = os.environ | {"ROS_LOG_DIR": str(learned / "log")}
    saving = {"adaptation_file": learned, "adaptation_period": 0.2}
    process = rig.start("--params-file", parameters, env=no_place_for_logs, **saving)
    assert [len(message.points) for message in rig.forecasts_of(following(5, 2))] == [5] * 10
    assert rig.status("forecast")["model"] == "idm"
    assert "ignoring the unknown parameter 'wheels'" in process.output()

    rig.status("adaptation", "left as it is", level=1)
    assert rig.stop() == 0
    assert learned.read_text() == "half a file"
    assert str(learned) in process.output()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "modle:=idm"], "did you mean 'model'"),
        (["-p", "model:=missing.model"], "missing.model: no such model"),
        (["-p", "horizon_step:=fast"], "'horizon_step' should be a valid number"),
        (["-p", "use_sim_time:=1"], "use_sim_time"),
        (["-p", "model=idm"], "name:=value"),
        (["-r", "model"], "ROS cannot start"),
    ],
)
def test_a_bad_start_is_refused_in_a_line_or_two(rig, arguments, cause):
    process = rig.start(*arguments, wait=False)
    assert process.wait(60) == 2
    assert cause in process.output()
    assert len(process.output().splitlines()) <= 2
