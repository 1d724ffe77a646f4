"""Notices signals that are probably misdescribed or broken: wrong unit, wrong sign, stuck.

`windows` cuts the samples into seconds. `clock`, `speed`, `position`, `leads`, `effort` and
`values` weigh those, and `wording` says what they find.
"""

from speedcast.inputs.checks.signal_checks import SignalChecks

__all__ = ["SignalChecks"]
