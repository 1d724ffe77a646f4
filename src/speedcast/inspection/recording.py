"""Surveys a recording of any kind."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from speedcast.inspection.survey import Survey
from speedcast.inspection.table_survey import survey_table
from speedcast.recordings.drives import drive_kind


def survey_recording(
    path: Path, msg_files: Sequence[Path] = (), dbc_files: Sequence[Path] = ()
) -> Survey:
    kind = drive_kind(path, has_dbc=bool(dbc_files))
    if kind == "bag":
        from speedcast.inspection.bag_survey import survey_bag

        return survey_bag(path, msg_files, dbc_files)
    if kind == "CAN log":
        from speedcast.inspection.can_survey import survey_can_log

        return survey_can_log(path, dbc_files)
    return survey_table(path)


@contextmanager
def each_warning_once() -> Iterator[set[str]]:
    """An inspection reads a recording several times, and would warn of its damage each time.

    Gives the warnings so far.
    """
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in seen
        seen.add(record.getMessage())
        return not known

    handlers = logging.getLogger("speedcast").handlers
    for handler in handlers:
        handler.addFilter(is_new)
    try:
        yield seen
    finally:
        for handler in handlers:
            handler.removeFilter(is_new)
