"""Keeping the warnings that a piece of work logs."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


class _Suspects(_Notes):
    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "speedcast.inputs.objects.object_list":  # It warns of nothing else.
            super().emit(record)
        elif finding := getattr(record, "suspect", None):
            self.messages.append(finding)


@contextmanager
def noting(*, quietly: bool = False, only_suspects: bool = False) -> Iterator[list[str]]:
    """Yield a list that fills with the warnings logged; `quietly` keeps them from going further."""
    logger, notes = logging.getLogger("speedcast"), _Suspects() if only_suspects else _Notes()
    before = logger.handlers, logger.propagate
    logger.handlers = [notes] if quietly else [*logger.handlers, notes]
    logger.propagate &= not quietly
    try:
        yield notes.messages
    finally:
        logger.handlers, logger.propagate = before
