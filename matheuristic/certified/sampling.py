"""Step 1: a small problem that stands for a large one."""

import numpy as np

from matheuristic.certified.ore import Ore, best_choice, copy_block, fetch_block
from matheuristic.simplex.slots import scatter
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel

AHEAD = 16  # blocks that are on their way from memory while one is copied


def draw(ore: Ore, size: int) -> Ore:
    sample = ore.room(size)
    draw_into(ore, sample)
    return sample.first(size)


def reweighed(sample: Ore, price: Floats, true: Floats, sampled: Floats) -> Ore:
    """The sample, scaled from the (rocks, choices) masses that it has in each slot to the true ones."""
    scaled = sample.room(sample.size)
    _reweigh(sample, price, np.divide(true, sampled, out=np.ones(true.shape), where=sampled > 0), scaled)
    return scaled.first(sample.size)


def thinned(ore: Ore, price: Floats, parcels: int) -> Ore:
    """A sample of about so many parcels, in which each slot keeps its mass."""
    thin = ore.room(parcels + 1 + price.size)
    return thin.first(_thin_out(ore, price, float(ore.mass.sum()) / parcels, np.zeros((*price.shape, 2)), thin))


@kernel
def draw_into(ore: Ore, out: Ore) -> None:
    """One block from each run, weighted to stand for the run. Its place must not beat with a model's benches."""
    run = len(ore.mass) / len(out.mass)
    for row in range(len(out.mass)):
        fetch_block(ore, int((row + AHEAD + scatter(row + AHEAD)) * run))
        copy_block(ore, int((row + scatter(row)) * run), run, out, row)


@kernel
def _reweigh(ore: Ore, price: Floats, weight: Floats, out: Ore) -> None:
    """Scale each block by the (rocks, choices) weight of its slot."""
    for block in range(len(ore.mass)):
        copy_block(ore, block, weight[ore.rock[block], best_choice(ore, block, price)[0]], out, block)


@kernel
def gather(ore: Ore, blocks: Integers, out: Ore) -> None:
    for row in range(len(blocks)):
        fetch_block(ore, blocks[min(row + AHEAD, len(blocks) - 1)])
        copy_block(ore, blocks[row], 1.0, out, row)


@kernel
def _thin_out(ore: Ore, price: Floats, quantum: float, carried: Floats, out: Ore) -> int:
    """Returns the number of parcels, each of about `quantum` tonnes. `carried` is zeros, (rocks, choices, 2)."""
    rows = 0
    for block in range(len(ore.mass)):
        slot = carried[ore.rock[block], best_choice(ore, block, price)[0]]
        slot[0] += ore.mass[block]
        slot[1] = block
        if slot[0] >= quantum:
            copy_block(ore, block, slot[0] / ore.mass[block], out, rows)
            slot[0], rows = 0.0, rows + 1
    for rock in range(carried.shape[0]):
        for slot in carried[rock]:
            if slot[0] > 0:
                copy_block(ore, int(slot[1]), slot[0] / ore.mass[int(slot[1])], out, rows)
                rows += 1
    return rows
