"""Quicker compiling for functions that only kernels call.

numba optimises each such function and makes its machine code, with that of all its callees, and then does so again in
every caller. Only the kernel's copy is ever run. So here a function is only kept for linking. This overrides two
private methods of numba's; if it no longer calls them, compiling is merely as slow as it would have been.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _OnlyLinked(JITCodeLibrary):
    for_linking: Any = None

    def _optimize_final_module(self) -> None:
        self.for_linking = _with_linkage(self._final_module.clone(), "linkonce_odr")
        _with_linkage(self._final_module, "available_externally")  # for which LLVM makes no machine code

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self.for_linking or super()._get_module_for_linking()


def _with_linkage(module: Any, linkage: str) -> Any:
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = linkage
    return module


class InnerCompiler(Compiler):
    def __init__(self, typing_context: Any, context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, context, library or _OnlyLinked(context.codegen(), "inner"), *others)
