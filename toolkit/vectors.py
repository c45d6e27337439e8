"""Functions that kernels run as hand-written vector instructions, and that Python runs as they are written.

Each is a plain function, which says what it does and can be stepped through with NUMBA_DISABLE_JIT=1, and a twin that
writes the same in LLVM's portable vector types.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])
Index = int | np.uint64  # unsigned in a kernel, which then does not test it for wrapping round

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
SCALARS = {int: numba.int64, Index: numba.uint64, float: numba.float64, bool: numba.boolean, None: numba.void}


class Code:
    """What a twin writes with. Each argument of the plain function is an attribute; an array is its first address."""

    def __init__(self, context: Any, build: Any, kinds: dict[str, Any], values: list[Any]) -> None:
        self.build, self.kinds = build, kinds
        self._arguments = {
            name: context.make_array(kind)(context, build, value).data if isinstance(kind, numba.types.Array) else value
            for (name, kind), value in zip(kinds.items(), values, strict=True)
        }

    def __getattr__(self, name: str) -> Any:
        return self._arguments[name]

    def place(self, row: Any, width: Any, column: Any = None) -> Any:
        """row * width + column"""
        start = self.build.mul(row, INT64(width) if isinstance(width, int) else width)
        return start if column is None else self.build.add(start, column)

    def number(self, array: Any, place: Any) -> Any:
        return self.build.load(self.build.gep(array, [place]))

    def load(self, array: Any, place: Any, lanes: int) -> Any:
        return self.build.load(self._address(array, place, lanes), align=8)

    def store(self, vector: Any, array: Any, place: Any) -> None:
        self.build.store(vector, self._address(array, place, vector.type.count), align=8)

    def spread(self, number: Any, lanes: int) -> Any:
        first = self.build.insert_element(ir.VectorType(number.type, lanes)(None), number, INT32(0))
        return self.build.shuffle_vector(first, first, ir.VectorType(INT32, lanes)(None))

    def _address(self, array: Any, place: Any, lanes: int) -> Any:
        return self.build.bitcast(self.build.gep(array, [place]), ir.VectorType(DOUBLE, lanes).as_pointer())


def twin_of(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """Kernels that call `plain` get the decorated function's instructions. Its arrays must be contiguous."""
    declared = inspect.signature(plain)

    @wraps(plain)
    def signature_for(*placed: Any, **named: Any) -> Any:
        given = declared.bind(*placed, **named).arguments
        kinds = [SCALARS.get(one.annotation, given[name]) for name, one in declared.parameters.items()]
        return SCALARS[declared.return_annotation](*kinds)

    def register(write: Function) -> Function:
        def lower(context: Any, build: Any, signature: Any, values: list[Any]) -> Any:
            result = write(Code(context, build, dict(zip(declared.parameters, signature.args, strict=True)), values))
            return context.get_dummy_value() if result is None else result

        type_callable(plain)(lambda _: signature_for)
        lower_builtin(plain, numba.types.VarArg(numba.types.Any))(lower)
        return write

    return register
