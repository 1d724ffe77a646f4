"""The runner for all ONNX networks. docs/training.md describes the signature."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import onnxruntime

from speedcast.compiled import Number, jit
from speedcast.errors import ModelError
from speedcast.models.regression import Indices, as_accel, gather, read_signature
from speedcast.models.spec import ModelFile
from speedcast.prediction.predictor import Model
from speedcast.prediction.transition import advance
from speedcast.samples import Array
from speedcast.tracking import state as s


def open_session(graph: bytes) -> Any:
    """One thread that never spins: a car's computer has other work to do."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


def window_inputs(names: list[str], window: int) -> list[list[Any]]:
    """The features at each of the last `window` steps, oldest first."""
    return [[name, round(age * s.DT, 1)] for age in range(window - 1, -1, -1) for name in names]


@jit
def _step(
    states: Array,
    k: int,
    lead_mode: int,
    output: int,
    result: Number,
    inputs: Indices,
    into: Number,
) -> None:
    lead_accel = float(result[-1]) if len(result) > 1 else 0.0
    advance(states, k, as_accel(states[k], float(result[0]), output), lead_accel, lead_mode, s.DT)
    gather(states, k + 1, inputs, into)


class Network(Model):
    """Inputs and outputs are bound to fixed buffers once, which halves the cost of a call."""

    def __init__(self, file: ModelFile) -> None:
        try:
            self._session = open_session(file.graph or b"")
            self._bind(file)
            self.roll(s.empty_states()[: s.ORIGIN + 4], 0, s.DT)
        except ModelError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no narrower base.
            cause = str(error).splitlines()[0]
            raise file.damaged(f"the ONNX graph does not run: {cause}") from error

    def _bind(self, file: ModelFile) -> None:
        about = self._session.get_modelmeta().custom_metadata_map
        shapes = {port.name: port.shape for port in self._session.get_inputs()}
        results = {port.name: port.shape for port in self._session.get_outputs()}
        if not ("features" in about and "features" in shapes and "output" in results):
            raise file.damaged("it needs input 'features', output 'output' and metadata 'features'")
        names = [name.strip() for name in about["features"].split(",")]
        settings = {
            "inputs": window_inputs(names, int(about.get("window", 1))),
            "output": about.get("output", "accel"),
        }
        self._window, self._output = read_signature(replace(file, settings=settings))
        del shapes["features"]
        # A network with a memory has seen the window by its second call, and gets one row.
        self._later = self._window[-len(names) :] if shapes else self._window
        self._values = np.zeros(len(self._window), np.float32)
        self._result = np.zeros(results["output"], np.float32)
        self.predicts_lead = self._result.size > 1
        self._memories = [
            {name: np.zeros(shape, np.float32) for name, shape in shapes.items()} for _ in range(2)
        ]
        # The two memories swap roles at every call.
        self._bindings = [
            self._binding(self._values[: len(inputs)].reshape(-1, 1, len(names)), turn)
            for inputs, turn in ((self._window, 0), (self._later, 1), (self._later, 0))
        ]

    def _binding(self, values: Number, turn: int) -> Any:
        binding = self._session.io_binding()
        inputs = {"features": values, **self._memories[turn]}
        outputs = {f"next_{name}": memory for name, memory in self._memories[1 - turn].items()}
        outputs["output"] = self._result
        for bind, buffers in ((binding.bind_input, inputs), (binding.bind_output, outputs)):
            for name, buffer in buffers.items():
                bind(name, "cpu", 0, np.float32, buffer.shape, buffer.ctypes.data)
        return binding

    def roll(self, states: Array, lead_mode: int, dt: float) -> None:
        for memory in self._memories[0].values():
            memory.fill(0.0)
        gather(states, s.ORIGIN, self._window, self._values)
        run, result = self._session.run_with_iobinding, self._result.reshape(-1)
        binding, following, spare = self._bindings
        for k in range(s.ORIGIN, len(states) - 1):
            run(binding)
            _step(states, k, lead_mode, self._output, result, self._later, self._values)
            binding, following, spare = following, spare, following
