"""Keeps compiled functions on disk. No state of the disk may stop a start.

Numba's own cache fails on a file that a power cut has damaged and on a full disk, and two
processes that fill it at once can mix up its index. Here each function has one file, which
carries its own checksum; whatever cannot be read is compiled again.
"""

from __future__ import annotations

import logging
import os
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
import numba.core.compiler
import numba.core.runtime
import numba.core.serialize

# Numba's untyped internals: its pickler, its runtime, and what turns a pickle back into a function.
_internals: Any = numba.core

log = logging.getLogger(__name__)

# Compiled code is made of the modules that use Numba, and of the tables that they read.
_FEEDS_NUMBA = re.compile(rb"speedcast\.compiled|^# Compiled code reads this module", re.MULTILINE)
_CHECKSUM_BYTES = sha256().digest_size

write_failures: list[str] = []
"""Why compiled code could not be kept."""


@cache
def folder() -> Path | None:
    """A folder for each version of the sources, since a function holds the formulas it calls."""
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py")))
    version = sha256(b"".join(source for source in sources if _FEEDS_NUMBA.search(source)))
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        return Path(root).expanduser().absolute() / "speedcast" / version.hexdigest()[:12]
    except RuntimeError:  # A user with no home.
        return None


@cache
def _source_digest(file: str) -> bytes:
    return sha256(Path(file).read_bytes()).digest()


@cache
def _announce_compiling() -> None:
    log.info("compiling, which can take a minute; 'speedcast compile' does it in advance")


def _note_write_failure(cause: str) -> None:
    if not write_failures:
        log.warning(
            "cannot keep compiled code (%s), so every start compiles; "
            "set XDG_CACHE_HOME to a writable folder",
            cause,
        )
    write_failures.append(cause)


class FunctionCache:
    """What a Numba dispatcher expects of its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.cache_path = folder()
        # Read now: if the sources are upgraded later, this process still holds the old code.
        file = function.__code__.co_filename
        self._source = _source_digest(file) if Path(file).is_file() else None

    def _file(self, signature: Any, context: Any) -> Path | None:
        if self.cache_path is None or self._source is None:
            return None
        function = self._function
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        machine = sys.implementation.cache_tag, numba.__version__, context.codegen().magic_tuple()
        options = numba.config.BOUNDSCHECK, numba.config.OPT  # type: ignore[attr-defined]
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        key = (
            repr((place, signature, machine, options)).encode()
            + self._source
            + _internals.serialize.dumps(closure)
        )
        return self.cache_path / f"{function.__name__}-{sha256(key).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Compiled code needs only the runtime. The rest of the context is for the compiler, which
        # loads it itself, and would cost every start a third of a second and SciPy's memory.
        _internals.runtime.rtsys.initialize(context)
        try:
            if file := self._file(signature, context):
                content = file.read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if sha256(payload).digest() == checksum:
                    return _internals.compiler.CompileResult._rebuild(
                        context, *pickle.loads(payload)
                    )
        except Exception as error:  # Unpickling can raise anything, as after an upgrade of NumPy.
            log.debug("%s is not cached: %s", self._function.__qualname__, error)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self.cache_path is None:
            _note_write_failure("there is no home folder")
        elif result.library.has_dynamic_globals:  # It holds addresses of this process.
            log.warning("%s cannot be cached: it reads a large global", self._function.__qualname__)
        elif file := self._file(signature, result.target_context):
            payload = _internals.serialize.dumps(result._reduce())
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(sha256(payload).digest() + payload)
            except OSError as error:
                _note_write_failure(f"{file.parent}: {error.strerror}")
