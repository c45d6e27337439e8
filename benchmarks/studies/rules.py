"""Schedules under the rules of digging, and MineLib's CPIT mines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner.finding import AT_LEAST, AT_MOST, BODIES, MILLION, NEAR_THE_BEST, Finding, LongStudy, Study
from benchmarks.studies.cpit import read_cpit
from benchmarks.studies.trials import CORES, Outcome, Trial, Trials, by_folder, npv_and_gap, parted
from benchmarks.sweeps.mines import PAPERS_PITS
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.shapes import pieces

CPIT_FORM = " as CPIT"  # after a mine's name


class Setting(NamedTuple):
    sinking_rate: int | None
    width: int
    seconds: float
    sense: str = ""
    target: float | None = None  # for the NPV
    most_gap: float | None = None  # %
    cores: int = CORES


# By the name of a mine's folder.
MINES = {
    "marvin": [
        Setting(sinking_rate=4, width=1, seconds=30, sense=AT_LEAST, target=901.2),
        Setting(sinking_rate=4, width=2, seconds=60, sense=AT_LEAST, target=888),
        Setting(sinking_rate=4, width=3, seconds=60, sense=AT_LEAST, target=868),
    ],
    "kd": [Setting(sinking_rate=4, width=3, seconds=60, sense=AT_LEAST, target=402.5)],
    "mclaughlin_limit": [Setting(sinking_rate=8, width=4, seconds=120, most_gap=3, cores=1)],
}
PORPHYRY = Setting(sinking_rate=4, width=3, seconds=20, sense=NEAR_THE_BEST, target=0.95)
# One version of the source for zuck_small gives the plant 20,100,000 t a period. This figure is for 20,000,000 t.
CPIT = {  # the best schedule found in print, and the seconds allowed; docs/benchmarks.md has the sources
    "newman1": (24_176_865, 30),
    "zuck_small": (847_050_785, 30),
    "kd": (409_106_632, 30),
    "marvin": (856_217_864, 30),
    "mclaughlin_limit": (1_078_668_779, 120),
}
SHARE_OF_THE_PRINTED = 0.9995


class _Case(NamedTuple):
    mine: str
    load: Callable[[], Mine] | None  # if its file was given
    setting: Setting

    @property
    def name(self) -> str:
        sinking_rate, width, seconds = self.setting[:3]
        rules = [f"sinking {sinking_rate}"] * bool(sinking_rate) + [f"width {width}"] * (width > 1)
        return ", ".join([self.mine, *rules, f"{seconds} s", *["one core"] * (self.setting.cores == 1)])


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
        mines = {case.name: _under_rules(case.load(), case.setting) for case in cases if case.load}
        setting = cases[0].setting
        trials = [Trial(name, mine, setting.seconds) for name, mine in mines.items()]
        outcomes = dict(zip(mines, self.trials.on_seeds(trials, setting.cores), strict=True))
        for case in cases:
            yield from _findings(case, mines.get(case.name), outcomes.get(case.name, []))

    def _cases(self) -> Iterator[_Case]:
        paths = by_folder(self.files)
        yield from (_Case(pit.name, pit.generate, PORPHYRY) for pit in PAPERS_PITS)
        for name, settings in MINES.items():
            load = partial(_read, paths[name]) if name in paths else None
            yield from (_Case(name, load, setting) for setting in settings)
        for name, (best, seconds) in CPIT.items():
            load = partial(read_cpit, paths[name]) if name in paths else None
            target = round(SHARE_OF_THE_PRINTED * best / MILLION, 4)
            yield _Case(name + CPIT_FORM, load, Setting(None, 1, seconds, AT_LEAST, target, cores=1))


def _read(path: Path) -> Mine:
    return read_mine_model(path).mine


def _under_rules(mine: Mine, setting: Setting) -> Mine:
    return replace(mine, sinking_rate=setting.sinking_rate, width=setting.width) if setting.sinking_rate else mine


def _findings(case: _Case, mine: Mine | None, outcomes: list[Outcome | str]) -> Iterator[Finding]:
    setting = case.setting
    npv, *gaps = npv_and_gap(case.name, case.mine, outcomes, setting.sense, setting.target)
    yield npv
    yield from (replace(gap, sense=AT_MOST, target=setting.most_gap) if setting.most_gap else gap for gap in gaps)
    if mine and gaps and setting.sinking_rate:
        bodies = max(pieces(mine.cell, one.schedule.period, mine.periods).sum() for one in parted(outcomes)[0])
        yield Finding(case.name, BODIES, float(bodies), mine=case.mine)
