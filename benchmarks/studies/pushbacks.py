"""Pushbacks, designed and then scheduled afresh, on two cores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.runner.finding import AT_LEAST, AT_MOST, BODIES, COST, Finding, LongStudy, Study
from benchmarks.studies.trials import CORES, SEEDS, Outcome, Trial, Trials, by_folder, npv_and_gap
from instances.files.keys.plant import read_plant
from instances.files.model.mine import read_mine_model
from instances.mines.shapes import pieces
from instances.plan import relative_gap
from toolkit.errors import InputError, SolverError
from toolkit.settings import as_settings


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

    def __str__(self) -> str:
        benches = [f"{self.benches_per_period} benches a period"] if self.benches_per_period else []
        seconds = f"{self.designing} + {self.scheduling} s"
        return ", ".join([f"at most {self.pushbacks} of {self.width} {self.unit}", *benches, seconds])


# By the name of a mine's folder.
MINES = {
    "marvin": Setting(5, 90, "m", designing=60, scheduling=20, most_gap=0.1, least_npv=855),
    "kd": Setting(4, 3, "cells", designing=60, scheduling=20, most_gap=0.1, least_npv=397),
    "mclaughlin_limit": Setting(6, 100, "ft", designing=230, scheduling=55, most_gap=0.5, most_bodies=15),
    "marvin-study": Setting(5, 90, "m", designing=60, scheduling=60, most_gap=1, benches_per_period=6),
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
        options = {"workers": CORES, "benches_per_period": setting.benches_per_period}
        try:
            design = self.design(mine, setting.pushbacks, setting.designing, SEEDS[0], **options)
        except (InputError, SolverError) as error:
            outcome: Outcome | str = f"the design failed: {error}"
        else:
            if design.schedule.status == "interrupted":
                raise KeyboardInterrupt
            mine = design.mine
            (outcome,) = self.trials.run([Trial(case, mine, setting.scheduling)], CORES)
        npv, *gaps = npv_and_gap(case, name, [outcome], AT_LEAST if setting.least_npv else "", setting.least_npv)
        yield npv
        yield from (replace(gap, sense=AT_MOST, target=setting.most_gap) for gap in gaps)
        if isinstance(outcome, Outcome):
            bodies = float(pieces(mine.cell, mine.pushback - 1, setting.pushbacks).sum())
            yield Finding(case, BODIES, bodies, AT_MOST if setting.most_bodies else "", setting.most_bodies, mine=name)
            if (bound := outcome.found.bound_without_pushbacks) is not None:
                capital = mine.discounted_capital
                cost = relative_gap(outcome.found.value + capital, bound + capital, scale=0.0)
                yield Finding(case, COST, 100 * cost, mine=name)
