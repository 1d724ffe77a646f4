"""Reading text however it was saved: any Unicode encoding, a Windows code page, or gzipped."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

from speedcast.errors import SpeedcastError

MAX_LINE_CHARACTERS = 1_000_000
GZIP_MAGIC = b"\x1f\x8b"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if error.encoding != "utf-8":
        return "", error.end  # Half a UTF-16 character, where the file was cut.
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("speedcast", _as_windows_text)


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def check_file(path: Path, max_bytes: int, error: type[SpeedcastError]) -> None:
    """Refuse what is missing, no regular file, or larger than `max_bytes`."""
    try:
        size = path.stat().st_size
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from cause
    if not path.is_file():
        raise error(f"{path}: not a regular file")
    if size > max_bytes:
        raise error(f"{path}: too large: {size:,} bytes, and the limit is {max_bytes:,}")


def read_lines(path: Path, max_bytes: int, error: type[SpeedcastError]) -> Generator[str]:
    """Stream a file's lines. Each ends in a newline, unless the file does not."""
    check_file(path, max_bytes, error)
    number = size = 0
    try:
        with path.open("rb") as file:
            raw: Any = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MAGIC else file
            encoding = _encoding(raw.read(256))
            raw.seek(0)
            text = io.TextIOWrapper(raw, encoding, errors="speedcast")
            while line := text.readline(MAX_LINE_CHARACTERS):
                number += 1
                size += len(line)
                if size > max_bytes:
                    raise error(f"{path}: too large: it unpacks to over {max_bytes:,} bytes")
                if line[-1] != "\n" or "\0" in line:
                    line = _checked(line, number, path, error)
                    if line[-1:] != "\n":
                        yield line
                        return
                yield line
    except (OSError, EOFError, zlib.error) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"{path}: cannot read past line {number}: {reason}") from cause


def _checked(line: str, number: int, path: Path, error: type[SpeedcastError]) -> str:
    # A power loss can leave zeros after the last write, and DOS tools end a file with Ctrl-Z.
    content = line.rstrip("\0\x1a")
    if "\0" in content or (number == 1 and not content):
        raise error(f"{path}, line {number}: binary data where text was expected")
    if len(content) >= MAX_LINE_CHARACTERS:
        raise error(
            f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
        )
    return content
