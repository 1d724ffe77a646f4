"""All that `colcon test` runs. It needs only pytest, since colcon uses the system's Python."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.mark.skipif(not os.environ.get("COLCON"), reason="test_colcon.py runs it under colcon")
def test_the_built_program_forecasts(tmp_path):
    prefixes = os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
    programs = (Path(prefix) / "lib/speedcast/speedcast" for prefix in prefixes)
    program = next(program for program in programs if program.exists())
    rows = (f"{k / 10},12" for k in range(300))
    (tmp_path / "drive.csv").write_text("\n".join(["time,ego_speed", *rows, ""]))
    subprocess.run([program, "predict", "drive.csv", "--out", "out"], cwd=tmp_path, check=True)
    last = (tmp_path / "out/drive.csv").read_text().splitlines()[-1]
    assert float(last.split(",")[1]) == pytest.approx(12, abs=0.5)
