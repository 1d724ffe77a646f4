import io
import re
import subprocess
import sys
import time

import pytest
from rich.console import Console

from speedcast.demo.heard import without_ros
from speedcast.demo.pacing import paced
from speedcast.demo.stop_and_go import stop_and_go
from speedcast.demo.view import View
from speedcast.samples import Drive
from speedcast.signals import Sample

NO_ROS = "import sys; sys.modules['rclpy'] = None; from speedcast.cli.main import main; main()"


def run(*arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    return done.returncode, done.stdout + done.stderr


def test_a_real_drive_through_the_node_scores_as_in_evaluate(data, tmp_path):
    pytest.importorskip("rclpy")
    lines = min((data / "drives/i24/test").glob("*.csv")).read_text().splitlines()
    drive = tmp_path / "drive.csv"
    drive.write_text("\n".join(lines[:601]) + "\n")
    status, output = run("-m", "speedcast", "demo", drive, "--rate", 20)
    assert (status, "over DDS" in output) == (0, True), output

    from speedcast.evaluation.scores import score_model
    from speedcast.inputs.profile.schema import load_profile
    from speedcast.recordings.drives import read_drive

    score = score_model("adaptive", [read_drive(drive, load_profile(None))])
    mae, count = re.search(r"mean MAE (\S+) m/s over (\d+)", output).groups()
    assert (float(mae), int(count)) == pytest.approx((score.mean_mae, score.count), abs=0.002)


@pytest.mark.slow
def test_without_ros_it_says_so_and_plays_the_simulated_drive():
    status, output = run("-c", NO_ROS, "demo", "--rate", 1000)
    assert status == 0
    assert "simulated" in output
    assert "without ROS, which is not installed" in output
    assert float(re.search(r"(\S+) times that of constant speed", output)[1]) < 1


def test_without_ros_the_node_gives_advice():
    status, output = run("-c", NO_ROS, "node")
    assert (status, "pip install '.[ros]'" in output) == (2, True)


def test_the_simulated_drive_stops_goes_and_never_crashes():
    drive = Drive.of("simulated", stop_and_go())
    assert drive.column("ego_speed").min() < 0.5 < 15 < drive.column("ego_speed").max()
    assert drive.column("gap").min() > 1


def test_a_terminal_gets_the_chart():
    drive, screen = Drive.of("simulated", stop_and_go()).between(0, 40), io.StringIO()
    View(Console(file=screen, force_terminal=True), drive).follow(without_ros(drive, "decay", 1e6))
    assert screen.getvalue().count("◆") > 20 < screen.getvalue().count("●")


def test_pacing_waits_for_neither_wild_stamps_nor_other_clocks(monkeypatch):
    naps = []
    monkeypatch.setattr(time, "sleep", naps.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(naps))
    samples = [Sample(0, 1), Sample(900, gap=9), Sample(1, 1), Sample(1e9, 1), Sample(2, 1)]
    samples.append(Sample(3, 1))
    assert list(paced(samples, rate=2)) == samples
    assert naps == [0.5, 0.5]
