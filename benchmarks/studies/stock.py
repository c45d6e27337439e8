"""What a stockpile is worth: added after scheduling, or planned with; and what it leaves of a second mode's worth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.studies.finding import AT_LEAST, AT_MOST, Finding, LongStudy, Study
from benchmarks.studies.trials import NO_FILE, SEEDS, Outcome, Trial, Trials, by_folder, parted
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from instances.mines.stockpile import Stockpile
from toolkit.pages.document import brief

STOCKPILE = Stockpile(rehandle=0.5)
MILLION = 1e6


class Setting(NamedTuple):
    seconds: float
    seeds: Sequence[int]
    least_value: float | None = None  # without one, the target is the best run with no stock
    most_bound: float | None = None


# By the name of a mine's folder.
MINES = {
    "marvin": Setting(60, SEEDS, 926_000_000, 938_100_000),
    "kd": Setting(60, SEEDS, 414_000_000, 416_300_000),
    "mclaughlin_limit": Setting(300, SEEDS[:1]),
}
PORPHYRIES, PORPHYRY = (0, 1, 2), Setting(30, SEEDS[:1])


@dataclass(frozen=True)
class Stock(LongStudy):
    trials: Trials
    with_one_mode: Callable[[Mine, int], Mine]
    files: Sequence[Path] = ()

    def parts(self) -> list[Study]:
        return [*(partial(self._of_file, name) for name in MINES), *(partial(self._of_porphyry, n) for n in PORPHYRIES)]

    def _of_file(self, name: str) -> Iterator[Finding]:
        paths, setting = by_folder(self.files), MINES[name]
        case = f"{name}, {setting.seconds} s"
        if name not in paths:
            yield Finding(case, "planned with stock", np.nan, detail=NO_FILE)
            return
        mine = read_mine_model(paths[name]).mine
        yield from self._three_ways(case, mine, setting, self._run(case, mine, setting))

    def _of_porphyry(self, seed: int) -> Iterator[Finding]:
        case, mine = f"porphyry {seed}, {PORPHYRY.seconds} s", generate_porphyry(seed=seed)
        both = self._run(case, mine, PORPHYRY)
        yield from self._three_ways(case, mine, PORPHYRY, both)
        modes = range(mine.scenarios[0].modes)
        alone = [self._run(f"{case}, mode {mode}", self.with_one_mode(mine, mode), PORPHYRY) for mode in modes]
        yield from _second_mode(case, both, alone)

    def _run(self, case: str, mine: Mine, setting: Setting) -> list[Outcome | str]:
        """For each seed, a run with no stock and then one with."""
        mines = {f"{case}, no stock": mine, f"{case}, with stock": replace(mine, stockpile=STOCKPILE)}
        trials = [Trial(name, one, setting.seconds, seed) for seed in setting.seeds for name, one in mines.items()]
        return self.trials.run(trials, cores=1)

    def _three_ways(self, case: str, mine: Mine, setting: Setting, outcomes: list[Outcome | str]) -> Iterator[Finding]:
        passed, failures = parted(outcomes)
        if failures:
            yield Finding(case, "planned with stock", np.nan, detail=failures)
            return
        plain, planned = passed[::2], passed[1::2]
        stocked, proof = replace(mine, stockpile=STOCKPILE), planned[0].schedule.proof
        added = [self.trials.check(stocked, one.schedule.period, proof) for one in plain]
        best_plain = max(one.found.value for one in plain)
        yield _least(case, "no stock", [one.found.value for one in plain])
        yield _least(case, "stock added after scheduling", [one.value if one.ok else np.nan for one in added])
        worst = min((one.found for one in planned), key=lambda found: found.value)
        assert worst.stock is not None and worst.stock.ceiling is not None
        found = _least(case, "planned with stock", [one.found.value for one in planned])
        mixing = f"; mixing costs it at most {1 - worst.value / worst.stock.ceiling:.2%}"
        target = round((setting.least_value or best_plain) / MILLION, 4)
        yield replace(found, sense=AT_LEAST, target=target, detail=found.detail + mixing)
        bound = _bound(planned)
        found = Finding(case, "bound with stock", bound / MILLION, detail=f"a gap of {1 - worst.value / bound:.2%}")
        yield replace(found, sense=AT_MOST, target=setting.most_bound / MILLION) if setting.most_bound else found


def _least(case: str, quantity: str, values: list[float]) -> Finding:
    spread = f"the worst of {len(values)} seeds; the best is {brief(max(values))}" if len(values) > 1 else "one seed"
    return Finding(case, quantity, float(np.min(values)) / MILLION, detail=spread)


def _bound(outcomes: Sequence[Outcome]) -> float:
    """The loosest."""
    return max(np.inf if one.found.bound is None else one.found.bound for one in outcomes)


def _second_mode(case: str, both: list[Outcome | str], alone: list[list[Outcome | str]]) -> Iterator[Finding]:
    """What both modes earn over the better one alone: by the schedules, and by the bounds, which no seed moves."""
    for first, quantity in enumerate(("the second mode's worth, no stock", "the second mode's worth, with stock")):
        with_both, failures = parted(both[first::2])
        with_one, others = parted([outcome for own in alone for outcome in own[first::2]])
        if failures or others:
            yield Finding(case, quantity, np.nan, detail=failures + others)
            continue
        two, one = (max(outcome.found.value for outcome in own) for own in (with_both, with_one))
        by_bounds = (_bound(with_both) - _bound(with_one)) / MILLION
        detail = f"{two / one - 1:.1%} over {brief(one)}; the bounds differ by {by_bounds:,.1f}"
        yield Finding(case, quantity, (two - one) / MILLION, detail=detail)
