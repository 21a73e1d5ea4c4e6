"""Numba's compiler, without the work that kernels do not need.

Numba optimises every function three times and makes machine code of it, and does all that again in
each caller into which it is inlined. Here only what is called from outside is optimised.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # which is loaded already, and need not be copied in
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _InnerLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Outer(Compiler):  # type: ignore[misc]
    """For a kernel that is called from Python or through its address."""

    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class Inner(Outer):
    """For a kernel that only other kernels call. It gets no machine code of its own."""

    library_class = _InnerLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        return super().compile_extra(function)
