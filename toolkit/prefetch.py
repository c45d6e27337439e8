"""A hint to the processor, for kernels that jump about in memory."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

INT32 = ir.IntType(32)


@intrinsic
def prefetch(typing: Any, array: Any, item: Any) -> Any:
    """Start loading the cache line of this item of a flat view of the array. It is only a hint, and cannot fault."""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, build, arguments[0]).data
        address = build.bitcast(build.gep(start, [arguments[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        hint = numba.core.cgutils.get_or_insert_function(build.module, kind, "llvm.prefetch.p0")
        build.call(hint, [address, INT32(0), INT32(3), INT32(1)])  # to read, to keep, as data

    return numba.void(array, numba.int64), generate
