"""Fits and exports speedcast's models. Only this package imports the training libraries."""

import speedcast  # noqa: F401  It turns off ONNX Runtime's telemetry, before anything loads that.
