"""A made-up buried porphyry, in the setting of the study that the paper sets out to speed up."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from instances.generators import BLOCK_MASS, BRECCIA_SHARE, ORE_GRADE, ORE_SHARE, SPREAD, TABLE_2, check_request
from instances.instance import Instance, non_negative
from instances.mines.cones import Cone
from instances.mines.drilling import conditioned, gaussian_fields, is_drilled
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
FIELDS = 3  # one each for the ore's border, its richness and its rock


def generate_porphyry(
    *,
    blocks: int = 13_392,
    scenarios: int = 10,
    periods: int = PERIODS,
    seed: int = 0,
    cover: float = COVER,
    drill_spacing: float | None = None,
) -> Mine:
    """The paper's plant on an upright stock of ore, richest at its axis, under barren cover.

    `cover` is the share of the depth that is barren. The deeper the ore, the further the bound is from any schedule.
    A seed gives the same deposit at any size. Capacity and hours grow with the blocks, and are shared over the periods.
    With a `drill_spacing` in metres, the scenarios agree with `true_porphyry` in holes that are so far apart.
    """
    site = _Site(blocks, scenarios, periods, seed, cover)
    if drill_spacing is None:
        common = [site.smooth_field() for _ in range(FIELDS)]
        fields = (
            [KNOWN**0.5 * known + (1 - KNOWN) ** 0.5 * site.smooth_field() for known in common]
            for _ in range(scenarios)
        )
        return site.mine([site.plant(own, site.levels_of(own)) for own in fields])
    if not non_negative("drill_spacing", drill_spacing):
        raise InputError("drill_spacing must be above 0")
    is_sample = is_drilled(site.cell, SIDES, drill_spacing)
    truth, *others = site.random_fields(1 + scenarios)
    levels = site.levels_of(truth)
    return site.mine([site.plant(own, levels) for own in conditioned(np.array(others), truth, site.place, is_sample)])


def true_porphyry(*, blocks: int = 13_392, periods: int = PERIODS, seed: int = 0, cover: float = COVER) -> Mine:
    """The deposit that `generate_porphyry` drills, at any spacing, as a mine of one scenario."""
    site = _Site(blocks, 1, periods, seed, cover)
    (truth,) = site.random_fields(1)
    return site.mine([site.plant(truth, site.levels_of(truth))])


class _Levels(NamedTuple):
    """What turns the fields into a deposit with the paper's share of ore, its mean grade and its share of breccia."""

    ore_within: float
    grade_factor: float
    breccia_from: float


class _Site:
    def __init__(self, blocks: int, scenarios: int, periods: int, seed: int, cover: float) -> None:
        check_request(blocks, 2, 2, 0, seed)
        if min(blocks, scenarios, periods) < 1:
            raise InputError("a porphyry needs a block, a scenario and a period")
        if not 0 <= cover <= 0.8:
            raise InputError(f"cover must be from 0 to 0.8, not {cover}")
        check_nodes(blocks, max(periods, scenarios))
        self.rng, self.blocks, self.periods, size = np.random.default_rng(seed), blocks, periods, blocks / GRID.prod()
        width, length = np.maximum(np.rint(GRID[:2] * size ** (1 / 3)), 1).astype(int)
        self.shape = (-(-blocks // (width * length)), length, width)
        bench, y, x = (axis.ravel()[:blocks] for axis in np.indices(self.shape))
        depth, north, east = ((axis + 0.5) / count for axis, count in zip((bench, y, x), self.shape, strict=True))
        self.cell = np.column_stack([x, y, self.shape[0] - 1 - bench])
        self.place = np.column_stack([east, north, depth]) * np.subtract(KNOTS, 1)
        self.distance = np.sqrt(((east - 0.5) / 0.25) ** 2 + ((north - 0.5) / 0.28) ** 2)
        self.is_cover = depth < min(cover, depth.max())
        self.mass, self.share = np.full(blocks, BLOCK_MASS), size * PERIODS / periods

    def smooth_field(self) -> Floats:
        """Standard normal, and smooth between its knots."""
        noise = self.rng.standard_normal(KNOTS[::-1])
        for count, knots in zip(self.shape, KNOTS[::-1], strict=True):
            kernel = np.exp(-(((np.arange(count)[:, None] + 0.5) / count * (knots - 1) - np.arange(knots)) ** 2))
            noise = np.tensordot(noise, kernel / np.linalg.norm(kernel, axis=1, keepdims=True), (0, 1))
        return noise.ravel()[: self.blocks]

    def random_fields(self, deposits: int) -> Floats:
        """Return (deposits, FIELDS, blocks) fields of a like range, but with a covariance that kriging can use."""
        fields = islice(gaussian_fields(self.place, self.rng), deposits * FIELDS)
        return np.reshape(list(fields), (deposits, FIELDS, self.blocks))

    def _outwards(self, border: Floats) -> Floats:
        return np.where(self.is_cover, np.inf, self.distance + 0.12 * border)

    def _richness(self, field: Floats) -> Floats:
        return np.exp(SPREAD * (0.8 * field - 2 * self.distance))

    def levels_of(self, fields: Any) -> _Levels:
        border, richness, kind = fields
        ore_within = min(np.quantile(outwards := self._outwards(border), ORE_SHARE, method="lower"), 1e9)
        is_ore = outwards <= ore_within
        breccia_from = np.quantile(kind[is_ore], 1 - BRECCIA_SHARE)
        return _Levels(ore_within, ORE_GRADE / self._richness(richness)[is_ore].mean(), breccia_from)

    def plant(self, fields: Any, levels: _Levels) -> Instance:
        border, richness, kind = fields
        grade = np.where(self._outwards(border) <= levels.ore_within, self._richness(richness), 0.0)
        draw = TABLE_2.draw(self.mass, (kind > levels.breccia_from).astype(int), grade * levels.grade_factor)
        return Instance(*draw, hours=HOURS * self.share, rock_names=("diorite", "breccia"), mode_names=("A", "B"))

    def mine(self, scenarios: list[Instance]) -> Mine:
        from instances.mines.slopes import precedences

        cell = self.cell
        arcs = precedences(cell, [Cone(SLOPE, SIDES, cell.max(axis=0) + 1)], BENCHES).arcs
        capacity, cost = CAPACITY * self.share, MINING_COST * self.mass
        return Mine(
            scenarios, arcs, self.periods, DISCOUNT_RATE, capacity, cost, position=(cell + 0.5) * SIDES, cell=cell
        )
