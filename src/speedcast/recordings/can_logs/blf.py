"""Vector's binary logs."""

from __future__ import annotations

import gzip
import logging
from collections.abc import Iterator
from typing import Any

import can

from speedcast.errors import DriveError
from speedcast.limits import MAX_TEXT_BYTES
from speedcast.recordings.can_logs.log_file import LogFile
from speedcast.recordings.formats import first_bytes
from speedcast.storage.text_file import GZIP_MAGIC, check_file

log = logging.getLogger(__name__)


def blf_frames(source: LogFile) -> Iterator[can.Message]:
    path = source.path
    check_file(path, MAX_TEXT_BYTES, DriveError)
    count = 0
    opener: Any = gzip.open if first_bytes(path, 2) == GZIP_MAGIC else open
    try:
        with opener(path, "rb") as file:
            reader = can.BLFReader(file)
            for frame in reader:
                count += 1
                yield frame
        whole = opener is gzip.open or path.stat().st_size >= reader.file_size
    except Exception as error:  # python-can lets struct's, zlib's and its own errors through.
        if not count:
            raise DriveError(f"{path}: not a BLF file, or damaged from the start") from error
        whole = False
    if count and not whole:
        log.warning("%s: cut off or damaged; using the %d frames that survive", path, count)
