"""Numba's compiler, less the work that our kernels have no use for: a seventh of its time.

Numba optimises each function alone and again in its module, and makes machine code even for a
function that is only ever copied into its callers.
"""

from typing import Any

from numba.core import codegen, compiler


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _NoEngine:
    """A code generator in which there is nothing to look up."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Only a function that Python calls needs its environment."""


class _InnerLibrary(_Library):
    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        """Each kernel that calls it will."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelPipeline(compiler.Compiler):
    library_class = _Library

    def compile_extra(self, function: Any) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = self.library_class(generator, function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class InnerPipeline(KernelPipeline):
    library_class = _InnerLibrary
