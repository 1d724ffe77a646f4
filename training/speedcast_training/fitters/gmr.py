"""Fits `gmr`: K by BIC, a hidden Markov model by EM, then its regressions through the rollout."""

from __future__ import annotations

import logging
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from hmmlearn.hmm import GaussianHMM
from pydantic import Field, PositiveInt
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from torch import Tensor, nn

from speedcast.models import gmr
from speedcast.models.regression import input_indices
from speedcast.models.spec import ModelFile
from speedcast.prediction.transition import LEAD_MODES
from speedcast.samples import Array
from speedcast.tracking import state as s
from speedcast_training.data.dataset import Dataset
from speedcast_training.fitters import rollouts
from speedcast_training.fitters.gradient import closed_loop
from speedcast_training.fitters.gradient.descent import DescentSettings, seed_torch, tensor, train
from speedcast_training.job import Job, RegressionSettings

# BIC takes samples for independent. Two seconds apart they roughly are.
_INDEPENDENT_STEPS = 10
_SEQUENCE = 100


class Settings(RegressionSettings, DescentSettings):
    components: list[PositiveInt] = Field([1, 2, 4, 6, 8, 12], min_length=1)
    """The values of K that BIC chooses from."""
    em_steps: PositiveInt = 10
    samples: PositiveInt = 60000
    ridge: float = Field(0.02, gt=0)
    """Added to each standardised variance, so that a flag or a clipped input is no singularity."""


def _mixture(job: Job, joint: Array, settings: Settings) -> GaussianMixture:
    apart = joint[::_INDEPENDENT_STEPS]
    counts = sorted({min(count, len(apart)) for count in settings.components})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        mixtures = [
            GaussianMixture(count, reg_covar=settings.ridge, random_state=job.seed).fit(apart)
            for count in job.progress(counts, "choosing K")
        ]
    return min(mixtures, key=lambda mixture: mixture.bic(apart))


def _markov(job: Job, joint: Array, lengths: Array, settings: Settings) -> GaussianHMM:
    mixture = _mixture(job, joint, settings)
    count, ridge = mixture.n_components, settings.ridge * np.eye(joint.shape[1])
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    chain = GaussianHMM(
        count, "full", n_iter=1, init_params="", transmat_prior=1.1, means_weight=1e-3
    )
    chain.startprob_, chain.means_ = mixture.weights_, mixture.means_
    chain.transmat_, chain.n_features = 0.9 * np.eye(count) + 0.1 * mixture.weights_, len(ridge)
    chain.covars_, chain.covars_prior = mixture.covariances_, ridge
    for _ in job.progress(range(settings.em_steps), "EM"):
        covariances = chain.fit(joint, lengths).covars_
        chain.covars_ = (covariances + covariances.transpose(0, 2, 1)) / 2 + ridge
    return chain


