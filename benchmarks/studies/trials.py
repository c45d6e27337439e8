"""Timed schedules for the studies, each checked. They share two cores: one run has both, or two runs have one each."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.runner.finding import GAP, MILLION, NPV, Finding
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from instances.mines.schedule import Schedule
from toolkit.errors import InputError, SolverError, log
from toolkit.pages.document import brief

CORES = 2
SEEDS = (100, 101, 102)  # of the search, which was tuned on others
NO_FILE = "skipped: give its file with --mine"


class Trial(NamedTuple):
    case: str
    mine: Mine
    seconds: float
    seed: int = SEEDS[0]
    start: Schedule | None = None


class Outcome(NamedTuple):
    schedule: Schedule
    found: ScheduleCheck
    seconds: float


@dataclass(frozen=True)
class Trials:
    schedule: Callable[..., Any]
    check: Callable[..., Any]

    def run(self, trials: Sequence[Trial], cores: int) -> list[Outcome | str]:
        """Each on so many cores. One that fails gives its cause."""
        self._compile()
        if cores == CORES:
            return [self._one(trial, cores) for trial in trials]
        with ThreadPoolExecutor(CORES // cores) as threads:
            return list(threads.map(lambda trial: self._one(trial, cores), trials))

    def on_seeds(self, trials: Sequence[Trial], cores: int) -> list[list[Outcome | str]]:
        """Return each one's outcomes with every seed."""
        outcomes = self.run([trial._replace(seed=seed) for trial in trials for seed in SEEDS], cores)
        return [outcomes[start : start + len(SEEDS)] for start in range(0, len(outcomes), len(SEEDS))]

    def _compile(self) -> None:
        """So that no trial is timed while it does."""
        mine = generate_porphyry(blocks=100, scenarios=1, periods=3)
        self.check(mine, self.schedule(mine, None, branches=1))

    def _one(self, trial: Trial, cores: int) -> Outcome | str:
        mine = replace(trial.mine)  # afresh, so that no run finds another's work done
        began = time.perf_counter()
        try:
            schedule = self.schedule(mine, trial.seconds, seed=trial.seed, start=trial.start, workers=cores)
            ended = time.perf_counter()
            if schedule.status == "interrupted":
                raise KeyboardInterrupt
            found = self.check(mine, schedule, fresh=False)
        except (InputError, SolverError) as error:
            return f"seed {trial.seed} failed: {error}"
        if not found.ok:
            return f"seed {trial.seed} failed the check: {'; '.join(found.problems)}"
        log.info(f"{trial.case}, seed {trial.seed}: {found.value:,.0f}")
        return Outcome(schedule, found, ended - began)


def by_folder(files: Sequence[Path]) -> dict[str, Path]:
    """MineLib's mines are known by the names of their folders."""
    return {path.resolve().parent.name: path for path in files}


def parted(outcomes: Sequence[Outcome | str]) -> tuple[list[Outcome], str]:
    """Those that passed, and what became of the others."""
    failures = "; ".join(one for one in outcomes if isinstance(one, str))
    return [one for one in outcomes if isinstance(one, Outcome)], failures


def best_of(outcomes: Sequence[Outcome | str]) -> Outcome | str:
    """Return the one of highest value; or, if any failed, why."""
    passed, failures = parted(outcomes)
    return failures or max(passed, key=lambda one: one.found.value)


def npv_and_gap(
    case: str, mine: str, outcomes: Sequence[Outcome | str], sense: str = "", target: float | None = None
) -> list[Finding]:
    """Return the worst of each over the seeds. If any run failed, return only an NPV that says so."""
    passed, failures = parted(outcomes)
    if failures or not passed:
        return [Finding(case, NPV, np.nan, *((sense, target) if failures else ("", None)), failures or NO_FILE, mine)]
    values, gaps = [one.found.value for one in passed], [one.found.gap for one in passed]
    seeds = f"the worst of {len(values)} seeds; the best is {brief(max(values))}" if len(values) > 1 else "one seed"
    gap = max(np.inf if gap is None else gap for gap in gaps)
    return [
        Finding(case, NPV, min(values) / MILLION, sense, target, seeds, mine),
        Finding(case, GAP, 100 * gap, mine=mine),
    ]
