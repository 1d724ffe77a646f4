"""Writes a PyTorch network as an ONNX graph with speedcast's signature."""

from __future__ import annotations

import io
import warnings

import onnx
import torch
from torch import Tensor, nn


def export(network: nn.Module, example: tuple[Tensor, ...], about: dict[str, str]) -> bytes:
    """`example` is a window of features, then the network's memory, if it carries one."""
    memories = [f"memory_{i}" for i in range(len(example) - 1)]
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter, though deprecated, keeps an LSTM as one fast ONNX operator.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network,
            example,
            buffer,  # type: ignore[arg-type]
            input_names=["features", *memories],
            output_names=["output", *(f"next_{name}" for name in memories)],
            dynamic_axes={"features": {0: "time"}} if memories else None,
            opset_version=17,
            dynamo=False,
        )
    graph = onnx.load_from_string(buffer.getvalue())
    # Tracing leaves these sizes symbolic, and the runner allocates its buffers by them.
    for port, value in zip(graph.graph.output, network(*example), strict=True):
        for dimension, size in zip(port.type.tensor_type.shape.dim, value.shape, strict=True):
            dimension.dim_value = size
    onnx.helper.set_model_props(graph, about)
    return bytes(graph.SerializeToString())
