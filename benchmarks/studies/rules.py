"""Schedules under the rules of digging, and MineLib's CPIT mines. The worst of several search seeds counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.studies.cpit import read_cpit
from benchmarks.studies.finding import AT_LEAST, Finding, LongStudy, Study
from benchmarks.studies.short_runs import BEST_OF_PORPHYRY
from benchmarks.studies.trials import CORES, NO_FILE, SEEDS, Outcome, Trial, Trials, by_folder, parted
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from instances.mines.shapes import pieces
from toolkit.pages.document import brief


class Setting(NamedTuple):
    sinking_rate: int | None
    width: int
    seconds: float
    target: float  # an NPV; or, below 1, a share of the bound
    cores: int = CORES


# By the name of a mine's folder.
MINES = {
    "marvin": [Setting(4, 1, 30, 901_200_000), Setting(4, 2, 60, 888_000_000), Setting(4, 3, 60, 868_000_000)],
    "kd": [Setting(4, 3, 60, 402_500_000)],
    "mclaughlin_limit": [Setting(8, 4, 300, 0.97, cores=1)],
}
CPIT = {  # the best schedule found in print, and the seconds allowed; docs/rules.md has the sources
    "newman1": (24_176_865, 60),
    "zuck_small": (847_050_785, 60),
    "kd": (409_106_632, 60),
    "marvin": (856_217_864, 60),
    "mclaughlin_limit": (1_078_668_779, 300),
}
NEAR_THE_BEST = 0.9995
PORPHYRY = Setting(4, 3, 30, 0.95)  # its target is a share of the best NPV with no rules


class _Case(NamedTuple):
    name: str
    load: Callable[[], Mine] | None  # if its file was given
    setting: Setting


@dataclass(frozen=True)
class Rules(LongStudy):
    trials: Trials
    files: Sequence[Path] = ()

    def parts(self) -> list[Study]:
        """Cases of one core and the same length go together, so that both cores stay busy."""
        groups: dict[object, list[_Case]] = {}
        for case in self._cases():
            groups.setdefault(case.name if case.setting.cores == CORES else case.setting.seconds, []).append(case)
        return [partial(self._run, cases) for cases in groups.values()]

    def _run(self, cases: list[_Case]) -> Iterator[Finding]:
        mines = {case.name: case.load() for case in cases if case.load}
        setting = cases[0].setting
        trials = [Trial(name, mine, setting.seconds, seed) for name, mine in mines.items() for seed in SEEDS]
        outcomes = self.trials.run(trials, setting.cores)
        for case in cases:
            own = [outcome for trial, outcome in zip(trials, outcomes, strict=True) if trial.case == case.name]
            yield _worst(case, mines.get(case.name), own)

    def _cases(self) -> Iterator[_Case]:
        paths = by_folder(self.files)
        for seed, best in BEST_OF_PORPHYRY.items():
            setting = PORPHYRY._replace(target=PORPHYRY.target * best)
            yield _under_rules(f"porphyry {seed}", partial(generate_porphyry, seed=seed), setting)
        for name, settings in MINES.items():
            load = partial(_read, paths[name]) if name in paths else None
            yield from (_under_rules(name, load, setting) for setting in settings)
        for name, (best, seconds) in CPIT.items():
            load = partial(read_cpit, paths[name]) if name in paths else None
            setting = Setting(None, 1, seconds, NEAR_THE_BEST * best, cores=1)
            yield _Case(f"{name} as CPIT, {seconds} s, one core", load, setting)


def _read(path: Path) -> Mine:
    return read_mine_model(path).mine


def _under_rules(name: str, load: Callable[[], Mine] | None, setting: Setting) -> _Case:
    name += f", sinking {setting.sinking_rate}" + f", width {setting.width}" * (setting.width > 1)
    name += f", {setting.seconds} s" + ", one core" * (setting.cores == 1)
    if load is None:
        return _Case(name, None, setting)
    return _Case(name, lambda: replace(load(), sinking_rate=setting.sinking_rate, width=setting.width), setting)


def _worst(case: _Case, mine: Mine | None, outcomes: list[Outcome | str]) -> Finding:
    quantity = f"worst NPV of {len(SEEDS)} seeds, millions"
    passed, failures = parted(outcomes)
    if mine is None or failures:
        return Finding(case.name, quantity, np.nan, detail=failures or NO_FILE)
    values, bound = [one.found.value for one in passed], min(one.found.bound or np.inf for one in passed)
    detail = f"the best is {brief(max(values))}; "
    detail += f"at most {1 - min(values) / bound:.2%} under the bound of {brief(bound, up=True)}"
    if mine.sinking_rate is not None:
        counts = [pieces(mine.cell, one.schedule.period, mine.periods).sum() for one in passed]
        detail += f"; {min(counts)} to {max(counts)} pieces"
    least = case.setting.target * bound if case.setting.target < 1 else case.setting.target
    return Finding(case.name, quantity, min(values) / 1e6, AT_LEAST, round(least / 1e6, 4), detail)
