"""The mines of a sweep: generated pits, and files."""

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks.sweeps.grids import listed_seeds
from instances.mines.mine import MAX_NODES, Mine
from instances.mines.porphyry import PERIODS, generate_porphyry
from instances.mines.rules import MAX_WIDTH
from toolkit.toml import Section

PORPHYRY = "porphyry"  # the family
AXES = {"blocks": None, "scenarios": (10,), "periods": (PERIODS,)}
RULES = ("width", "sinking_rate")


@dataclass(frozen=True)
class Porphyry:
    """The arguments of `generate_porphyry`, and rules of digging."""

    blocks: int
    scenarios: int
    periods: int
    seed: int
    width: int | None = None
    sinking_rate: int | None = None

    def generate(self) -> Mine:
        mine = generate_porphyry(blocks=self.blocks, scenarios=self.scenarios, periods=self.periods, seed=self.seed)
        return replace(mine, width=self.width, sinking_rate=self.sinking_rate) if self.rules else mine

    @property
    def rules(self) -> str:
        return f"-width{self.width}" * bool(self.width) + f"-sinking{self.sinking_rate}" * bool(self.sinking_rate)

    @property
    def name(self) -> str:
        return f"porphyry-{self.blocks}x{self.scenarios}x{self.periods}{self.rules}-s{self.seed}"


@dataclass(frozen=True)
class MineFile:
    path: Path


@dataclass(frozen=True)
class Known:
    """What others have published for a mine, and the time that it gets."""

    lp_bound: float
    schedule: float
    time_limit: float


class SetOfRuns(NamedTuple):
    """A study that only adds runs to a sweep."""

    pits: tuple[Porphyry, ...]
    methods: tuple[str, ...]
    time_limit: float | None = None  # by default, that of the sweep's [schedule]


FRESH_SEEDS = range(100, 104)  # of deposits; the search was tuned on seeds 0 to 2
PAPERS_PITS = tuple(Porphyry(13_392, 10, PERIODS, seed) for seed in FRESH_SEEDS[:3])
PAPERS_METHODS = (
    *("certified", "descent-certified", "descent-greedy", "descent-dantzig-wolfe"),
    "single-mode",
)
SMALL_PITS = (
    *(Porphyry(blocks, 3, 3, seed) for blocks in (100, 200) for seed in FRESH_SEEDS),
    *(Porphyry(blocks, 3, 3, FRESH_SEEDS[0]) for blocks in (500, 2000, 5000)),
)
SETS_OF_RUNS = {
    "schedule": SetOfRuns(PAPERS_PITS, PAPERS_METHODS),
    "branching": SetOfRuns(SMALL_PITS, ("certified", "milp"), time_limit=60),
}


def pits(table: Section, base_seed: int) -> list[Porphyry]:
    axes = [table.items(key, int, "whole numbers", *[usual] * bool(usual)) for key, usual in AXES.items()]
    axes.append(listed_seeds(table, base_seed))
    for key, values in zip((*AXES, "seeds"), axes, strict=True):
        if not 0 < len(values) <= 100 or min(values) < int(key != "seeds"):
            raise table.error(key, f"must be from 1 to 100 whole numbers, of {int(key != 'seeds')} or more")
    if max(axes[0]) * max(axes[2]) > MAX_NODES:
        raise table.error("blocks", f"blocks times periods is over the limit of {MAX_NODES:,}")
    rules = {key: table.whole(key, None) for key in RULES}
    if (rules["width"] or 1) > MAX_WIDTH:
        raise table.error("width", f"must be at most {MAX_WIDTH} cells")
    return [Porphyry(*values, **rules) for values in product(*axes)]


def known(table: Section, time_limit: float) -> Known:
    published = (table.number(key) if key in table.content else float("nan") for key in ("lp_bound", "schedule"))
    return Known(next(published), next(published), table.number("time_limit", time_limit, positive=True))
