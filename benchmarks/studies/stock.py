"""What a stockpile is worth: added after scheduling, or planned with; and what it leaves of a second mode's worth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.runner.finding import (
    ADDED,
    AT_LEAST,
    AT_MOST,
    BEST_NPV,
    BOUND,
    MILLION,
    NEAR_THE_BEST,
    Finding,
    LongStudy,
    Study,
)
from benchmarks.studies.trials import Outcome, Trial, Trials, best_of, by_folder, npv_and_gap, parted
from benchmarks.sweeps.mines import PAPERS_PITS, Porphyry
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.stockpile import Stockpile
from toolkit.pages.document import brief

STOCKPILE = Stockpile(rehandle=0.5)
SECOND_MODE = ("the second mode's worth with no stock, millions", "the second mode's worth with stock, millions")


class Setting(NamedTuple):
    seconds: float
    sense: str = NEAR_THE_BEST
    target: float = 1.0  # for the NPV with stock
    most_bound: float | None = None


# By the name of a mine's folder.
MINES = {
    "marvin": Setting(seconds=30, sense=AT_LEAST, target=926, most_bound=938.1),
    "kd": Setting(seconds=30, sense=AT_LEAST, target=414, most_bound=416.3),
    "mclaughlin_limit": Setting(seconds=120),
}
PORPHYRY = Setting(seconds=10)


@dataclass(frozen=True)
class Stock(LongStudy):
    trials: Trials
    with_one_mode: Callable[[Mine, int], Mine]
    files: Sequence[Path] = ()

    def parts(self) -> list[Study]:
        of_files = [partial(self._of_file, name) for name in MINES]
        return [*of_files, *(partial(self._of_porphyry, pit) for pit in PAPERS_PITS)]

    def _of_file(self, name: str) -> Iterator[Finding]:
        paths, setting = by_folder(self.files), MINES[name]
        case = f"{name}, {setting.seconds} s"
        if name not in paths:
            yield from npv_and_gap(case, name, [])
            return
        mine = read_mine_model(paths[name]).mine
        yield from self._three_ways(case, name, mine, setting, self._run(case, mine, setting))

    def _of_porphyry(self, pit: Porphyry) -> Iterator[Finding]:
        case, mine = f"{pit.name}, {PORPHYRY.seconds} s", pit.generate()
        both = self._run(case, mine, PORPHYRY)
        yield from self._three_ways(case, pit.name, mine, PORPHYRY, both)
        modes = range(mine.scenarios[0].modes)
        alone = [self._run(f"{case}, mode {mode}", self.with_one_mode(mine, mode), PORPHYRY) for mode in modes]
        for place, quantity in enumerate(SECOND_MODE):
            worth, detail = _second_mode(best_of(both[place]), [best_of(own[place]) for own in alone])
            yield Finding(case, quantity, worth / MILLION, detail=detail, mine=pit.name)

    def _run(self, case: str, mine: Mine, setting: Setting) -> list[list[Outcome | str]]:
        """Return the runs with no stock, and those with."""
        mines = {f"{case}, no stock": mine, f"{case}, with stock": replace(mine, stockpile=STOCKPILE)}
        return self.trials.on_seeds([Trial(name, one, setting.seconds) for name, one in mines.items()], cores=1)

    def _three_ways(
        self, case: str, name: str, mine: Mine, setting: Setting, outcomes: list[list[Outcome | str]]
    ) -> Iterator[Finding]:
        plain, planned = map(best_of, outcomes)
        if isinstance(plain, str):
            yield Finding(case, BEST_NPV, np.nan, detail=plain, mine=name)
        else:
            added = self.trials.check(replace(mine, stockpile=STOCKPILE), plain.schedule.period, fresh=False)
            yield Finding(case, BEST_NPV, plain.found.value / MILLION, mine=name)
            yield Finding(case, ADDED, added.value / MILLION if added.ok else np.nan, mine=name)
        yield from npv_and_gap(case, name, outcomes[1], setting.sense, setting.target)
        if isinstance(planned, Outcome):
            sense = AT_MOST if setting.most_bound else ""
            yield Finding(case, BOUND, _bound(planned) / MILLION, sense, setting.most_bound, mine=name)


def _bound(outcome: Outcome) -> float:
    return np.inf if outcome.found.bound is None else outcome.found.bound


def _second_mode(both: Outcome | str, alone: list[Outcome | str]) -> tuple[float, str]:
    """Return what both modes earn over the better one alone, and the same by the bounds, which no seed moves."""
    passed, failures = parted([both, *alone])
    if failures:
        return np.nan, failures
    two, one = passed[0].found.value, max(outcome.found.value for outcome in passed[1:])
    by_bounds = (_bound(passed[0]) - max(map(_bound, passed[1:]))) / MILLION
    return two - one, f"{two / one - 1:.1%} over {brief(one)}; the bounds differ by {by_bounds:,.1f}"
