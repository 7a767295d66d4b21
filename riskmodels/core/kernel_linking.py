"""Kernels that give the same last digits whether they were just compiled or read from the cache.

numba copies each callee into its caller and optimises it again there, which may reorder its sums.
All the copies then answer to one name, and the first to be loaded serves every caller. That is
one copy in the run that compiles and another in later runs, and a last digit can lead a fit to
another maximum. Here each kernel's machine code calls its own copies.

This overrides private parts of numba. Where they have changed, numba's own compiler is used.
"""

import warnings
from functools import cache
from typing import Any


@cache
def linking_options() -> dict[str, Any]:
    """Return the options that make `njit` link kernels in this way, or none if numba cannot."""
    try:
        return {"pipeline_class": _self_contained_compiler()}
    except Exception as error:
        _warn(error)
        return {}


def _self_contained_compiler() -> type:
    from llvmlite.binding import Linkage
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    # Looked up now, because an override of a method that is gone would silently do nothing.
    finalize = JITCodeLibrary._finalize_final_module
    compile_extra = Compiler.compile_extra

    class Library(JITCodeLibrary):
        def _finalize_final_module(self) -> None:
            functions = self._final_module.functions
            copies = [each for each in functions if each.linkage == Linkage.linkonce_odr]
            for function in copies:
                function.linkage = Linkage.internal
            finalize(self)
            for function in copies:  # so that a caller of several such kernels takes one copy
                function.linkage = Linkage.linkonce_odr

    class SelfContainedCompiler(Compiler):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self._spare = Compiler(*arguments, **options)

        def compile_extra(self, function: Any) -> Any:
            try:
                self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
                self.state.library.enable_object_caching()
                return compile_extra(self, function)
            except Exception as error:
                result = self._spare.compile_extra(function)  # raises if the kernel is at fault
                _warn(error)
                return result

    return SelfContainedCompiler


def _warn(error: Exception) -> None:
    warnings.warn(
        f"varflow cannot link its kernels with this numba ({error!r}), so a fit may differ "
        "slightly between the run that compiles and later ones; see constraints.txt for the "
        "version that is tested",
        RuntimeWarning,
        stacklevel=1,
    )
