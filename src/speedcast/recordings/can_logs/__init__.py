"""Logs of CAN frames. Needs the `can` extra."""

import speedcast.inputs.can  # noqa: F401  It says how to install what is missing.
