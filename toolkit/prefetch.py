"""A hint to the processor, for kernels that jump about in memory."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from toolkit.vectors import INT32, Code, Index, twin_of


def prefetch(array: Any, item: Index) -> None:
    """Start loading the cache line of this item of a flat view of the array. It is only a hint, and cannot fault."""


@twin_of(prefetch)
def _prefetch(code: Code) -> None:
    build = code.build
    address = build.bitcast(build.gep(code.array, [code.item]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
    hint = cgutils.get_or_insert_function(build.module, kind, "llvm.prefetch.p0")
    build.call(hint, [address, INT32(0), INT32(3), INT32(1)])  # to read, to keep, as data
