"""The generated plants of a sweep. A grid has a cell for each combination of its axes, and seeds for each cell."""

import hashlib
from dataclasses import dataclass, replace
from itertools import product
from math import prod

from instances.generators import FAMILIES, check_request, generate
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import suggestion
from toolkit.toml import Section

MAX_INSTANCES = 100_000
FIRST_SEED_BYTES = 4


@dataclass(frozen=True)
class Recipe:
    """The arguments of `generate`."""

    family: str
    blocks: int
    modes: int
    rocks: int
    scarcity: float
    seed: int
    spread: float | None = None

    @property
    def cell(self) -> str:
        spread = "" if self.spread is None else f"-g{self.spread:.12g}"
        return f"{self.family}-{self.blocks}x{self.modes}x{self.rocks}-h{self.scarcity:.12g}{spread}"

    @property
    def name(self) -> str:
        return f"{self.cell}-s{self.seed}"


def listed_seeds(table: Section, base_seed: int) -> tuple[int, ...]:
    """The seeds that a table lists, or as many as it counts from `base_seed` up."""
    if "seed_count" in table.content:
        if "seeds" in table.content:
            raise table.error("seed_count", "give seeds or seed_count, not both")
        if (count := table.whole("seed_count")) > MAX_INSTANCES:
            raise table.error("seed_count", f"must be at most {MAX_INSTANCES:,}")
        return tuple(range(base_seed, base_seed + count))
    seeds = table.items("seeds", int, "whole numbers", (0,))
    if isinstance(table.content.get("seeds"), int) and seeds[0] > 1:
        doubt(
            f"{table.path}: {table.prefix}seeds = {seeds[0]} would run that one seed alone",
            f"For so many seeds: seed_count = {seeds[0]}",
            f"For that one: seeds = [{seeds[0]}]",
        )
    return seeds


def grid_cells(grid: Section, base_seed: int) -> list[tuple[Recipe, ...]]:
    """The recipes of each cell. Listed seeds are the same in every cell; counted seeds are each cell's own."""
    axes = {
        "family": grid.items("family", str, "family names", ("general",)),
        "blocks": grid.items("blocks", int, "whole numbers"),
        "modes": grid.items("modes", int, "whole numbers", (2,)),
        "rocks": grid.items("rocks", int, "whole numbers", (2,)),
        "scarcity": grid.items("scarcity", (int, float), "numbers", (0.5,)),
        "spread": grid.items("spread", (int, float), "numbers", (None,)),
    }
    seeds, is_counted = listed_seeds(grid, 0), "seed_count" in grid.content
    sizes = {key: len(values) for key, values in axes.items()} | {"seed_count" if is_counted else "seeds": len(seeds)}
    if not 0 < prod(sizes.values()) <= MAX_INSTANCES:
        worst = max(sizes, key=lambda key: sizes[key] or MAX_INSTANCES)
        raise grid.error(worst, f"the grid must have from 1 to {MAX_INSTANCES:,} instances")
    for family in axes["family"]:
        if family not in FAMILIES:
            raise grid.error("family", f"no family {family!r}; {suggestion(family, FAMILIES)}")
    cells = [Recipe(**dict(zip(axes, values, strict=True)), seed=0) for values in product(*axes.values())]
    try:
        for cell in cells:
            check_request(cell.blocks, cell.modes, cell.rocks, cell.scarcity, min(seeds))
            generate(cell.family, blocks=0, modes=cell.modes, rocks=cell.rocks, spread=cell.spread)
    except InputError as error:
        raise InputError(f"{grid.path}: {grid.prefix}{error}") from None
    firsts = [_first_seed(cell, base_seed) if is_counted else 0 for cell in cells]
    return [
        tuple(replace(cell, seed=first + seed) for seed in seeds) for cell, first in zip(cells, firsts, strict=True)
    ]


def _first_seed(cell: Recipe, base_seed: int) -> int:
    """A seed fixes the plant at every size, so cells are independent only if their seeds differ."""
    return int.from_bytes(hashlib.sha256(f"{base_seed} {cell.cell}".encode()).digest()[:FIRST_SEED_BYTES])
