"""`cs`, `ca` and `decay` have nothing to fit but their bands."""

from __future__ import annotations

from speedcast.models.spec import ModelFile
from speedcast_training.job import BaseSettings, Job

Settings = BaseSettings


def fit(job: Job, settings: Settings) -> ModelFile:
    return ModelFile(job.kind, lead=settings.lead)
