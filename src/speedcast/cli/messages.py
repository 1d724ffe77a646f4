"""Warnings and errors on the terminal. What many drives say alike is said once, with a count."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import NamedTuple

import click

_MANY = 3  # Drives. Fewer each keep their own message.
_NAMED = 3  # Drives named beside the count.
_PARTICULARS = re.compile(r"\b\d[\d.,]*\b|\([^()]*\)")


class _Message(NamedTuple):
    task: str
    text: str

    @property
    def gist(self) -> str:
        """The text without what differs between drives: the file, the figures and the asides."""
        return _PARTICULARS.sub("", re.sub(re.escape(self.task) + r"[^\s:,]*", "", self.text))


class Messages(logging.Handler):
    """Prints what is logged. A record that names its `task` waits until the tasks are done."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._held: dict[tuple[str, str], list[_Message]] = defaultdict(list)
        """By level and gist."""
        self._task = ""

    @staticmethod
    def current() -> Messages:
        """Those of the command that is running."""
        return click.get_current_context().ensure_object(Messages)

    @contextmanager
    def holding(self, task: str) -> Iterator[None]:
        """Let all that is logged meanwhile wait too, as that of one more task."""
        self._task = task
        try:
            yield
        finally:
            self._task = ""

    def emit(self, record: logging.LogRecord) -> None:
        level = "Error" if record.levelno >= logging.ERROR else "Warning"
        if task := getattr(record, "task", self._task):
            message = _Message(task, record.getMessage())
            self._held[level, message.gist].append(message)
        else:
            click.echo(f"{level}: {record.getMessage()}", err=True)

    def take(self, *, each: bool = False) -> Iterator[str]:
        """The lines that are waiting. With `each`, no drive's message stands for another's."""
        held, self._held = self._held, defaultdict(list)
        for (level, _), messages in held.items():
            tasks = list(dict.fromkeys(message.task for message in messages))
            if each or len(tasks) < _MANY:
                yield from dict.fromkeys(f"{level}: {message.text}" for message in messages)
            else:
                first = messages[0].text.removeprefix(f"{tasks[0]}: ")
                names = [PurePath(task).name for task in tasks[:_NAMED]]
                more = ", ..." if len(tasks) > _NAMED else ""
                yield f"{level}: {first} [{len(tasks)} times: {', '.join(names)}{more}]"

    def flush(self) -> None:
        for line in self.take():
            click.echo(line, err=True)
