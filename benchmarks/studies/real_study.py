"""Timed runs on mines with a study's rules, and beside them the MILP that a planner's other tools solve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner.finding import MILLION, NPV, Finding, LongStudy, Study
from benchmarks.studies.short_runs import Case, Target, porphyry, run_case
from benchmarks.studies.trials import CORES, SEEDS, Trials, by_folder, npv_and_gap
from instances.files.keys.plant import read_plant
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.porphyry import MINING_COST
from toolkit.errors import SolverError
from toolkit.pages.document import brief
from toolkit.settings import as_settings

FOLDER, PEER = "marvin-study", "panel MILP"
PEER_SECONDS = 60
PEER_LOTS = (1, 2)  # of ore in a panel, one for each core. With more, HiGHS seldom finds a schedule in the time

# Each moves by a fifth. The scheduler was not tuned on these.
OTHER_FLEET = {"metals.gold.price": 1440, "metals.copper.max": 184e6, "mine.capacity": 66e6, "mine.max_change": 6.4e6}
OTHER_LIMITS = {"metals.gold.price": 960, "limits.copper.max": 252e6, "limits.pad.max": 4.8e6}
IN_PUSHBACKS = [Target(3, 0.97), Target(15, 0.995), Target(60, money=45)]
FILES: Mapping[str, tuple[str, Mapping[str, float], Sequence[Target]]] = {
    "in pushbacks": ("in-pushbacks.toml", {}, IN_PUSHBACKS),
    "in pushbacks, varied": ("in-pushbacks.toml", OTHER_FLEET, IN_PUSHBACKS[:2]),
    "with no pushbacks": ("plant.toml", {}, [Target(10, 0.98)]),
    "flowsheet, varied": ("flowsheet.toml", OTHER_LIMITS, [Target(15, 0.99, gap=4)]),
}


def _long_life() -> Mine:
    """Return a porphyry whose fixed cost is a tenth of digging flat out, and whose closure is two periods of that."""
    mine = porphyry(scenarios=2, periods=100)()
    flat_out = MINING_COST * mine.capacity[0]
    return replace(mine, fixed_cost=0.1 * flat_out, closure_cost=2 * flat_out, max_change=0.15 * mine.capacity[0])


LONG_LIFE = Case("porphyry that may last 100 periods", _long_life, [Target(20, 0.95)], further=600)


@dataclass(frozen=True)
class RealStudy(LongStudy):
    trials: Trials
    panel_milp: Callable[..., Any]
    files: Sequence[Path] = ()

    def parts(self) -> list[Study]:
        of_files = [partial(self._of_file, name) for name in FILES]
        return [of_files[0], self._peer, *of_files[1:], partial(run_case, self.trials, LONG_LIFE)]

    def _mine(self, name: str) -> Mine:
        file, settings, _ = FILES[name]
        return read_mine_model(read_plant(by_folder(self.files)[FOLDER].with_name(file), as_settings(settings))).mine

    def _of_file(self, name: str) -> Iterator[Finding]:
        case = Case(f"{FOLDER} {name}", partial(self._mine, name), FILES[name][2], further=60)
        is_given = FOLDER in by_folder(self.files)
        yield from run_case(self.trials, case) if is_given else npv_and_gap(case.mine, case.mine, [])

    def _peer(self) -> Iterator[Finding]:
        name = next(iter(FILES))
        if FOLDER in by_folder(self.files):
            yield self.beside(f"{FOLDER} {name}", self._mine(name))

    def beside(self, name: str, mine: Mine) -> Finding:
        """Return the peer's NPV on its best seed and setting, as the checker values its schedules."""
        with ThreadPoolExecutor(CORES) as threads:
            settings = [(lots, seed) for seed in SEEDS for lots in PEER_LOTS]
            periods = list(threads.map(lambda setting: self._periods(mine, *setting), settings))
        checks = [self.trials.check(mine, period, fresh=False) for period in periods if period is not None]
        values = [check.value for check in checks if check.ok]
        detail = f"{len(values)} of its {len(settings)} runs gave a schedule that passed the check"
        detail += f"; this is the best, and the worst is {brief(min(values))}" if values else ""
        return Finding(
            f"{name}, {PEER}, {PEER_SECONDS} s", NPV, max(values, default=np.nan) / MILLION, "", None, detail, name
        )

    def _periods(self, mine: Mine, lots: int, seed: int) -> Any:
        try:
            return self.panel_milp(mine, PEER_SECONDS, lots, seed)
        except SolverError:
            return None
