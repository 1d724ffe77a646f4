"""Forecasts a car's speed 1 to 10 s ahead. The names in `__all__` are the public interface."""

from __future__ import annotations

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from speedcast.errors import SpeedcastError

if TYPE_CHECKING:
    from speedcast.forecaster import Forecaster
    from speedcast.prediction.forecast import Forecast

__all__ = ["Forecast", "Forecaster", "SpeedcastError"]
__version__ = "0.4.0"

# ONNX Runtime sends telemetry unless this is set when it loads. Training imports this package too.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Imported on first use, so that `speedcast --help` does not wait for NumPy and Numba.
_MODULES = {"Forecast": "speedcast.prediction.forecast", "Forecaster": "speedcast.forecaster"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'speedcast' has no attribute {name!r}")
    try:
        module = import_module(_MODULES[name])
    except AttributeError as error:  # Python would take it to mean that `name` does not exist.
        raise ImportError(f"a library that speedcast needs fails to load: {error}") from error
    return getattr(module, name)
