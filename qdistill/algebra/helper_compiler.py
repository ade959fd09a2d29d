"""A Numba compiler for helpers, which leaves optimising them to the kernel that calls them.

Numba optimises each helper and makes machine code of it. Nothing ever runs that code: the kernel
takes a copy of the helper's LLVM instructions, and does both jobs again. Leaving out the first time
saves about a quarter of a first run.

This is Numba's private API, so `jit` uses the usual compiler if importing this module fails.
"""

from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager


class _InstructionsOnly(JITCodeLibrary):  # type: ignore[misc]
    """A helper's code, to be copied into its callers. It cannot be run."""

    def _optimize_final_module(self) -> None:
        copy = self._final_module.clone()
        for own, copied in zip(self._final_module.functions, copy.functions, strict=True):
            if not own.is_declaration:
                if own.linkage.name == "external":
                    copied.linkage = "linkonce_odr"  # Several callers may each bring a copy.
                own.linkage = "available_externally"  # LLVM makes no machine code for these.
        self._shared_module = copy


class HelperCompiler(Compiler):  # type: ignore[misc]
    """The `pipeline_class` for a function that only other compiled functions call."""

    def define_pipelines(self) -> list[PassManager]:
        """Numba's usual passes, which now write into a library of instructions."""
        context: BaseContext = self.state.targetctx
        library = _InstructionsOnly(context.codegen(), "helper")
        if hasattr(library, "_shared_module"):  # Callers take their copy from there.
            self.state.library = library
        pipelines: list[PassManager] = super().define_pipelines()
        return pipelines
