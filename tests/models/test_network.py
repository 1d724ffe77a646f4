import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from speedcast import Forecaster, SpeedcastError


def own_network(path, about):
    """Accelerates by half the relative speed."""
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["features", "weights"], ["output"])],
        "own",
        [helper.make_tensor_value_info("features", onnx.TensorProto.FLOAT, [1, 1, 2])],
        [helper.make_tensor_value_info("output", onnx.TensorProto.FLOAT, [1, 1, 1])],
        [numpy_helper.from_array(np.float32([[0.0], [0.5]]), "weights")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    helper.set_model_props(model, about)
    onnx.save(model, path)
    return path


def test_a_users_own_network_runs_as_documented(tmp_path):
    path = own_network(tmp_path / "own.onnx", {"features": "gap, rel_speed"})
    forecast = Forecaster(path).update(0, ego_speed=20, gap=40, rel_speed=-2)
    assert forecast.speed == pytest.approx(18 + 2 * 0.9 ** np.arange(5, 51, 5), abs=1e-3)


@pytest.mark.parametrize(
    ("about", "message"),
    [
        ({}, "metadata 'features'"),
        ({"features": "gap,rel_sped"}, "did you mean 'rel_speed'"),
        ({"features": "gap"}, "does not run"),
    ],
)
def test_a_wrong_signature_is_refused(tmp_path, about, message):
    with pytest.raises(SpeedcastError, match=f"own.onnx.*{message}"):
        Forecaster(own_network(tmp_path / "own.onnx", about))
