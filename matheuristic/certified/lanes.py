"""One block against every mode at once, in vector instructions.

numba vectorises loops over blocks, but these loops are over modes, so they are written in LLVM's portable vector types.
The number of modes is `len(lanes)`, which is known at compile time. Arrays must be contiguous.
"""

from dataclasses import dataclass
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


@dataclass
class _Vectors:
    """Writes instructions on vectors that have a lane for each mode."""

    context: Any
    build: Any
    signature: Any
    arguments: Any

    @property
    def modes(self) -> int:
        return len(self.signature.args[0])

    def row(self, argument: int, index: Any, width: int) -> Any:
        """The address of a row of the array that is this argument."""
        array = self.context.make_array(self.signature.args[argument])
        start = array(self.context, self.build, self.arguments[argument]).data
        address = self.build.gep(start, [self.build.mul(index, INT64(width))])
        return self.build.bitcast(address, ir.VectorType(DOUBLE, self.modes).as_pointer())

    def load(self, argument: int, index: Any, width: int) -> Any:
        return self.build.load(self.row(argument, index, width), align=8)

    def spread(self, number: Any) -> Any:
        first = self.build.insert_element(ir.VectorType(number.type, self.modes)(None), number, INT32(0))
        return self.build.shuffle_vector(first, first, ir.VectorType(INT32, self.modes)(None))


@intrinsic
def write_profit(
    typing: Any, lanes: Any, profit: Any, row: Any, value: Any, block: Any, mass: Any, price: Any, rock: Any
) -> Any:
    """profit[row] = value[block] - mass * price[rock, :modes]"""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        vectors, modes = _Vectors(context, build, signature, arguments), len(lanes)
        _, _, row, _, block, mass, _, rock = arguments
        cost = build.fmul(vectors.spread(mass), vectors.load(6, rock, modes + 1))
        build.store(build.fsub(vectors.load(3, block, modes), cost), vectors.row(1, row, modes), align=8)

    return numba.void(lanes, profit, numba.uint64, value, numba.uint64, numba.float64, price, numba.uint64), generate


@intrinsic
def write_whole(typing: Any, lanes: Any, tonnes: Any, block: Any, mass: Any, choice: Any) -> Any:
    """tonnes[block] = mass * (arange(modes) == choice)"""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        vectors, modes = _Vectors(context, build, signature, arguments), len(lanes)
        _, _, block, mass, choice = arguments
        chosen = build.icmp_unsigned("==", vectors.spread(choice), ir.VectorType(INT64, modes)([*range(modes)]))
        whole = build.select(chosen, vectors.spread(mass), ir.VectorType(DOUBLE, modes)(None))
        build.store(whole, vectors.row(1, block, modes), align=8)

    return numba.void(lanes, tonnes, numba.uint64, numba.float64, numba.uint64), generate


@intrinsic
def near_a_mode(typing: Any, lanes: Any, best: Any, profit: Any, row: Any, mass: Any, reach: Any, slot: Any) -> Any:
    """any(best - profit[row] < mass * reach.reshape(-1, modes + 1)[slot, :modes])"""

    def generate(context: Any, build: Any, signature: Any, arguments: Any) -> Any:
        vectors, modes = _Vectors(context, build, signature, arguments), len(lanes)
        _, best, _, row, mass, _, slot = arguments
        loss = build.fsub(vectors.spread(best), vectors.load(2, row, modes))
        near = build.fcmp_ordered("<", loss, build.fmul(vectors.spread(mass), vectors.load(5, slot, modes + 1)))
        return build.icmp_unsigned("!=", build.bitcast(near, ir.IntType(modes)), ir.IntType(modes)(0))

    return numba.boolean(lanes, numba.float64, profit, numba.uint64, numba.float64, reach, numba.uint64), generate
