"""Numba's compiler, less the work that it would do many times over.

Numba optimises every function, links it and turns it into machine code, and does all that again
within each of its callers. Formulas call each other five deep and are never run on their own, so
here they stay as plain LLVM code until a `jit` function takes them all in at once.
"""

# Compiled code reads this module.
from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import BuiltinFunctionType
from typing import Any

import numba.core.codegen
import numba.core.compiler

# Numba's untyped internals.
_internals: Any = numba.core
# Passes for what no formula has: closures, `with` blocks, array expressions, and literal tricks.
_NEEDLESS = (
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables"),
    *("RewriteSemanticConstants", "DeadBranchPrune", "RewriteDynamicRaises", "FindLiterallyCalls"),
    *("LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
)
_signatures: dict[tuple[Any, ...], Any] = {}


class _NoEngine:
    """The code generator of a formula, which has no address to note anything at."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _Library(_internals.codegen.JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: Any) -> None:
        """A caller comes before what it calls, since the linker takes only what is asked for."""
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            if isinstance(library, _FormulaLibrary):
                for called in library._linking_libraries:
                    self.add_linking_library(called)


class _FormulaLibrary(_internals.codegen.JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


@contextmanager
def _economies(typing: Any) -> Iterator[None]:
    """For the outermost compilation only, so that a user's own Numba code is left alone."""
    if "resolve_function_type" in vars(typing):
        yield
        return
    resolve, collecting = typing.resolve_function_type, gc.isenabled()

    def remembered(function: Any, arguments: Any, keywords: Any) -> Any:
        # Numba would try its every template again for each `+` between two floats.
        if keywords or not isinstance(function, numba.types.Function | BuiltinFunctionType):
            return resolve(function, arguments, keywords)
        if (call := (function, *arguments)) not in _signatures:
            _signatures[call] = resolve(function, arguments, keywords)
        return _signatures[call]

    typing.resolve_function_type = remembered
    gc.disable()  # Compiling makes millions of objects that all live on.
    try:
        yield
    finally:
        del typing.resolve_function_type
        if collecting:
            gc.enable()


class Compiler(_internals.compiler.Compiler):  # type: ignore[misc]
    """For every function that calls a formula."""

    library: type = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _economies(self.state.typingctx):
            return super().compile_extra(function)


class FormulaCompiler(Compiler):
    library = _FormulaLibrary

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]
