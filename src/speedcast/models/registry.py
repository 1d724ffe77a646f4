"""Every kind of model, and what runs it."""

from __future__ import annotations

from collections.abc import Callable
from pkgutil import resolve_name

from speedcast.errors import ModelError, suggestion
from speedcast.models.spec import ModelFile
from speedcast.prediction import intervals
from speedcast.prediction.predictor import Model, Predictor
from speedcast.prediction.transition import LEAD_MODEL, LEAD_MODES

# Named, not imported, so that a node loads only the code of the model that it runs.
RUNNERS = {
    "adaptive": "adaptive.model:Adaptive",
    "cs": "kinematic:Kinematic",
    "ca": "kinematic:Kinematic",
    "decay": "kinematic:Kinematic",
    "krauss": "laws.krauss:KRAUSS",
    "idm": "laws.idm:IDM",
    "gipps": "laws.gipps:GIPPS",
    "fvdm-cth": "laws.fvd:FVDM_CTH",
    "fvdm-sigmoid": "laws.fvd:FVDM_SIGMOID",
    "fvd": "laws.fvd:FVD",
    "ghr": "laws.ghr:GHR",
    "gmr": "gmr:GaussianMixture",
    "rbf": "expansion:KernelExpansion",
    "gp": "expansion:KernelExpansion",
    "krr": "expansion:KernelExpansion",
    "gbrt": "trees:BoostedTrees",
    "knn": "neighbours:Neighbours",
    "frnn": "neighbours:Neighbours",
    "lstm": "network:Network",
    "mlp": "network:Network",
    "rnn": "network:Network",
    "cnn-lstm": "network:Network",
    "conv-lstm": "network:Network",
}
ALIASES = {"sumo": "krauss"}


def runner(kind: str) -> Callable[[ModelFile], Model]:
    found: Callable[[ModelFile], Model] = resolve_name(f"speedcast.models.{RUNNERS[kind]}")
    return found


def build_model(file: ModelFile) -> Model:
    if file.kind not in RUNNERS:
        raise ModelError(f"{file.name}: unknown kind of model '{file.kind}': upgrade speedcast")
    return runner(file.kind)(file)


def build_predictor(file: ModelFile, lead: str | None = None) -> Predictor:
    model, lead = build_model(file), lead or file.lead
    if lead not in LEAD_MODES:
        raise ModelError(f"{file.name}: unknown lead '{lead}'; {suggestion(lead, LEAD_MODES)}")
    if LEAD_MODES[lead] == LEAD_MODEL and not model.predicts_lead:
        raise ModelError(f"{file.name}: does not predict the lead; use 'constant' or 'decay'")
    calibrated = "band" in file.arrays
    band = file.array("band", *intervals.WEIGHTS_SHAPE) if calibrated else intervals.plain_weights()
    return Predictor(model, LEAD_MODES[lead], band, file.safeguards)
