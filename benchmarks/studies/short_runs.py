"""Short runs on two cores, which the report sets against the best schedule that it has of the same mine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from benchmarks.runner.finding import BEST_NPV, MILLION, NEAR_THE_BEST, Finding, LongStudy, Study
from benchmarks.studies.trials import CORES, SEEDS, Outcome, Trial, Trials, npv_and_gap, parted
from benchmarks.sweeps.mines import PAPERS_PITS
from instances.mines.porphyry import generate_porphyry

LONG_RUN = 30  # seconds, from the best of the short runs


class Case(NamedTuple):
    mine: str
    arguments: dict[str, Any]  # of `generate_porphyry`
    targets: dict[int, float]  # for so many seconds, the least share of the best known
    seeds: Sequence[int] = SEEDS[:1]


_SEED = PAPERS_PITS[0].seed
CASES = (
    *(Case(pit.name, {"seed": pit.seed}, {2: 0.99, 10: 0.998}, SEEDS) for pit in PAPERS_PITS),
    Case("porphyry of 30 periods", {"periods": 30, "seed": _SEED}, {20: 0.99}),
    Case("porphyry of 100 scenarios", {"scenarios": 100, "seed": _SEED}, {20: 0.99}),
    Case("porphyry under deep cover", {"cover": 0.35, "seed": _SEED}, {10: 0.995}),
)


@dataclass(frozen=True)
class ShortRuns(LongStudy):
    trials: Trials

    def parts(self) -> list[Study]:
        return [partial(self._case, case) for case in CASES]

    def _case(self, case: Case) -> Iterator[Finding]:
        mine, every_run = generate_porphyry(**case.arguments), list[Outcome]()
        for seconds, target in case.targets.items():
            name = f"{case.mine}, {seconds} s"
            outcomes = self.trials.run([Trial(name, mine, seconds, seed) for seed in case.seeds], CORES)
            yield from npv_and_gap(name, case.mine, outcomes, NEAR_THE_BEST, target)
            every_run += parted(outcomes)[0]
        if every_run:
            name, start = f"{case.mine}, a further {LONG_RUN} s", max(every_run, key=_value).schedule
            outcomes = self.trials.run([Trial(name, mine, LONG_RUN, start=start)], CORES)
            yield from npv_and_gap(name, case.mine, outcomes)
            best = max(map(_value, every_run + parted(outcomes)[0]))
            yield Finding(name, BEST_NPV, best / MILLION, mine=case.mine)


def _value(outcome: Outcome) -> float:
    return outcome.found.value
