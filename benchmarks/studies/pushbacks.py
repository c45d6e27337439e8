"""Pushbacks, designed and then scheduled afresh, on two cores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.runner.finding import AT_LEAST, AT_MOST, BODIES, COST, Finding, LongStudy, Study
from benchmarks.studies.trials import CORES, SEEDS, Outcome, Trial, Trials, by_folder, npv_and_gap, parted
from instances.files.keys.plant import read_plant
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.shapes import pieces
from instances.plan import relative_gap
from toolkit.errors import InputError, SolverError
from toolkit.settings import as_settings

SPREAD = "the worst seed's NPV under the best's, %"


class Setting(NamedTuple):
    pushbacks: int
    width: float  # in the unit of the mine's coordinates
    unit: str
    designing: float  # seconds, as is the next
    scheduling: float
    most_gap: float  # %
    least_npv: float | None = None  # millions
    most_bodies: int | None = None
    benches_per_period: int | None = None
    most_cost: float | None = None  # %, as is the next
    most_spread: float | None = None

    def __str__(self) -> str:
        benches = [f"{self.benches_per_period} benches a period"] if self.benches_per_period else []
        seconds = f"{self.designing} + {self.scheduling} s"
        return ", ".join([f"at most {self.pushbacks} of {self.width} {self.unit}", *benches, seconds])


# By the name of a mine's folder.
MINES = {
    "marvin": Setting(5, 90, "m", designing=60, scheduling=20, most_gap=0.1, least_npv=855, most_spread=0.3),
    "kd": Setting(4, 3, "cells", designing=60, scheduling=20, most_gap=0.1, least_npv=397),
    "mclaughlin_limit": Setting(6, 100, "ft", designing=230, scheduling=55, most_gap=0.5, most_bodies=15),
    "marvin-study": Setting(5, 90, "m", designing=60, scheduling=60, most_gap=1, benches_per_period=6, most_cost=5),
}


@dataclass(frozen=True)
class Pushbacks(LongStudy):
    trials: Trials
    design: Callable[..., Any]
    files: Sequence[Path] = ()

    def parts(self) -> list[Study]:
        return [partial(self._of_file, name) for name in MINES]

    def _of_file(self, name: str) -> Iterator[Finding]:
        paths, setting = by_folder(self.files), MINES[name]
        case = f"{name}, {setting}"
        if name not in paths:
            yield from npv_and_gap(case, name, [])
            return
        mine = read_mine_model(read_plant(paths[name], as_settings({"mine.width": setting.width}))).mine
        designed = [self._designed(case, mine, setting, seed) for seed in SEEDS]
        outcomes = [outcome for _, outcome in designed]
        npv, *gaps = npv_and_gap(case, name, outcomes, AT_LEAST if setting.least_npv else "", setting.least_npv)
        yield npv
        if not gaps:
            return
        yield replace(gaps[0], sense=AT_MOST, target=setting.most_gap)
        bodies = max(float(pieces(own.cell, own.pushback - 1, setting.pushbacks).sum()) for own, _ in designed)
        yield Finding(case, BODIES, bodies, AT_MOST if setting.most_bodies else "", setting.most_bodies, mine=name)
        checks, capital = [one.found for one in parted(outcomes)[0]], mine.discounted_capital
        values, bounds = [one.value for one in checks], [one.bound_without_pushbacks for one in checks]
        if bound := min(filter(None, bounds), default=None):
            cost = 100 * relative_gap(min(values) + capital, bound + capital, scale=0.0)
            yield Finding(case, COST, cost, AT_MOST if setting.most_cost else "", setting.most_cost, mine=name)
        if setting.most_spread:
            yield Finding(case, SPREAD, 100 * (1 - min(values) / max(values)), AT_MOST, setting.most_spread, mine=name)

    def _designed(self, case: str, mine: Mine, setting: Setting, seed: int) -> tuple[Mine, Outcome | str]:
        options = {"workers": CORES, "benches_per_period": setting.benches_per_period}
        try:
            design = self.design(mine, setting.pushbacks, setting.designing, seed, **options)
        except (InputError, SolverError) as error:
            return mine, f"the design of seed {seed} failed: {error}"
        if design.schedule.status == "interrupted":
            raise KeyboardInterrupt
        return design.mine, self.trials.run([Trial(case, design.mine, setting.scheduling, seed)], CORES)[0]
