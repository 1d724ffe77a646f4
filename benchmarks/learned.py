"""One 10 s forecast of `gmr` and `lstm`, against the libraries that one would otherwise call.

The peers borrow our compiled features and transition, so only their own work counts against them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch
from gmr import GMM

from benchmarks.frame import Figure
from benchmarks.situation import against, following
from speedcast.models.network import window_inputs
from speedcast.models.regression import gather, input_indices
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODEL, LEAD_MODES, advance
from speedcast.samples import Array
from speedcast.storage.model_file import load_model
from speedcast.tracking import state as s
from speedcast_training.fitters import network
from speedcast_training.job import Job
from speedcast_training.presets import load_settings
from speedcast_training.simulation.drives import generate


def run() -> Iterator[Figure]:
    yield _gmr()
    yield _lstm()


def _gmr() -> Figure:
    file, states = load_model("gmr"), following()
    inputs, mixture = input_indices(file.settings["inputs"]), _joint_mixture(file.arrays)
    given, values = np.arange(len(inputs)), np.empty((1, len(inputs)))

    def peer() -> None:
        for k in range(s.ORIGIN, s.ORIGIN + s.STEPS):
            gather(states, k, inputs, values[0])
            advance(
                states, k, mixture.predict(given, values)[0, 0], 0.0, LEAD_MODES[file.lead], s.DT
            )

    return against(file, f"the gmr package (K = {mixture.n_components})", peer, 20)


def _joint_mixture(arrays: dict[str, Array]) -> GMM:
    """The mixture over inputs and output that has our components and regressions."""
    count, size = arrays["means"].shape
    lift = np.concatenate([np.tile(np.eye(size), (count, 1, 1)), arrays["slopes"][:, None]], axis=1)
    means = np.einsum("kij,kj->ki", lift, arrays["means"])
    means[:, -1] += arrays["intercepts"]
    covariances = lift @ arrays["covariances"] @ lift.transpose(0, 2, 1)
    covariances[:, -1, -1] += 0.01
    return GMM(count, arrays["priors"], means, covariances)


def _lstm() -> Figure:
    # Model files hold no PyTorch weights, so both sides run a fresh network of the shipped shape.
    torch.manual_seed(0)
    torch.set_num_threads(1)
    settings = load_settings(network.Settings, "lstm", "shipped", {})
    job = Job("lstm", list(generate(0.2, seed=1)), "forecast", 0, 0.0, False)
    eager = network.Network(job, settings).eval()
    torch.nn.init.normal_(eager.head[-1].weight, std=0.1)
    file = ModelFile("lstm", graph=network.checked_graph(job, eager, settings), lead="model")

    states, width = following(), len(settings.features)
    window = input_indices(window_inputs(settings.features, settings.window))
    values = np.empty(len(window), np.float32)
    rows = torch.from_numpy(values).reshape(-1, 1, width)
    newest, newest_row = window[-width:], rows[:1]

    @torch.inference_mode()
    def peer() -> Array:
        memory: list[torch.Tensor] = []
        for k in range(s.ORIGIN, s.ORIGIN + s.STEPS):
            gather(states, k, newest if memory else window, values)
            output, *memory = eager(newest_row if memory else rows, *memory)
            advance(states, k, *output.tolist()[0], LEAD_MODEL, s.DT)
        return states[s.ORIGIN :, s.EGO_SPEED]

    torch.backends.mkldnn.enabled = False  # PyTorch is faster without it at this size.
    return against(file, "eager PyTorch with oneDNN off", peer, 5, same=True)
