"""Schedules under the rules of digging, and MineLib's CPIT mines. The worst of several search seeds counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.studies.cpit import read_cpit
from benchmarks.studies.finding import AT_LEAST, Finding
from benchmarks.studies.short_runs import BEST_OF_PORPHYRY
from benchmarks.studies.trials import CORES, SEEDS, Outcome, Trial, Trials, parted
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from instances.mines.shapes import pieces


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
    "zuck_small": (849_176_553, 60),
    "kd": (409_106_632, 60),
    "marvin": (858_409_310, 60),
    "mclaughlin_limit": (1_078_668_779, 300),
}
NEAR_THE_BEST = 0.9995
PORPHYRY = Setting(4, 3, 30, 0.95)  # its target is a share of the best NPV with no rules


class _Case(NamedTuple):
    name: str
    mine: Mine | None  # if its file was given
    setting: Setting


@dataclass(frozen=True)
class Rules:
    trials: Trials
    files: Sequence[Path] = ()

    def __call__(self) -> Iterator[Finding]:
        cases = list(self._cases())
        outcomes: dict[str, list[Outcome | str]] = {case.name: [] for case in cases}
        for cores in (CORES, 1):
            chosen = [case for case in cases if case.setting.cores == cores]
            chosen.sort(key=lambda case: -case.setting.seconds)  # so that two cores end together
            trials = [Trial(name, mine, own.seconds, seed) for name, mine, own in chosen if mine for seed in SEEDS]
            for trial, outcome in zip(trials, self.trials.run(trials, cores), strict=True):
                outcomes[trial.case].append(outcome)
        return (_worst(case, outcomes[case.name]) for case in cases)

    def _cases(self) -> Iterator[_Case]:
        paths = {path.resolve().parent.name: path for path in self.files}
        for seed, best in BEST_OF_PORPHYRY.items():
            setting = PORPHYRY._replace(target=PORPHYRY.target * best)
            yield _under_rules(f"porphyry {seed}", generate_porphyry(seed=seed), setting)
        for name, settings in MINES.items():
            mine = read_mine_model(paths[name]).mine if name in paths else None
            yield from (_under_rules(name, mine, setting) for setting in settings)
        for name, (best, seconds) in CPIT.items():
            mine = read_cpit(paths[name]) if name in paths else None
            yield _Case(
                f"{name} as CPIT, {seconds} s, one core", mine, Setting(None, 1, seconds, NEAR_THE_BEST * best, 1)
            )


def _under_rules(name: str, mine: Mine | None, setting: Setting) -> _Case:
    name += f", sinking {setting.sinking_rate}" + f", width {setting.width}" * (setting.width > 1)
    name += f", {setting.seconds} s" + ", one core" * (setting.cores == 1)
    return _Case(name, mine and replace(mine, sinking_rate=setting.sinking_rate, width=setting.width), setting)


def _worst(case: _Case, outcomes: list[Outcome | str]) -> Finding:
    quantity, mine = f"worst NPV of {len(SEEDS)} seeds, millions", case.mine
    passed, failures = parted(outcomes)
    if mine is None or failures:
        return Finding(case.name, quantity, np.nan, detail=failures or "skipped: give its file with --mine")
    values, bound = [one.found.value for one in passed], min(one.found.bound or np.inf for one in passed)
    detail = f"{min(values):,.0f} to {max(values):,.0f}; "
    detail += f"at most {1 - min(values) / bound:.2%} under the bound of {bound:,.0f}"
    if mine.sinking_rate is not None:
        counts = [pieces(mine.cell, one.schedule.period, mine.periods).sum() for one in passed]
        detail += f"; {min(counts)} to {max(counts)} pieces"
    least = case.setting.target * bound if case.setting.target < 1 else case.setting.target
    return Finding(case.name, quantity, min(values) / 1e6, AT_LEAST, round(least / 1e6, 4), detail)
