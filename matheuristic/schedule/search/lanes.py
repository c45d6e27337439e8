"""One block against all of a plant's cuts at once, in vector instructions. Each cut has a lane.

Every array is seen as flat rows: of lanes, of modes, or of columns.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from toolkit.arrays import Floats
from toolkit.vectors import DOUBLE, INT32, Code, twin_of

LANES = 16
VECTOR = ir.VectorType(DOUBLE, LANES)


def add_profits(
    out: Floats,
    source: Floats,
    plant: int,
    sign: float,
    mass: float,
    value: Floats,
    value_row: int,
    modes: int,
    cutoff: Floats,
    cutoff_row: int,
    amount: Floats,
    amount_row: int,
    columns: int,
    slope: Floats,
) -> None:
    """The plant's row of `out` becomes that of `source`, plus `sign` times what the block earns in each lane."""
    best = np.zeros(LANES)
    for mode in range(modes):
        charge = cutoff.reshape(-1, LANES)[cutoff_row * modes + mode].copy()
        for column in range(columns):
            price = slope.reshape(-1, LANES)[(plant * modes + mode) * columns + column]
            charge += amount.reshape(-1, columns)[amount_row, column] * price
        best = np.fmax(best, value.reshape(-1, modes)[value_row, mode] - mass * charge)
    out.reshape(-1, LANES)[plant] = source.reshape(-1, LANES)[plant] + sign * best


@twin_of(add_profits)
def _add_profits(code: Code) -> None:
    build = code.build
    best, charge = cgutils.alloca_once_value(build, VECTOR(None)), cgutils.alloca_once(build, VECTOR)
    with cgutils.for_range(build, code.modes) as mode:
        build.store(_row(code, code.cutoff, code.place(code.cutoff_row, code.modes, mode.index)), charge)
        first_slope = code.place(code.plant, code.modes, mode.index)
        with cgutils.for_range(build, code.columns) as column:
            amount = code.number(code.amount, code.place(code.amount_row, code.columns, column.index))
            price = _row(code, code.slope, code.place(first_slope, code.columns, column.index))
            build.store(build.fadd(build.load(charge), build.fmul(code.spread(amount, LANES), price)), charge)
        value = code.number(code.value, code.place(code.value_row, code.modes, mode.index))
        gain = build.fsub(code.spread(value, LANES), build.fmul(code.spread(code.mass, LANES), build.load(charge)))
        build.store(build.select(build.fcmp_ordered(">", gain, build.load(best)), gain, build.load(best)), best)
    earned = build.fmul(code.spread(code.sign, LANES), build.load(best))
    code.store(build.fadd(_row(code, code.source, code.plant), earned), code.out, code.place(code.plant, LANES))


def least(array: Floats, plant: int) -> float:
    """Return the least of the plant's lanes."""
    return float(array.reshape(-1, LANES)[plant].min())


@twin_of(least)
def _least(code: Code) -> Any:
    """Each step keeps the lower of the vector's two halves."""
    build, vector, width = code.build, _row(code, code.array, code.plant), LANES
    while width := width // 2:
        low, high = (
            build.shuffle_vector(vector, vector, ir.VectorType(INT32, width)([*range(start, start + width)]))
            for start in (0, width)
        )
        vector = build.select(build.fcmp_ordered("<", low, high), low, high)
    return build.extract_element(vector, INT32(0))


def _row(code: Code, array: Any, row: Any) -> Any:
    return code.load(array, code.place(row, LANES), LANES)
