import numpy as np
import pytest
import torch

from speedcast.models.features import features
from speedcast.prediction.transition import LEAD_MODEL
from speedcast.storage.model_file import ModelFile
from speedcast.tracking import state as s
from speedcast_training.data.dataset import track
from speedcast_training.fitters import network, rollouts
from speedcast_training.fitters.gradient import closed_loop
from speedcast_training.job import Job
from speedcast_training.presets import load_settings


@pytest.mark.parametrize("kind", ["lstm", "mlp"])
def test_training_rolls_a_network_exactly_as_the_node_does(simulated, kind):
    job = Job(kind, simulated[:2], "forecast", 0, 0.0, False)
    settings = load_settings(network.Settings, kind, None, {})
    torch.manual_seed(0)
    policy, few = network.Network(job, settings).eval(), job.dataset.thinned(20)
    torch.nn.init.normal_(policy.head[-1].weight, std=0.1)
    file = ModelFile(kind, graph=network.checked_graph(job, policy, settings), lead="model")
    node = np.array([rollouts.speeds(states) for states in rollouts.rolled(file, few)])
    trained = closed_loop.roll(policy, few, LEAD_MODEL)[0].detach().numpy()
    np.testing.assert_allclose(node - few.column(s.EGO_SPEED)[:, None], trained, atol=2e-3)


def test_other_networks_can_run_while_the_features_are_traced(monkeypatch):
    other, outputs = torch.nn.Linear(1, 1), []

    def run_the_network_first(row):
        outputs.append(other(torch.zeros(1)).item())
        return features(row)

    monkeypatch.setattr(closed_loop, "features", run_the_network_first)
    closed_loop._feature_reader.__wrapped__(frozenset([0]))
    assert outputs == [other.bias.item()]


def test_a_network_learns_more_from_a_teacher_who_knows_more(quickly, follower, linear_law):
    drives = [follower(linear_law)]

    def error(teacher_steps):
        overrides = {"teacher_steps": teacher_steps, "steps": 8, "rate": 0.05, "window": 1}
        file = quickly("lstm", drives, overrides=overrides)
        return rollouts.forecast_error(file, track(drives).thinned(200))

    assert error(100) < 0.9 * error(1)
