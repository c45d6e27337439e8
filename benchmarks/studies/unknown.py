"""What is not known of a deposit: the grade within a block, unseen scenarios, and the ground between drill holes.

Every figure is a mean over independent deposits, on which nothing was tuned.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.runner.finding import Finding, LongStudy, Study, significant
from benchmarks.studies.trials import Outcome, Trial, Trials, parted
from instances.checker import confirmed
from instances.generators import ORE_SHARE, TABLE_2, generate
from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry, true_porphyry
from instances.mines.scenarios import mean_model, with_scenarios
from instances.parcels import USUAL_PARCELS, block_of_each, grade_factors
from instances.plan import Plan
from toolkit.arrays import Floats
from toolkit.errors import SolverError
from toolkit.intervals import estimate

WITHIN, UNSEEN, DRILLING = "within-blocks", "unseen-scenarios", "drill-spacing"
HOLDS_ZERO = ", which holds 0"
PAPERS_BLOCKS = 13_392

VARIATIONS = (0.0, 0.25, 0.5, 1.0)
FAMILY_SEEDS = range(200, 240)
GREEDY_GAP, VALUE_GAIN = "the greedy's gap", "the optimum's gain"
AMPLE = "with ample hours"
SCARCITIES = {AMPLE: 0.5, "with hours for half of the ore": ORE_SHARE / 2}

DEPOSITS = range(200, 212)
PLANNED_ON, UNSEEN_SCENARIOS = (5, 10, 20), 50
OWN_GAIN, UNSEEN_GAIN = "gain in its own scenarios, %", "gain in unseen scenarios, %"

SPACINGS = (60, 120, 240, 480)  # metres
DRILLED_SCENARIOS = 10
IN_TRUTH, LOSS = "NPV in the true deposit, % of its bound", "lost beside a plan for the true deposit, %"
CEILING = "proven ceiling on perfect information, %"


@dataclass(frozen=True)
class WithinBlocks:
    solve: Callable[..., Plan]
    seeds: Sequence[int] = FAMILY_SEEDS
    blocks: int = PAPERS_BLOCKS

    def __call__(self) -> Iterator[Finding]:
        for limit, scarcity in SCARCITIES.items():
            plants = [generate("paper", blocks=self.blocks, scarcity=scarcity, seed=seed) for seed in self.seeds]
            yield from self._findings(limit, plants)

    def _findings(self, limit: str, plants: list[Instance]) -> Iterator[Finding]:
        found = {own: np.array([self._values(in_parcels(plant, own)) for plant in plants]).T for own in VARIATIONS}
        for variation, (greedy, best) in found.items():
            yield _mean(f"{variation:g}", f"{GREEDY_GAP} {limit}, %", 1 - greedy / best)
            if variation:
                yield _mean(f"{variation:g}", f"{VALUE_GAIN} {limit}, %", best / found[0.0][1] - 1)

    def _values(self, plant: Instance) -> list[float]:
        return [confirmed(plant, self.solve(plant, method)).value for method in ("greedy", "certified")]


def in_parcels(plant: Instance, variation: float) -> Instance:
    """Return a plant of the paper's family with a block for each parcel. Its revenue goes with its grade."""
    block = block_of_each(plant.blocks, USUAL_PARCELS)
    split = plant.scaled(block, np.full(len(block), 1 / USUAL_PARCELS))
    cost = split.mass[:, None] * TABLE_2.cost[split.rock]
    factor = np.tile(grade_factors(variation, USUAL_PARCELS), plant.blocks)
    return replace(split, value=(split.value + cost) * factor[:, None] - cost)


@dataclass(frozen=True)
class _OnDeposits(LongStudy):
    trials: Trials
    seeds: Sequence[int] = DEPOSITS
    blocks: int = PAPERS_BLOCKS
    seconds: float = 5.0  # for each schedule, on one core

    def _plans(self, case: str, mines: Sequence[Mine], seconds: float) -> list[Outcome]:
        passed, failures = parted(self.trials.run([Trial(case, mine, seconds) for mine in mines], cores=1))
        if failures:
            raise SolverError(failures)
        return passed

    def _value(self, mine: Mine, plan: Outcome) -> float:
        found = self.trials.check(mine, plan.schedule.period, fresh=False)
        if not found.ok:
            raise SolverError("; ".join(found.problems))
        return float(found.value)


class UnseenScenarios(_OnDeposits):
    def parts(self) -> list[Study]:
        return [partial(_over_deposits, f"{count}", partial(self._gains, count), self.seeds) for count in PLANNED_ON]

    def _gains(self, count: int, seed: int) -> dict[str, float]:
        every = generate_porphyry(blocks=self.blocks, scenarios=UNSEEN_SCENARIOS + count, seed=seed)
        unseen = with_scenarios(every, range(UNSEEN_SCENARIOS))
        own = with_scenarios(every, range(UNSEEN_SCENARIOS, UNSEEN_SCENARIOS + count))
        plan, on_the_mean = self._plans(f"deposit {seed}, {count} scenarios", [own, mean_model(own)], self.seconds)
        valued_in = {OWN_GAIN: own, UNSEEN_GAIN: unseen}
        return {name: self._value(one, plan) / self._value(one, on_the_mean) - 1 for name, one in valued_in.items()}


class DrillSpacing(_OnDeposits):
    def parts(self) -> list[Study]:
        return [self._every_spacing]

    def _every_spacing(self) -> Iterator[Finding]:
        truths = [true_porphyry(blocks=self.blocks, seed=seed) for seed in self.seeds]
        known = self._plans("the true deposit", truths, self.seconds)
        for spacing in SPACINGS:
            mines = [
                generate_porphyry(blocks=self.blocks, scenarios=DRILLED_SCENARIOS, seed=seed, drill_spacing=spacing)
                for seed in self.seeds
            ]
            plans = self._plans(f"holes at {spacing} m", mines, self.seconds)
            earned = np.array(list(map(self._value, truths, plans)))
            value, bound = np.transpose([(one.found.value, one.found.bound) for one in known])
            yield _mean(f"{spacing}", IN_TRUTH, earned / bound)
            yield _mean(f"{spacing}", LOSS, 1 - earned / value)
            yield _mean(f"{spacing}", CEILING, np.array(list(map(self._ceiling, mines, plans))))

    def _ceiling(self, mine: Mine, plan: Outcome) -> float:
        """Return it as a share of the plan's NPV. Each scenario alone gets a fifth of a schedule's time."""
        alone = [with_scenarios(mine, [s]) for s in range(len(mine.scenarios))]
        bounds = [one.found.bound for one in self._plans("one scenario", alone, self.seconds / 5)]
        return float(np.mean([np.inf if own is None else own for own in bounds])) / plan.found.value - 1


def _over_deposits(case: str, measure: Callable[[int], dict[str, float]], seeds: Sequence[int]) -> Iterator[Finding]:
    found = list(map(measure, seeds))
    for quantity in found[0]:
        yield _mean(case, quantity, np.array([one[quantity] for one in found]))


def _mean(case: str, quantity: str, shares: Floats) -> Finding:
    mean, low, high = estimate(100 * shares)
    digits = 4 if quantity == IN_TRUTH else 2
    interval = f"{significant(low, digits)} to {significant(high, digits)}" + HOLDS_ZERO * (low <= 0 <= high)
    return Finding(case, quantity, mean, detail=interval)
