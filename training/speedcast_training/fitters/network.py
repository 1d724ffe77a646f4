"""Fits the neural networks: `lstm`, `rnn`, `mlp`, `cnn-lstm` and `conv-lstm`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveInt, field_validator
from torch import Tensor, nn

from speedcast.models.network import open_session, window_inputs
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters.gradient import closed_loop
from speedcast_training.fitters.gradient.architectures import body_of, head_of
from speedcast_training.fitters.gradient.descent import DescentSettings, seed_torch, tensor, train
from speedcast_training.fitters.gradient.onnx_export import export
from speedcast_training.fitters.gradient.planner import Planner, PlannerSettings, fit_planner
from speedcast_training.job import Job
from speedcast_training.presets import load_settings

# A step on one-step errors costs about this much less than a step through the rollout.
_ONE_STEP_FACTOR = 8


class Settings(DescentSettings):
    features: list[str]
    window: int = Field(10, ge=1, le=40)
    stateful: bool = True
    """Carry the memory along the rollout, instead of reading the window anew at each step."""
    units: PositiveInt = 48
    layers: PositiveInt = 1
    dense: list[PositiveInt] = Field(default_factory=list)
    dropout: float = Field(0.0, ge=0, lt=1)
    blur: float = Field(0.0, ge=0)
    """Has no effect; presets that set it are still accepted."""
    shortcut: bool = True
    """A linear path from the newest features to the output."""
    predict_lead: bool = True
    teacher_steps: NonNegativeInt = 0
    """Fit a planner first, whose steps are far cheaper, and roll toward its forecasts."""

    @field_validator("features")
    @classmethod
    def _known(cls, names: list[str]) -> list[str]:
        input_indices(window_inputs(names, 1))
        return names


class Network(closed_loop.Policy):
    def __init__(self, job: Job, settings: Settings) -> None:
        super().__init__()
        names, self.depth = settings.features, settings.window
        self.inputs = inputs = input_indices(window_inputs(names, 1))
        means, scales = closed_loop.standardiser(job.dataset, inputs)
        self.columns = torch.as_tensor(inputs[:, 0])
        self.means, self.scales = tensor(means), tensor(scales)
        self.predicts_lead = settings.predict_lead and job.target == "forecast"
        self.body = body_of(job.kind, len(names), self.depth, settings.units, settings.layers)
        self.stateful = settings.stateful and self.body.parts > 0
        outputs = 1 + self.predicts_lead
        self.head = head_of(self.body.size, settings.dense, settings.dropout, outputs)
        wanted = job.dataset.outputs(job.output)
        self.level = 0.0 if job.output == "accel" else float(wanted.mean())
        self.unit = 0.2 if job.target == "forecast" else float(wanted.std()) + 0.01
        self.shortcut = nn.Linear(len(names), outputs) if settings.shortcut else None
        if self.shortcut is not None:
            # It starts as a model that mostly holds the predicted variables where they are.
            own = {"accel": "ego_accel", "speed": "ego_speed", "gap": "gap"}[job.output]
            held = np.array([[name == kept for name in names] for kept in (own, "lead_accel")])
            held = held[:outputs] * (0.9 if job.output == "accel" else 1.0)
            self.shortcut.weight.data = tensor(held * scales / self.unit)
            self.shortcut.bias.data = tensor((held @ means - self.level * held.any()) / self.unit)

    def forward(self, features: Tensor, *memory: Tensor) -> tuple[Tensor, ...]:
        values = (features - self.means) / self.scales
        summary, memory = self.body(values, memory)
        output = self.head(summary)
        if self.shortcut is not None:
            output = output + self.shortcut(values[-1])
        output = output * self.unit + self.level if self.level else output * self.unit
        return (output, *memory) if self.stateful else (output,)

    def window(self, history: list[Tensor], length: int) -> Tensor:
        return torch.stack(history[-length:]).index_select(2, self.columns)

    def act(self, history: list[Tensor], memory: Any) -> tuple[Tensor, Any]:
        carried = memory or ()
        output, *carried = self(self.window(history, 1 if carried else self.depth), *carried)
        return output, carried


def fit(job: Job, settings: Settings) -> ModelFile:
    seed_torch(job)
    network = Network(job, settings)
    lead = "model" if network.predicts_lead else settings.lead

    def one_step_loss(dataset: Dataset) -> Tensor:
        output, _ = network.act(closed_loop.measured_history(network, dataset), None)
        return ((output[:, 0] - tensor(dataset.outputs(job.output))) / network.unit).square().mean()

    # oneDNN's set-up costs more than these small layers do.
    with torch.backends.mkldnn.flags(enabled=job.kind.startswith("c"), allow_tf32=None):
        if job.target == "forecast":
            mode, teacher = LEAD_MODES[lead], _teacher(job, settings)
            loss = partial(closed_loop.rollout_loss, network, lead_mode=mode, teacher=teacher)
            train(job, network, loss, settings)
        else:
            longer = settings.model_copy(update={"steps": settings.steps * _ONE_STEP_FACTOR})
            train(job, network, one_step_loss, longer)
    return ModelFile(job.kind, graph=checked_graph(job, network.eval(), settings), lead=lead)


def _teacher(job: Job, settings: Settings) -> Planner | None:
    if not settings.teacher_steps:
        return None
    steps = {"steps": settings.teacher_steps, "tuning_steps": settings.tuning_steps}
    return fit_planner(job, load_settings(PlannerSettings, "adaptive", None, steps))


def checked_graph(job: Job, network: Network, settings: Settings) -> bytes:
    history = closed_loop.measured_history(network, job.dataset.thinned(s.STEPS))
    windows = torch.split(network.window(history, network.depth), 1, dim=1)
    memory = [torch.zeros_like(part) for part in network(windows[0])[1:]]
    about = {"features": ",".join(settings.features), "window": str(network.depth)}
    graph = export(network, (windows[0], *memory), {**about, "output": job.output})
    session = open_session(graph)
    names = [port.name for port in session.get_inputs()]
    for number, window in enumerate(windows):
        given = [window[-1:] if memory and number else window, *memory]
        feed = {name: value.contiguous().numpy() for name, value in zip(names, given, strict=True)}
        with torch.no_grad():
            output, *memory = network(*given)
        job.check_export(session.run(["output"], feed)[0], output.numpy(), 1e-4)
    return graph
