"""Timed runs on two cores, which the report sets against the best schedule that it has of the same mine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from benchmarks.runner.finding import AT_MOST, BEST_NPV, MILLION, NEAR_THE_BEST, Finding, LongStudy, Study
from benchmarks.studies.trials import CORES, Outcome, Trial, Trials, npv_and_gap, parted
from benchmarks.sweeps.mines import PAPERS_PITS
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry

GAP_IN_MONEY = "bound minus NPV, millions"


class Target(NamedTuple):
    """What the worst seed should reach in so many seconds."""

    seconds: int
    share: float | None = None  # of the best known
    gap: float | None = None  # %
    money: float | None = None  # the bound minus the NPV, in millions


class Case(NamedTuple):
    mine: str
    make: Callable[[], Mine]
    targets: Sequence[Target]
    further: int = 30  # seconds from the best of those runs, so that the best known is not one of them


def porphyry(**arguments: float) -> Callable[[], Mine]:
    return partial(generate_porphyry, **({"seed": PAPERS_PITS[0].seed} | arguments))  # type: ignore[arg-type]


CASES = (
    *(Case(pit.name, porphyry(seed=pit.seed), [Target(2, 0.99), Target(10, 0.998)]) for pit in PAPERS_PITS),
    Case("porphyry of 30 periods", porphyry(periods=30), [Target(20, 0.99), Target(60, gap=4)]),
    Case("porphyry of 100 scenarios", porphyry(scenarios=100), [Target(20, 0.99)]),
    Case("porphyry under deep cover", porphyry(cover=0.35), [Target(10, 0.995), Target(60, gap=4)]),
    Case("porphyry of 1,000,000 blocks", porphyry(blocks=1_000_000), [Target(200, gap=2)], further=0),
)


@dataclass(frozen=True)
class ShortRuns(LongStudy):
    trials: Trials

    def parts(self) -> list[Study]:
        return [partial(run_case, self.trials, case) for case in CASES]


def run_case(trials: Trials, case: Case) -> Iterator[Finding]:
    mine, passed = case.make(), list[Outcome]()
    for target in case.targets:
        name = f"{case.mine}, {target.seconds} s"
        (outcomes,) = trials.on_seeds([Trial(name, mine, target.seconds)], CORES)
        yield from _against(target, name, case.mine, outcomes)
        passed += parted(outcomes)[0]
    if passed and case.further:
        name, start = f"{case.mine}, a further {case.further} s", max(passed, key=_value).schedule
        outcomes = trials.run([Trial(name, mine, case.further, start=start)], CORES)
        yield from npv_and_gap(name, case.mine, outcomes)
        yield Finding(name, BEST_NPV, max(map(_value, passed + parted(outcomes)[0])) / MILLION, mine=case.mine)


def _against(target: Target, case: str, mine: str, outcomes: Sequence[Outcome | str]) -> Iterator[Finding]:
    npv, *gaps = npv_and_gap(case, mine, outcomes, NEAR_THE_BEST if target.share else "", target.share)
    yield npv
    for gap in gaps:
        yield replace(gap, sense=AT_MOST, target=target.gap) if target.gap else gap
        if target.money:
            money = max(one.schedule.bound - one.found.value for one in parted(outcomes)[0] if one.schedule.bound)
            yield Finding(case, GAP_IN_MONEY, money / MILLION, AT_MOST, target.money, mine=mine)


def _value(outcome: Outcome) -> float:
    return outcome.found.value
