"""One block against every mode at once, in vector instructions.

numba vectorises loops over blocks, but these loops are over modes, so each has a twin that is written by hand.
The number of modes is `len(lanes)`, which is known at compile time.
"""

from typing import Any

import numpy as np
from llvmlite import ir

from toolkit.arrays import Floats
from toolkit.vectors import DOUBLE, INT64, Code, Index, twin_of

Lanes = tuple[int, ...]


def write_profit(
    lanes: Lanes, profit: Floats, row: Index, value: Floats, block: Index, mass: float, price: Floats, rock: Index
) -> None:
    profit.reshape(-1, len(lanes))[row] = value[block] - mass * price[rock, : len(lanes)]


@twin_of(write_profit)
def _write_profit(code: Code) -> None:
    modes = len(code.kinds["lanes"])
    value = code.load(code.value, code.place(code.block, modes), modes)
    price = code.load(code.price, code.place(code.rock, modes + 1), modes)
    profit = code.build.fsub(value, code.build.fmul(code.spread(code.mass, modes), price))
    code.store(profit, code.profit, code.place(code.row, modes))


def write_whole(lanes: Lanes, tonnes: Floats, block: Index, mass: float, choice: Index) -> None:
    tonnes[block] = np.where(np.arange(len(lanes)) == choice, mass, 0.0)


@twin_of(write_whole)
def _write_whole(code: Code) -> None:
    modes = len(code.kinds["lanes"])
    every_mode, nothing = ir.VectorType(INT64, modes)([*range(modes)]), ir.VectorType(DOUBLE, modes)(None)
    is_chosen = code.build.icmp_unsigned("==", code.spread(code.choice, modes), every_mode)
    tonnes = code.build.select(is_chosen, code.spread(code.mass, modes), nothing)
    code.store(tonnes, code.tonnes, code.place(code.block, modes))


def near_a_mode(lanes: Lanes, best: float, profit: Floats, row: Index, mass: float, reach: Floats, slot: Index) -> bool:
    modes = len(lanes)
    loss = best - profit.reshape(-1, modes)[row]
    return bool((loss < mass * reach.reshape(-1, modes + 1)[slot, :modes]).any())


@twin_of(near_a_mode)
def _near_a_mode(code: Code) -> Any:
    build, modes = code.build, len(code.kinds["lanes"])
    loss = build.fsub(code.spread(code.best, modes), code.load(code.profit, code.place(code.row, modes), modes))
    reach = code.load(code.reach, code.place(code.slot, modes + 1), modes)
    is_near = build.fcmp_ordered("<", loss, build.fmul(code.spread(code.mass, modes), reach))
    return build.icmp_unsigned("!=", build.bitcast(is_near, ir.IntType(modes)), ir.IntType(modes)(0))
