"""What importing the package and starting its program do, each in a fresh Python."""

import os
import subprocess
import sys

import pytest

EVERY_PUBLIC_CALL = """
import sys
from math import inf, sin
from speedcast import Forecaster, compile_cache
from speedcast.control.energy import preview

forecaster, asked = Forecaster(), []
assert "pydantic" not in sys.modules  # It would slow every start.
# Numba asks the cache before it compiles, so this shows a late compile even with a warm cache.
compile_cache._FunctionCache.load_overload = lambda self, *_: asked.append(self._function.__name__)

from speedcast.control.road_load import RoadLoad
from speedcast.control.warning import CollisionWarning

for drive in range(2):
    forecaster.set_route([[48.0, 11.0], [48.1, 11.0]])
    for k in range(1200):
        t = k / 5 + 100 * (k > 1100)
        gap = (30.0, 30, inf, None, -inf)[k // 100 % 5]
        lead = {"rel_speed": 0.0} if k % 1000 < 500 else {"lead_speed": 15.0}
        forecaster.set_plan(t, [0, 4, 9], [15, 14, 12])
        forecast = forecaster.update(
            t, 15 + sin(t), 0.1, gap, **lead, accel_pedal=0.3, lead2_gap=60.0, lead2_rel_speed=0.0,
            latitude=48 + k % 500 * 2.7e-5, longitude=11.0, brake=k % 50 == 0, yaw_rate=0.0,
            power=9e3 + 25e3 * sin(t + 1.57),
        )
        if forecast and k % 10 == 0:
            forecast.trajectory, forecast.scenarios, forecast.energy
            CollisionWarning().update(forecast), preview(forecast, RoadLoad())
    forecaster.health, forecaster.running_error, forecaster.power_problem, forecaster.route_problem
    forecaster.save_adaptation(sys.argv[1])
    forecaster.restart()
    forecaster.load_adaptation(sys.argv[1])
    forecaster.set_model("adaptive")
print(asked)
"""


def python(code, *arguments, env=None):
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("package", ["speedcast", "speedcast_training"])
@pytest.mark.parametrize(("given", "expected"), [({}, "1"), ({"ORT_DISABLE_TELEMETRY": "0"}, "0")])
def test_telemetry_is_off_before_onnx_runtime_loads_unless_asked_for(package, given, expected):
    code = f"import os, sys, {package}; print(os.getenv('ORT_DISABLE_TELEMETRY'), "
    code += "'onnxruntime' in sys.modules)"
    env = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert python(code, env=env | given).split() == [expected, "False"]


def test_a_library_that_fails_to_load_is_named(tmp_path):
    (tmp_path / "numba.py").write_text("import os; os.no_such_name")
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); from speedcast import Forecaster"
    output = python(code)
    assert "numba.py" in output
    assert "no_such_name" in output.splitlines()[-1]


def test_without_its_libraries_the_program_says_what_to_do():
    code = "import sys; sys.modules['numba'] = None; import runpy; "
    code += "runpy.run_module('speedcast', run_name='__main__')"
    (line,) = python(code, "node").splitlines()
    assert "lacks numba" in line


@pytest.mark.slow
def test_nothing_is_compiled_on_the_road(tmp_path):
    assert python(EVERY_PUBLIC_CALL, tmp_path / "learned").strip() == "[]"
