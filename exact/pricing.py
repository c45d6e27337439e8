"""The compiled subproblem of `dantzig-wolfe`: at given prices, each block goes whole to its best mode, or to none."""

from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel


@inlined
def _best_mode(worth: Floats, price: Floats) -> int:
    """The number of modes stands for none."""
    choice, best = len(price), 0.0
    for mode in range(len(price)):
        profit = worth[mode] - price[mode]
        choice = mode if profit > best else choice
        best = profit if profit > best else best
    return choice


@kernel
def price_blocks(mass: Floats, rock: Integers, worth: Floats, price: Floats, feed: Floats, value: Floats) -> None:
    """Add up each rock's proposal: its (rocks, modes) `feed` and its (rocks,) `value`."""
    for block in range(len(mass)):
        mode = _best_mode(worth[block], price[rock[block]])
        if mode < worth.shape[1]:
            feed[rock[block], mode] += mass[block]
            value[rock[block]] += mass[block] * worth[block, mode]


@kernel
def add_proposals(mass: Floats, rock: Integers, worth: Floats, price: Floats, weight: Floats, tonnes: Floats) -> None:
    """Add to `tonnes` the proposals made at these prices, each rock's with its own weight."""
    for block in range(len(mass)):
        if weight[rock[block]] > 0:
            mode = _best_mode(worth[block], price[rock[block]])
            if mode < worth.shape[1]:
                tonnes[block, mode] += weight[rock[block]] * mass[block]
