"""Keeps compiled functions on disk. No state of the disk may stop a start.

Numba's own cache fails on a file that a power cut has damaged and on a full disk, and two
processes that fill it at once can mix up its index. Here each function has one file, which
carries its own checksum; whatever cannot be read is compiled again.

That takes a few of Numba's private names. If a new Numba lacks one, nothing is kept, and the
functions are compiled at each start like any others.
"""

from __future__ import annotations

import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba

log = logging.getLogger(__name__)

# Compiled code is made of the modules that use Numba, and of the tables that they read.
_USES_NUMBA = b"speedcast.compiled"
_IS_READ = b"# Compiled code reads this module"
_CHECKSUM_BYTES = sha256().digest_size

write_failures: list[str] = []
"""Why compiled code could not be kept."""


@cache
def folder() -> Path | None:
    """A folder for each version of the sources, since a function holds the formulas it calls."""
    files = (f"{at}/{name}" for at, _, names in os.walk(Path(__file__).parent) for name in names)
    sources = (Path(file).read_bytes() for file in sorted(files) if file.endswith(".py"))
    version = sha256(b"".join(text for text in sources if _USES_NUMBA in text or _IS_READ in text))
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


def _note_write_failure(cause: str, cure: str = "set XDG_CACHE_HOME to a writable folder") -> None:
    if not write_failures:
        log.warning("cannot keep compiled code (%s), so every start compiles; %s", cause, cure)
    write_failures.append(cause)


@contextmanager
def _numba_may_differ() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Its private names may be gone, or take other arguments.
        cause = f"Numba {numba.__version__} works in another way: {error}"
        _note_write_failure(cause, "install an older Numba or a newer speedcast")


def keep_on_disk(compiled: Any) -> None:
    """Make a function from `numba.njit` load and save its machine code."""
    with _numba_may_differ():
        compiled._cache = _FunctionCache(compiled.py_func, compiled._cache)


def _identity(value: Any) -> Any:
    """What tells a function, with all that it closes over, from others in any process."""
    function = getattr(value, "py_func", value)
    if not hasattr(function, "__code__"):
        return pickle.dumps(value)
    closure = [_identity(cell.cell_contents) for cell in function.__closure__ or ()]
    return function.__module__, function.__qualname__, function.__code__.co_firstlineno, closure


def _read(file: Path) -> Any:
    """What `_write` stored, or None."""
    try:
        content = file.read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(payload) if sha256(payload).digest() == checksum else None
    except Exception as error:  # Unpickling can raise anything, as after an upgrade of NumPy.
        log.debug("%s is of no use: %s", file, error)
        return None


def _write(file: Path, code: Any) -> None:
    payload = pickle.dumps(code)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(sha256(payload).digest() + payload)
    except OSError as error:
        _note_write_failure(f"{file.parent}: {error.strerror}")


class _FunctionCache:
    """Stands in for a dispatcher's `idle` cache, which keeps nothing and answers all else."""

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        for name in ("load_overload", "save_overload"):  # If renamed, ours would never be called.
            getattr(idle, name)
        self._function, self._idle = function, idle
        self._folder = folder()
        # Read now: if the sources are upgraded later, this process still holds the old code.
        file = function.__code__.co_filename
        self._source = _source_digest(file) if Path(file).is_file() else None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    def _file(self, signature: Any, context: Any) -> Path | None:
        if self._folder is None or self._source is None:
            return None
        machine = sys.implementation.cache_tag, numba.__version__, context.codegen().magic_tuple()
        options = numba.config.BOUNDSCHECK, numba.config.OPT  # type: ignore[attr-defined]
        key = repr((_identity(self._function), self._source, signature, machine, options))
        return self._folder / f"{self._function.__name__}-{sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any, *_: Any) -> Any:
        with _numba_may_differ():
            internals: Any = numba.core
            rebuild = internals.compiler.CompileResult._rebuild
            # Compiled code needs only the runtime. The rest of the context is for the compiler,
            # and would cost every start a third of a second and SciPy's memory.
            internals.runtime.rtsys.initialize(context)
            if (file := self._file(signature, context)) and (code := _read(file)):
                return rebuild(context, *code)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any, *_: Any) -> None:
        with _numba_may_differ():
            if self._folder is None:
                _note_write_failure("there is no home folder")
            elif result.library.has_dynamic_globals:  # It holds addresses of this process.
                log.warning("%s cannot be cached: it reads a large global", self._function.__name__)
            elif file := self._file(signature, result.target_context):
                _write(file, result._reduce())
