"""Kernels that give the same last digits whether they were just compiled or read from the cache.

numba copies each callee into its caller and optimises it again there, which may reorder its sums.
All the copies then answer to one name, and the first to be loaded serves every caller. That is
one copy in the run that compiles and another in later runs, and a last digit can lead a fit to
another maximum. Here each kernel's machine code calls its own copies.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _SelfContainedLibrary(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        functions = self._final_module.functions
        copies = [each for each in functions if each.linkage == Linkage.linkonce_odr]
        for function in copies:
            function.linkage = Linkage.internal
        super()._finalize_final_module()
        for function in copies:  # so that a caller of several such kernels takes one copy
            function.linkage = Linkage.linkonce_odr


class SelfContainedCompiler(Compiler):
    """numba's compiler, as its `pipeline_class` option takes one."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        self.state.library = _SelfContainedLibrary(codegen, function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
