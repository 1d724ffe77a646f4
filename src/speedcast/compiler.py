"""Numba's compiler, less the work that it would do many times over.

Numba optimises every function and turns it into machine code, and does both again within each of
its callers. Formulas call each other five deep and are never run on their own, so here they stay
as unoptimised LLVM code until a `jit` function takes them in.
"""

from __future__ import annotations

import gc
from typing import Any

import numba.core.codegen
import numba.core.compiler

# Numba's untyped internals.
_internals: Any = numba.core


class _NoEngine:
    """The code generator of a formula, which has no address to note anything at."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _FormulaLibrary(_internals.codegen.JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Compiler(_internals.compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        # Compiling makes millions of objects that all live on, and searching them for garbage
        # would take a quarter of its time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class FormulaCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _FormulaLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
