"""One block against a plant's cuts at once, in LLVM's portable vector types. Arrays are seen as flat."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
VECTOR, INT32 = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


def _start(context: Any, build: Any, signature: Any, arguments: Any, argument: int, kind: Any = VECTOR) -> Any:
    data = context.make_array(signature.args[argument])(context, build, arguments[argument]).data
    return build.bitcast(data, kind.as_pointer())


def _load(build: Any, start: Any, index: Any) -> Any:
    return build.load(build.gep(start, [index]), align=8)


def _spread(build: Any, number: Any) -> Any:
    first = build.insert_element(VECTOR(None), number, INT32(0))
    return build.shuffle_vector(first, first, ir.VectorType(INT32, LANES)(None))


@intrinsic
def add_profits(
    typing: Any,
    out: Any,
    source: Any,
    cell: Any,
    sign: Any,
    mass: Any,
    value: Any,
    own: Any,
    modes: Any,
    cutoff: Any,
    row: Any,
    column: Any,
    block: Any,
    columns: Any,
    slope: Any,
) -> Any:
    """out[cell] = source[cell] + sign * max(0, max over modes of value[own] - mass * charge), where a mode's
    charge is cutoff[row + mode] + column[block] @ slope[cell, mode]. That is its earning in each lane."""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        _, _, cell, sign, mass, _, own, modes, _, row, _, block, columns, _ = arguments
        out, source, cutoff, slope = (_start(context, build, signature, arguments, place) for place in (0, 1, 8, 13))
        value, column = (_start(context, build, signature, arguments, place, ir.DoubleType()) for place in (5, 10))
        best, charge = cgutils.alloca_once_value(build, VECTOR(None)), cgutils.alloca_once(build, VECTOR)

        def at(outer: Any, width: Any, index: Any) -> Any:
            return build.add(build.mul(outer, width), index)

        with cgutils.for_range(build, modes) as mode:
            build.store(_load(build, cutoff, build.add(row, mode.index)), charge)
            with cgutils.for_range(build, columns) as term:
                amount = _spread(build, _load(build, column, at(block, columns, term.index)))
                price = _load(build, slope, at(at(cell, modes, mode.index), columns, term.index))
                build.store(build.fadd(build.load(charge), build.fmul(amount, price)), charge)
            whole = _spread(build, _load(build, value, at(own, modes, mode.index)))
            gain = build.fsub(whole, build.fmul(_spread(build, mass), build.load(charge)))
            build.store(build.select(build.fcmp_ordered(">", gain, build.load(best)), gain, build.load(best)), best)
        total = build.fadd(_load(build, source, cell), build.fmul(_spread(build, sign), build.load(best)))
        build.store(total, build.gep(out, [cell]), align=8)

    whole, real = numba.int64, numba.float64
    return numba.void(
        out, source, whole, real, real, value, whole, whole, cutoff, whole, column, whole, whole, slope
    ), generate


@intrinsic
def least(typing: Any, array: Any, cell: Any) -> Any:
    """min(array[cell])"""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        vector, width = _load(build, _start(context, build, signature, arguments, 0), arguments[1]), LANES
        while width := width // 2:
            low, high = (
                build.shuffle_vector(vector, vector, ir.VectorType(INT32, width)([*range(start, start + width)]))
                for start in (0, width)
            )
            vector = build.select(build.fcmp_ordered("<", low, high), low, high)
        return build.extract_element(vector, INT32(0))

    return numba.float64(array, numba.int64), generate