def _sequences(dataset: Dataset, most: int) -> tuple[Dataset, Array]:
    """Evenly spread sequences of consecutive origins, and their lengths."""
    stride = max(round(len(dataset) / most), 1)
    kept = dataset.select(np.flatnonzero(np.arange(len(dataset)) // _SEQUENCE % stride == 0))
    starts = np.flatnonzero(np.diff(kept.origins, prepend=-1) != 1)
    return kept, np.diff(starts, append=len(kept))


def _reference(arrays: dict[str, Array], inputs: Array) -> Array:
    """The forward recursion and the conditional means, by SciPy's densities."""
    parts = zip(arrays["means"], arrays["covariances"], strict=True)
    densities = np.column_stack([multivariate_normal(*part).logpdf(inputs) for part in parts])
    shares, outputs = arrays["priors"], []
    for values, density in zip(inputs, densities, strict=True):
        shares = softmax(np.log(shares @ arrays["transitions"]) + density)
        outputs.append(shares @ (arrays["slopes"] @ values + arrays["intercepts"]))
    return np.array(outputs)


class _Regressions(closed_loop.Policy):
    """Only each component's regression is trained; the components stay as EM left them.

    `shares` are the probabilities of the components, from the forward recursion.
    """

    def __init__(self, file: ModelFile, scales: Array) -> None:
        super().__init__()
        self.inputs = input_indices(file.settings["inputs"])
        self.depth = int(self.inputs[:, 1].max()) + gmr.WARM_UP_STEPS + 1
        self.fixed = {name: tensor(array) for name, array in file.arrays.items()}
        whitened = gmr.whiten(file.arrays["means"], file.arrays["covariances"])
        self.whitening, self.offsets, self.log_norms = map(tensor, whitened)
        self.scales = tensor(scales)
        self.slope_steps = nn.Parameter(torch.zeros_like(self.fixed["slopes"]))
        self.level_steps = nn.Parameter(torch.zeros_like(self.fixed["intercepts"]))

    def regressions(self) -> tuple[Tensor, Tensor]:
        steps = self.slope_steps / self.scales
        shift = self.level_steps - (steps * self.fixed["means"]).sum(dim=1)
        return self.fixed["slopes"] + steps, self.fixed["intercepts"] + shift

    def _weigh(self, values: Tensor, shares: Tensor) -> Tensor:
        white = torch.addmm(self.offsets, values.detach(), self.whitening)
        distances = white.square().reshape(len(values), -1, values.shape[1]).sum(dim=2)
        arriving = shares @ self.fixed["transitions"]
        return (arriving.log() + self.log_norms - distances / 2).softmax(dim=1)

    def act(self, history: list[Tensor], memory: Any) -> tuple[Tensor, Any]:
        if memory is None:
            memory = self.fixed["priors"], *self.regressions()
            for ago in range(gmr.WARM_UP_STEPS, 0, -1):
                past = closed_loop.pick(history[:-ago], self.inputs)
                memory = self._weigh(past, memory[0]), *memory[1:]
        shares, slopes, intercepts = memory
        values = closed_loop.pick(history, self.inputs)
        shares = self._weigh(values, shares)
        accel = (shares * torch.addmm(intercepts, values, slopes.T)).sum(dim=1, keepdim=True)
        return accel, (shares, slopes, intercepts)


def fit(job: Job, settings: Settings) -> ModelFile:
    dataset, lengths = _sequences(job.dataset, settings.samples)
    inputs = dataset.inputs(input_indices(settings.input_list))
    joint = np.column_stack([inputs, dataset.outputs(job.output)])
    centre, scales = joint.mean(axis=0), joint.std(axis=0) + 0.05
    standard = (joint - centre) / scales
    chain = _markov(job, standard, lengths, settings)
    means = chain.means_ * scales + centre
    covariances = chain.covars_ * np.outer(scales, scales)
    # The ridge smooths the handover between components, but would flatten their regressions.
    sharp = covariances - 0.999 * settings.ridge * np.diag(scales**2)
    slopes = np.linalg.solve(sharp[:, :-1, :-1], sharp[:, :-1, -1:])[:, :, 0]
    arrays = {
        "priors": chain.predict_proba(standard, lengths).mean(axis=0),
        "transitions": chain.transmat_,
        "means": means[:, :-1],
        "covariances": covariances[:, :-1, :-1],
        "slopes": slopes,
        "intercepts": means[:, -1] - (slopes * means[:, :-1]).sum(axis=1),
    }
    about = {"inputs": settings.input_list, "output": job.output}
    chosen = {"components": chain.n_components}
    file = ModelFile(job.kind, about, arrays, lead=settings.lead, fitted_on=chosen)
    if job.target == "forecast":
        file = _through_rollout(job, file, scales[:-1], settings)
    few = inputs[: 4 * s.STEPS]
    job.check_export(rollouts.regressed(file, gmr.regress, few), _reference(file.arrays, few))
    return file


def _through_rollout(job: Job, file: ModelFile, scales: Array, settings: Settings) -> ModelFile:
    seed_torch(job)
    policy, mode = _Regressions(file, scales), LEAD_MODES[file.lead]
    train(job, policy, lambda dataset: closed_loop.rollout_loss(policy, dataset, mode), settings)
    slopes, intercepts = (part.detach().double().numpy() for part in policy.regressions())
    return replace(file, arrays={**file.arrays, "slopes": slopes, "intercepts": intercepts})
