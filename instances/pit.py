"""A generated open pit: a 3-D deposit with spatially correlated grades and rocks, in equally likely scenarios."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from instances.generators import GOLD_PLANT, check_request, random_economy
from instances.instance import MAX_PERIODS, Instance
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

BLOCK_SIDE = 10.0  # metres
KNOWN = 0.7  # the share of each field's variance that all scenarios have in common, as if from drilling
WAVES = 64  # of each random field; more are slower and no more use to a benchmark
SLOPE = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))  # the blocks on the bench above that must go first


@dataclass(frozen=True, eq=False)
class Pit:
    """scenarios  one `Instance` each; their hours are a period's
    position   (blocks, 3) x, y and z of the centres
    above      (blocks, 5) the blocks that must be mined no later; -1 on the top bench
    period     (blocks,) a schedule that keeps to that: nested cones of equal tonnage
    """

    scenarios: list[Instance]
    position: Floats
    above: Integers
    period: Integers


def generate_pit(
    *, blocks: int, scenarios: int, periods: int, modes: int = 2, rocks: int = 2, scarcity: float = 0.5, seed: int = 0
) -> Pit:
    """The plant is `GOLD_PLANT` for 2 modes and 2 rocks, and otherwise drawn as in `general`."""
    check_request(blocks, modes, rocks, scarcity, seed)
    if min(blocks, scenarios) < 1 or not 1 <= periods <= MAX_PERIODS:
        raise InputError(f"a pit needs a block, a scenario, and from 1 to {MAX_PERIODS:,} periods")
    rng = np.random.default_rng(seed)
    economy = GOLD_PLANT if (modes, rocks) == (2, 2) else random_economy(rng, modes, rocks)
    cell, above = _shape(blocks)
    mass = BLOCK_SIDE**3 * rng.normal(2.7, 0.05, blocks)
    hours = scarcity * float(mass.sum() / periods / economy.rate.mean())
    field = _field(cell, rng)
    common_grade, common_rock = field(), field()
    borders = [NormalDist().inv_cdf(rock / rocks) for rock in range(1, rocks)]
    instances = []
    for _ in range(scenarios):
        grade, rock = (KNOWN**0.5 * common + (1 - KNOWN) ** 0.5 * field() for common in (common_grade, common_rock))
        instances.append(Instance(*economy.draw(mass, np.digitize(rock, borders), np.exp(0.6 * grade)), hours=hours))
    period = np.empty(blocks, np.int64)
    cone = cell[:, 2] + 0.9 * np.abs(cell[:, :2]).max(axis=1)  # under 1, so that a block comes after those above it
    period[np.argsort(cone, kind="stable")] = np.arange(blocks) * periods // blocks
    return Pit(instances, cell * np.array([BLOCK_SIDE, BLOCK_SIDE, -BLOCK_SIDE]), above, period)


def _shape(blocks: int) -> tuple[Integers, Integers]:
    """The top benches of an upturned pyramid: each block's x, y and bench, and the blocks above it."""
    radius = int((blocks * 0.86) ** (1 / 3)) + 1  # a full pyramid of this radius has about a sixth too many
    bench, x, y = np.mgrid[: radius + 1, -radius : radius + 1, -radius : radius + 1]
    inside = np.flatnonzero(np.maximum(np.abs(x), np.abs(y)) + bench <= radius)[:blocks]
    number = np.full(bench.shape, -1)
    number.flat[inside] = np.arange(blocks)
    cell = np.column_stack([x.flat[inside], y.flat[inside], bench.flat[inside]])
    above, deep = np.full((blocks, len(SLOPE)), -1), cell[:, 2] > 0
    for column, (east, north) in enumerate(SLOPE):
        above[deep, column] = number[cell[deep, 2] - 1, cell[deep, 0] + radius + east, cell[deep, 1] + radius + north]
    return cell, above


def _field(cell: Integers, rng: np.random.Generator) -> Any:
    """A function that draws a standard normal field on the cells, correlated over 5 blocks across and 2 down."""
    import gstools

    model = gstools.Gaussian(dim=3, var=0.9, nugget=0.1, len_scale=[5.0, 5.0, 2.0])
    random_field = gstools.SRF(model, mode_no=WAVES)
    return lambda: random_field(cell.T.astype(float), seed=int(rng.integers(2**31)), store=False)
