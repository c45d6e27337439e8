"""A made-up buried porphyry, in the setting of the study that the paper sets out to speed up."""

import numpy as np

from instances.generators import BLOCK_MASS, BRECCIA_SHARE, ORE_GRADE, ORE_SHARE, SPREAD, TABLE_2, check_request
from instances.instance import Instance
from instances.mines.cones import Cone
from instances.mines.mine import Mine, check_nodes
from instances.pit import KNOWN
from toolkit.arrays import Floats
from toolkit.errors import InputError

GRID, SIDES = np.array([36, 31, 12]), np.array([20.0, 20.0, 15.0])  # 13,392 blocks; other sizes keep the shape
SLOPE, BENCHES = 27.0, 1  # on these sides, each block is under the nine above it
CAPACITY, HOURS, PERIODS = 6.5e6, 8075.0, 6  # at 13,392 blocks, in each of so many periods
MINING_COST, DISCOUNT_RATE = 20.5, 0.08
COVER = 1 / 6  # two benches of twelve
KNOTS = (12, 10, 5)  # the random fields have about this many independent values along each axis


def generate_porphyry(
    *, blocks: int = 13_392, scenarios: int = 10, periods: int = PERIODS, seed: int = 0, cover: float = COVER
) -> Mine:
    """The paper's plant on an upright stock of ore, richest at its axis, under barren cover.

    `cover` is the share of the depth that is barren. The deeper the ore, the further the bound is from any schedule.
    A seed gives the same deposit at any size. Capacity and hours grow with the blocks, and are shared over the periods.
    """
    from instances.mines.slopes import precedences

    check_request(blocks, 2, 2, 0, seed)
    if min(blocks, scenarios, periods) < 1:
        raise InputError("a porphyry needs a block, a scenario and a period")
    if not 0 <= cover <= 0.8:
        raise InputError(f"cover must be from 0 to 0.8, not {cover}")
    check_nodes(blocks, max(periods, scenarios))
    rng, size = np.random.default_rng(seed), blocks / GRID.prod()
    width, length = np.maximum(np.rint(GRID[:2] * size ** (1 / 3)), 1).astype(int)
    shape = (-(-blocks // (width * length)), length, width)
    bench, y, x = (axis.ravel()[:blocks] for axis in np.indices(shape))
    depth, north, east = ((axis + 0.5) / count for axis, count in zip((bench, y, x), shape, strict=True))

    def field() -> Floats:
        """Standard normal, and smooth between its knots."""
        noise = rng.standard_normal(KNOTS[::-1])
        for count, knots in zip(shape, KNOTS[::-1], strict=True):
            kernel = np.exp(-(((np.arange(count)[:, None] + 0.5) / count * (knots - 1) - np.arange(knots)) ** 2))
            noise = np.tensordot(noise, kernel / np.linalg.norm(kernel, axis=1, keepdims=True), (0, 1))
        return noise.ravel()[:blocks]

    common, instances = [field() for _ in range(3)], []
    distance = np.sqrt(((east - 0.5) / 0.25) ** 2 + ((north - 0.5) / 0.28) ** 2)
    mass, share = np.full(blocks, BLOCK_MASS), size * PERIODS / periods
    for _ in range(scenarios):
        border, richness, kind = (KNOWN**0.5 * known + (1 - KNOWN) ** 0.5 * field() for known in common)
        outwards = np.where(depth < min(cover, depth.max()), np.inf, distance + 0.12 * border)
        is_ore = outwards <= min(np.quantile(outwards, ORE_SHARE, method="lower"), 1e9)
        grade = np.where(is_ore, np.exp(SPREAD * (0.8 * richness - 2 * distance)), 0.0)
        grade *= ORE_GRADE / grade[is_ore].mean()
        rock = (kind > np.quantile(kind[is_ore], 1 - BRECCIA_SHARE)).astype(int)
        draw = TABLE_2.draw(mass, rock, grade)
        instances.append(Instance(*draw, hours=HOURS * share, rock_names=("diorite", "breccia"), mode_names=("A", "B")))
    cell = np.column_stack([x, y, shape[0] - 1 - bench])
    arcs = precedences(cell, [Cone(SLOPE, SIDES, cell.max(axis=0) + 1)], BENCHES).arcs
    return Mine(
        instances,
        arcs,
        periods,
        DISCOUNT_RATE,
        CAPACITY * share,
        MINING_COST * mass,
        position=(cell + 0.5) * SIDES,
        cell=cell,
    )
