"""The kernel behind `SecondStage.marginal_value`."""

from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel


@kernel
def add_marginal_values(
    mass: Floats,
    rock: Integers,
    value: Floats,
    column: Floats,
    blocks: Integers,
    price: Floats,
    slope: Floats,
    out: Floats,
) -> None:
    """Add each block's best profit at each period's (periods, modes, rocks) cut-offs to `out`, (blocks, periods)."""
    for row in range(len(blocks)):
        block = blocks[row]
        for period in range(len(price) if mass[block] > 0 else 0):
            best = 0.0
            for mode in range(value.shape[1]):
                charge = price[period, mode, rock[block]]
                for term in range(column.shape[1]):
                    charge += slope[period, mode, term] * column[block, term]
                best = max(best, value[block, mode] - mass[block] * charge)
            out[row, period] += best
