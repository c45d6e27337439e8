"""Step 3: the simplex method, on few enough blocks. A small model spends its time here, so Python does little."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from matheuristic.certified.ore import Ore, best_choice, joined
from matheuristic.certified.sampling import draw_into
from matheuristic.certified.setting import Problem, Setting, Stopped, Tally
from matheuristic.simplex.pivots import BALANCED, UNFINISHED, balance, load, write_tonnes
from matheuristic.simplex.state import Blocks, Cell, Plant, new_blocks, new_cell
from toolkit.arrays import Floats, frozen
from toolkit.compiling import IS_COMPILED, allocating, inner, kernel

THINNING = 10  # blocks for each one in a sample
FEW = 50  # blocks for each row of the basis: the simplex method takes so few from any start
PIVOTS_A_CALL = 200  # between looks at the clock


def pivot(setting: Setting, problem: Problem, start: Floats, tonnes: Floats | None = None) -> Tally:
    """Optimal prices from these. Given `tonnes`, it writes the blocks' plan there, and tallies them."""
    plant, price, modes = setting.plant, start.copy(), setting.instance.modes
    ore, feed = joined(problem.blocks, *setting.ties, *problem.lumps), np.zeros((len(price), modes))
    plan = np.empty((0, modes)) if tonnes is None else tonnes
    if tonnes is not None and setting.ties:
        plan = np.empty((len(tonnes) + setting.ties[0].size, modes))
    (status, value, profit), state = begin(plant, ore, setting.lift, setting.scale, price, plan, feed)
    for _ in range(most_calls(plant)):
        if state is None or status != UNFINISHED or setting.is_late():
            break
        status, value, profit = _go_on(plant, *state, price, plan, feed)
    if status != BALANCED:
        raise Stopped(price if np.isfinite(price[np.isfinite(start)]).all() else start)
    if tonnes is None or not setting.ties:
        return Tally(price, value, profit, feed)
    tonnes[:] = plan[: len(tonnes)]
    return Tally(price, value, profit, feed, plan[len(tonnes) :])


def most_calls(plant: Plant) -> int:
    """That is 400 pivots a row; under 20 is usual."""
    return 10 + 2 * (len(plant.share) + 1)


@allocating
def begin(
    plant: Plant, ore: Ore, lift: float, scale: float, price: Floats, tonnes: Floats, feed: Floats
) -> tuple[tuple[int, float, float], tuple[Blocks, Cell] | None]:
    """`_go_on` from these prices. The state comes back only if it is unfinished: that costs as much as a few pivots."""
    blocks, cell = loaded_after_a_sample(plant, ore, lift, scale, price)
    found = _go_on(plant, blocks, cell, price, tonnes, feed)
    return found, (blocks, cell) if found[0] == UNFINISHED else None


@allocating
def loaded_after_a_sample(plant: Plant, ore: Ore, lift: float, scale: float, price: Floats) -> tuple[Blocks, Cell]:
    """The blocks in a cell at these prices; or, if they are all 0, at a sample's."""
    cold, size = True, len(ore.mass) // THINNING
    for row in range(len(plant.share)):
        cold &= price[plant.rock[row], plant.choice[row]] == 0
    if cold and len(ore.mass) > FEW * (len(plant.share) + 1):  # step 1, for a model too small to repay Python's help
        sample = Ore(np.empty(size), np.empty(size, np.int16), np.empty((size, ore.value.shape[1])))
        draw_into(ore, sample)
        no_plan = np.empty((0, ore.value.shape[1]))
        _go_on(plant, *_loaded(plant, _frozen(sample), lift, scale, price), price, no_plan, no_plan)
    return _loaded(plant, ore, lift, scale, price)


@intrinsic
def _typed_read_only(_: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=True)(array), build


_read_only: Any = _typed_read_only if IS_COMPILED else frozen


@allocating
def _frozen(ore: Ore) -> Ore:
    """The ore typed as a whole model's read-only arrays are, so that the simplex method is compiled only once."""
    return Ore(_read_only(ore.mass), _read_only(ore.rock), _read_only(ore.value))


@allocating
def _loaded(plant: Plant, ore: Ore, lift: float, scale: float, price: Floats) -> tuple[Blocks, Cell]:
    blocks, cell = new_blocks(ore.mass, ore.rock, ore.value, lift, scale), new_cell(plant)
    for row in range(len(plant.share)):
        cell.slots[row].price = price[plant.rock[row], plant.choice[row]]
    load(plant, blocks, cell)
    return blocks, cell


@kernel
def _go_on(
    plant: Plant, blocks: Blocks, cell: Cell, price: Floats, tonnes: Floats, feed: Floats
) -> tuple[int, float, float]:
    """The status; once balanced, the value and the part of the bound of as many blocks as `tonnes` has rows."""
    status = balance(plant, blocks, cell, np.int64(PIVOTS_A_CALL).item())
    read_prices(plant, cell, price)
    if status != BALANCED:
        return status, 0.0, 0.0
    ore, profit = Ore(blocks.mass, blocks.rock, blocks.value), 0.0
    for block in range(len(tonnes)):
        profit += best_choice(ore, block, price)[1]
    return status, write_tonnes(plant, blocks, cell, tonnes, feed), profit


@inner
def read_prices(plant: Plant, cell: Cell, price: Floats) -> None:
    for row in range(len(plant.share)):
        price[plant.rock[row], plant.choice[row]] = cell.slots[row].price
    _tip_below_zero(plant, price)


@inner
def _tip_below_zero(plant: Plant, price: Floats) -> None:
    """`instances.lp.as_cutoff`, compiled: a blend that prices at zero but for rounding must not pay for hours."""
    for mode in range(len(plant.modes)):
        net = size = 0.0
        for rock, row in enumerate(plant.slot[:, mode]):
            if row >= 0:
                net, size = net + plant.share[row] * price[rock, mode], size + abs(plant.share[row] * price[rock, mode])
        for rock in range(len(price) if abs(net) < 1e-12 * size else 0):
            price[rock, mode] -= max(net + 2e-15 * size, 0.0)
